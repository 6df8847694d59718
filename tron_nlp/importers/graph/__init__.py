"""The street graph, which every reader gives and every later step works on."""
