"""Work on 0/1 controls: the MILPs of `relax-round` and `trust-region`, and the tree of `exact`."""
