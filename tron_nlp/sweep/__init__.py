"""The model's step run over time, forward and adjoint, compiled or interpreted; and the objective."""
