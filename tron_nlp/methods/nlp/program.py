"""The direct transcription: every state and control is a variable, and every Euler step a constraint."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import splu

from tron_nlp.files.schema import Array, Indices
from tron_nlp.methods.nlp import terms
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.methods.nlp.dynamics import cost_weights, defects, trajectory
from tron_nlp.methods.nlp.numbering import Numbering, Order
from tron_nlp.methods.nlp.terms import ABSENT, Assembly, Kernel, Term

_MARGIN = 1.0  # the scheme keeps ρ / ρ_max in [0, 1] by itself; the bounds only keep trial points finite


class Program:
    """Minimise the sum of `costs` over `lbx` ≤ x ≤ `ubx`, with `constraints` from `lbg` to `ubg`, starting at `x0`."""

    def __init__(
        self, controls: Controls, smoothing: float, initial_control: Array, order: Order = "kind", free: bool = False
    ) -> None:
        self.problem, self.smoothing, self._controls = controls.problem, smoothing, controls
        self.places = at = Numbering(controls, order)
        self.lbx, self.ubx = np.full(at.variables, -np.inf), np.full(at.variables, np.inf)
        self.lbx[at.control], self.ubx[at.control] = 0, controls.highest
        if not free:
            self.lbx[at.state[1:]], self.ubx[at.state[1:, : self.problem.mesh.cells]] = -_MARGIN, 1 + _MARGIN
        self.lbg, self.ubg = np.zeros((2, at.constraints))
        self.lbg[at.limit], self.ubg[at.limit] = -np.inf, controls.limits
        states = trajectory(self.problem, initial_control, smoothing)
        self.x0 = self._point(initial_control, states)

        copies = np.column_stack([at.copy.ravel(), at.copied.ravel()])
        constraints = [
            defects(self.problem, at, states[0], smoothing, clipped=free),
            _term(lambda z, _: z[0] - z[1], copies, rows=at.copying.ravel()),
            _term(lambda z, _: ca.sum1(z), at.control[: len(at.limit)], rows=at.limit),
        ]
        self.constraints = [term for term in constraints if term.inputs.size]
        self.costs = [term for term in self._costs() if term.inputs.size]

    @property
    def arguments(self) -> dict[str, Array]:
        """The start and the bounds, as the solver that `casadi.nlpsol` returns takes them."""
        return {"x0": self.x0, "lbx": self.lbx, "ubx": self.ubx, "lbg": self.lbg, "ubg": self.ubg}

    @cached_property
    def jacobian(self) -> Assembly:
        return terms.jacobian(self.constraints, self.places.constraints, self.places.variables)

    @cached_property
    def hessian(self) -> Assembly:
        """That of the Lagrangian. The weights are the constraints' multipliers, and then the factor of the cost."""
        costs = [Term(t.kernel, t.inputs, t.parameters, t.rows + self.places.constraints) for t in self.costs]
        return terms.hessian([*self.constraints, *costs], self.places.variables)

    def adjoint(self, gradient: Array, jacobian: Any, limit_multipliers: ArrayLike) -> dict[str, Array]:
        """The multipliers that leave nothing of the Lagrangian's gradient in the states, and the rest to the bounds."""
        at = self.places
        equal, states = self.lbg == self.ubg, np.delete(np.arange(at.variables), at.control)
        # The defects' Jacobian in the states is lower triangular, so this is one sweep back in time.
        factors = splu(jacobian[equal][:, states], permc_spec="NATURAL", diag_pivot_thresh=0)
        of_constraints = np.empty(at.constraints)
        of_constraints[equal], of_constraints[at.limit] = factors.solve(-gradient[states], "T"), limit_multipliers
        return {"lam_g0": of_constraints, "lam_x0": -(gradient + jacobian.T @ of_constraints)}

    def _point(self, control: Array, states: Array) -> Array:
        at, own = self.places, control[:, self.problem.controlled]
        x = np.empty(at.variables)
        x[at.control], x[at.state[1:]] = own, states[1:]
        x[at.copy] = own[(at.copy_steps - 1) // self.problem.mesh.steps_per_interval]
        return x

    def _costs(self) -> Iterator[Term]:
        problem, at, weights = self.problem, self.places, cost_weights(self.problem)
        yield _term(lambda z, weight: weight * z, at.state[1:][weights != 0, np.newaxis], weights[weights != 0])
        penalties, limit = problem.penalties, problem.goal.max_barriers
        if penalties.staffing and limit is not None and not self._controls.constrained:
            factor = penalties.staffing / 2 * problem.mesh.interval_length
            yield _term(lambda z, _: factor * ca.fmax(ca.sum1(z) - limit, 0) ** 2, at.control)
        if penalties.variation:
            # A road that cannot be controlled never jumps, but the penalty counts its ν all the same.
            pairs = np.full((len(at.earlier), len(problem.controlled), 2), ABSENT)
            pairs[:, problem.controlled] = np.dstack([at.control[1:], at.earlier])
            nu = penalties.variation_smoothing
            yield _term(lambda z, _: penalties.variation * ca.sqrt((z[0] - z[1]) ** 2 + nu**2), pairs.reshape(-1, 2))


def _term(y: Callable[[ca.SX, ca.SX], ca.SX], inputs: Indices, parameter: ArrayLike = 0.0, rows: ArrayLike = 0) -> Term:
    """One value from each row of inputs, with one parameter."""
    z, p, column = ca.SX.sym("z", inputs.shape[1]), ca.SX.sym("p"), np.zeros((len(inputs), 1), dtype=np.int64)
    return Term(
        Kernel(z, p, y(z, p)), inputs, column + np.reshape(parameter, (-1, 1)), column + np.reshape(rows, (-1, 1))
    )
