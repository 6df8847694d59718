"""A level on the controls alone."""

from dataclasses import replace

import casadi as ca
import numpy as np
from scipy import sparse

from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.methods.nlp.level import Level, Start
from tron_nlp.methods.nlp.run import PythonFunction, Solution, merged, run
from tron_nlp.methods.nlp.terms import constant
from tron_nlp.problem.problem import Problem

_TUNING = {
    "limited_memory_aug_solver": "extended",
    "mumps_pivot_order": 6,  # QAMD, for the dense rows of the L-BFGS vectors
    "mumps_permuting_scaling": 0,
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
    "jac_d_constant": "yes",
}
_MEMORY, _LONG_MEMORY = 6, 20


def solve(level: Level, start: Start) -> Solution:
    """A coarse level aims below the tolerance and has a longer memory, to spare the dear one.

    L-BFGS cannot learn the kink of a stiff staffing penalty, so that one is elastic, with variables after the controls.
    """
    task, controls = level.task, replace(level.posed, elastic=level.stiff)
    coarse, size = level.problem is not task.problem, controls.size
    level = replace(level, tolerance=level.tolerance / 10 if coarse else level.tolerance)
    objective = task.objective_for(_simulated(controls), smoothing=level.smoothing)
    errors: list[BaseException] = []

    def value(x: Array, f: Array) -> None:
        f[:] = objective.value(controls.unpack(x)) + x[size:] @ x[size:] / (2 * level.scale)

    def value_and_gradient(x: Array, _: object, f: Array | None, slope: Array) -> None:
        total, gradient = objective.value_and_gradient(controls.unpack(x))
        slope[:size], slope[size:] = controls.pack(gradient), x[size:] / level.scale
        if f is not None:
            f[:] = total + x[size:] @ x[size:] / (2 * level.scale)

    control, multipliers = level.interior(start, controls)
    first, sums = controls.pack(control), controls.sums
    if controls.elastic:  # the excess is in the unit that gives the scaled objective a curvature of 1
        unit = (level.scale * controls.penalties.staffing * level.problem.mesh.interval_length) ** -0.5
        first = np.append(first, multipliers * level.scale * unit)
        sums = sparse.hstack([sums, -unit * sparse.eye(len(multipliers))])
    value_and_gradient(first, None, None, slope := np.empty(len(first)))
    free = np.full(len(first) - size, np.inf)
    arguments = {
        "x0": first,
        "lbx": np.append(np.zeros(size), -free),
        "ubx": np.append(np.tile(controls.highest, len(control)), free),
        "ubg": controls.limits,
        "lam_g0": multipliers,
        "lam_x0": -(slope + sums.T @ multipliers),
    }
    x, f = ca.MX.sym("x", len(first)), PythonFunction([len(first)], [1], value, errors)
    grad_f = PythonFunction([len(first), 0], [1, len(first)], value_and_gradient, errors)
    curvature = {
        # L-BFGS starts from this and falls back on it where the true curvature is negative. At 1 it can creep.
        "limited_memory_init_val": 1.0 if level.cautious else 1e-3,
        "limited_memory_max_history": _LONG_MEMORY if coarse else _MEMORY,
    }
    required = {"grad_f": grad_f, "ipopt": {"hessian_approximation": "limited-memory"}}
    options = merged(level.ipopt_options(_TUNING | curvature), required)
    solution = run(
        task, "ipopt", {"x": x, "f": f(x), "g": constant(sums) @ x}, arguments, options, level.report, errors
    )
    return replace(solution, x=solution.x[:size])


def _simulated(controls: Controls) -> Problem:
    """The problem with the penalties that its `Objective` must add."""
    problem = controls.problem
    penalties = (
        controls.penalties if controls.penalised and not controls.elastic else replace(controls.penalties, staffing=0)
    )
    return problem if penalties == problem.penalties else replace(problem, penalties=penalties)
