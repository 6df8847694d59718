"""A town's table of traffic counts, from its rows to vehicles a second on the map's links."""
