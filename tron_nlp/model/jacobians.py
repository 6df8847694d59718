"""The paper's Jacobians M and N."""

from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array, SmoothingWidth, checked
from tron_nlp.model.systems import system_of
from tron_nlp.problem.problem import Problem


def jacobians(problem: Problem, density: ArrayLike, control: ArrayLike, smoothing: float = 0.0) -> tuple[Any, Any]:
    """M = ∂ρ̇/∂ρ (cells × cells) and N = ∂ρ̇/∂u (cells × roads) at one time, as SciPy sparse matrices.

    One step has the Jacobians I + Δt M and Δt N. On the street model the time is 0, and the mix of turns and the
    waiting vehicles are held as they are then.

    Args:
        problem: The case.
        density: In vehicles per length, one for each cell.
        control: From 0 (open) to 1 (shut), one for each road.
        smoothing: η, as for `Objective`. Default 0: the exact model.
    """
    smoothing, cells, roads = checked("smoothing", SmoothingWidth, smoothing), problem.mesh.cells, len(problem.columns)
    point = _vector("density", density, cells, "cell"), _vector("control", control, roads, "road")
    rho, u = ca.MX.sym("rho", cells), ca.MX.sym("u", roads)
    jam, system = ca.DM(problem.max_density), system_of(problem)
    state = ca.vertcat(rho / jam, system.initial_state[cells:])
    following, _ = system.step(smoothing > 0)(state, u, system.schedule[0], smoothing)
    rate = (jam * following[:cells] - rho) / problem.mesh.time_step
    m, n = ca.Function("jacobians", [rho, u], [ca.jacobian(rate, rho), ca.jacobian(rate, u)])(*point)
    return m.sparse(), n.sparse()


def _vector(name: str, values: ArrayLike, size: int, unit: str) -> Array:
    try:
        return np.array(np.broadcast_to(np.asarray(values, dtype=float), size))
    except (TypeError, ValueError):
        raise InputError(f"the {name} must have one number for each {unit}: {size} in all") from None
