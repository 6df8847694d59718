"""The physics as CasADi expressions, written once.

Everything here works on occupancy, r = ρ / ρ_max, so that one flux law serves every road.
The systems and their tables do not import CasADi, and so a run on cached kernels never does.
"""
