"""The paper's model over time, compiled."""
