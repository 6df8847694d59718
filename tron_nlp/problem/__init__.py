"""Problems as plain immutable data, and the files that hold them. Nothing here imports CasADi."""
