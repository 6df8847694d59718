"""The street model over time, compiled."""
