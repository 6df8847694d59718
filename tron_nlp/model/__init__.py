"""The physics as CasADi expressions, written once.

Everything here works on occupancy, r = ρ / ρ_max, so that the flux on every road is r (1 − r).
`layout` and `parameters` do not import CasADi, and so a run on cached kernels never does.
"""
