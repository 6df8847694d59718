"""Bonmin, which CasADi ships, as a solver of a study."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

import tron_nlp as tron
from tron_nlp.methods.nlp.run import PythonFunction
from tron_nlp.protocol.loading import loading


class Differentiable(PythonFunction):
    """Bonmin's interface differentiates the objective to see which variables are nonlinear."""

    def __init__(self, size, value, value_and_gradient, errors):
        self.with_gradient = PythonFunction([size, 0], [1, size], value_and_gradient, errors)
        super().__init__([size], [1], value, errors)

    def has_jacobian(self):
        return True

    def get_jacobian(self, name, input_names, output_names, options):
        x, out = ca.MX.sym("x", self.size1_in(0)), ca.MX.sym("out")
        return ca.Function(name, [x, out], [self.with_gradient(x, ca.MX(0, 1))[1].T], input_names, output_names)


@dataclass
class Bonmin:
    """Branch and bound on the smoothed relaxation, with the controls as its only variables.

    The problem is not convex, so Bonmin proves nothing. Each 0/1 plan that it evaluates within the limit is reported.
    """

    smoothing: float = 0.03
    tolerance: float = 1e-4

    def solve(self, task):
        with loading():
            ca.has_nlpsol("bonmin")
        flat, objective = task.flat(), task.objective_for(smoothing=self.smoothing)
        columns, errors, seen = task.problem.controlled, [], set()
        scale = 100 / task.uncontrolled.route_cost

        def value(x, f):
            f[:] = scale * objective.route_cost(flat.control(x))

        def value_and_gradient(x, _, f, slope):
            plan = np.round(x)
            if np.abs(x - plan).max() < 0.01 and plan.astype(bool).tobytes() not in seen:
                seen.add(plan.astype(bool).tobytes())
                flat(plan)
            cost, gradient = objective.route_cost_and_gradient(flat.control(x))
            slope[:] = scale * gradient[:, columns].ravel()
            if f is not None:
                f[:] = scale * cost

        size = flat.x0.size
        f = Differentiable(size, value, value_and_gradient, errors)
        x = ca.MX.sym("x", size)
        sums, most = (flat.limit.A, flat.limit.ub) if flat.limit else (np.ones((1, size)), size)
        settings = {"hessian_approximation": "limited-memory", "tol": self.tolerance, "max_iter": 200}
        settings |= {"heuristic_dive_fractional": "yes", "time_limit": min(task.time_left, 1e9), "bb_log_level": 0}
        options = {"discrete": [True] * size, "grad_f": f.with_gradient, "no_nlp_grad": True, "bonmin": settings}
        options |= {"calc_lam_p": False, "calc_multipliers": False, "error_on_fail": False, "print_time": False}
        flat(np.zeros(size))
        nlp = {"x": x, "f": f(x), "g": ca.sparsify(ca.DM(sums)) @ x}
        try:
            solution = ca.nlpsol("minlp", "bonmin", nlp, options)(x0=flat.x0, lbx=0, ubx=1, ubg=most)
        finally:
            if errors:
                raise errors[0]
        flat(np.round(solution["x"].full().ravel()))
        return tron.Status.CONVERGED
