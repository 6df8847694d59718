"""From the links of a map to the roads of a case, as both models need it."""
