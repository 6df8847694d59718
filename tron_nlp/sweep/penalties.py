"""The paper's penalties on a control: (θ_S / 2) S(u) + θ_B B_ν(u)."""

from collections.abc import Callable

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.sections import Penalties

PenaltyFunction = Callable[[Array, Array | None], float]  # `penalty` with its problem and weights bound


def staffing(problem: Problem, control: Array, weight: float = 0.0, gradient: Array | None = None) -> float:
    """S = ∫ (Σu − N_max)₊² dt. `gradient` gains `weight` times its derivative."""
    if problem.goal.max_barriers is None:
        return 0.0
    length = problem.mesh.interval_length
    excess = np.maximum(np.einsum("tr->t", problem.columns.barriers(control)) - problem.goal.max_barriers, 0)
    if gradient is not None:
        problem.columns.barriers(gradient)[:] += (2 * weight * length) * excess[:, np.newaxis]
    return length * float(np.square(excess).sum())


def variation(problem: Problem, control: Array, weight: float = 0.0, gradient: Array | None = None) -> float:
    """B_ν = Σ √((uⁿ − uⁿ⁻¹)² + ν²). `gradient` gains `weight` times its derivative."""
    jumps = control[1:] - control[:-1]
    sizes = jumps * jumps
    sizes += problem.penalties.variation_smoothing**2
    np.sqrt(sizes, out=sizes)
    if gradient is not None:
        jumps /= sizes
        jumps *= weight
        gradient[1:] += jumps
        gradient[:-1] -= jumps
    return float(sizes.sum())


def penalty(problem: Problem, weights: Penalties, control: Array, gradient: Array | None = None) -> float:
    """The weighted sum of both. `gradient` gains its derivative."""
    if not (weights.staffing or weights.variation):
        return 0.0
    fixed = np.flatnonzero(~problem.controlled)
    if control[:, fixed].any():
        control = control * problem.controlled
    terms = (weights.staffing / 2, staffing), (weights.variation, variation)
    total = sum(weight * term(problem, control, weight, gradient) for weight, term in terms if weight)
    if gradient is not None:
        gradient[:, fixed] = 0
    return total
