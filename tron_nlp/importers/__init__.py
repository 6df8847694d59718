"""Map files to problems. Each reader gives the same street graph, and one pipeline turns that into a problem."""

from tron_nlp.importers.pipeline import Imported, import_network

__all__ = ["Imported", "import_network"]
