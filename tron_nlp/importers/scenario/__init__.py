"""What a SUMO scenario adds to its map."""
