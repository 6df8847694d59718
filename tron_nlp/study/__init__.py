"""Comparing solvers: the study file, isolated runs, the store of their results, and profiles."""
