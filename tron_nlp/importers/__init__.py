"""From a map to a case. `pipeline` takes the folders in this order:

graph         the street graph, on which every step works
formats       a reader for each format
places        the route, from places as people name them
reading       a file's format, and its map made complete
scenario      what a SUMO scenario adds to its map
roads         the links that become roads
paper_model   traffic on them, for one model
street_model  or for the other
output        the case file and the preview
"""

from tron_nlp.importers.pipeline import Imported, import_network

__all__ = ["Imported", "import_network"]
