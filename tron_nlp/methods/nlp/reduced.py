"""A level on the controls alone."""

import casadi as ca
import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp.level import Level, Start
from tron_nlp.methods.nlp.run import PythonFunction, Solution, merged, run
from tron_nlp.methods.nlp.terms import constant

_TUNING = {
    "limited_memory_aug_solver": "extended",
    "mumps_pivot_order": 6,  # QAMD, for the dense rows of the L-BFGS vectors
    "mumps_permuting_scaling": 0,
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
    "jac_d_constant": "yes",
}


def solve(level: Level, start: Start) -> Solution:
    task, controls = level.task, level.controls
    objective = task.objective_for(level.problem, smoothing=level.smoothing)
    errors: list[BaseException] = []

    def value_and_gradient(x: Array) -> tuple[float, Array]:
        value, gradient = objective.value_and_gradient(controls.unpack(x))
        return value, controls.pack(gradient)

    f = PythonFunction([controls.size], [1], lambda x: [objective.value(controls.unpack(x))], errors, np.nan)
    grad_f = PythonFunction([controls.size, 0], [1, controls.size], value_and_gradient, errors, np.nan)
    x, sums = ca.MX.sym("x", controls.size), controls.sums
    control, multipliers = level.interior(start)
    first = controls.pack(control)
    arguments = {
        "x0": first,
        "lbx": np.zeros(controls.size),
        "ubx": np.full(controls.size, controls.highest),
        "ubg": controls.limits,
        "lam_g0": multipliers,
        "lam_x0": -(value_and_gradient(first)[1] + sums.T @ multipliers),
    }
    required = {"grad_f": grad_f, "ipopt": {"hessian_approximation": "limited-memory"}}
    # L-BFGS starts from this curvature and falls back on it where the true one is negative. At 1 it can creep.
    curvature = {"limited_memory_init_val": 1.0 if level.cautious else 1e-3, "limited_memory_max_history": level.memory}
    options = merged(level.ipopt_options(_TUNING | curvature), required)
    return run(task, "ipopt", {"x": x, "f": f(x), "g": constant(sums) @ x}, arguments, options, level.report, errors)
