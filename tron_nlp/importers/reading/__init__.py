"""From a file to a complete map with its route: tell the format, call its reader, and fill the gaps."""
