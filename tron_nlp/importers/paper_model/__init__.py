"""From a street graph to the paper's model."""
