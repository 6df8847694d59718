"""The direct transcription: every state and control is a variable, and every Euler step a constraint."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import splu

from tron_nlp.files.schema import Array, Indices
from tron_nlp.methods.nlp import terms
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.methods.nlp.dynamics import Form, cost_weights, defects, dynamics_of, trajectory
from tron_nlp.methods.nlp.numbering import Numbering, Order
from tron_nlp.methods.nlp.terms import ABSENT, Assembly, Kernel, Term
from tron_nlp.model.systems import system_of

_MARGIN = 1.0  # the scheme keeps ρ / ρ_max in [0, 1] by itself; the bounds only keep trial points finite


class Program:
    """Minimise the sum of `costs` over `lbx` ≤ x ≤ `ubx`, with `constraints` from `lbg` to `ubg`, starting at `x0`."""

    binary = False  # whether every control must be 0 or 1

    def __init__(
        self,
        controls: Controls,
        smoothing: float,
        initial_control: Array,
        order: Order = "kind",
        free: bool = False,
        scaled: bool = False,
    ) -> None:
        self.problem, self.smoothing, self._controls = controls.problem, smoothing, controls
        self.places = at = Numbering(controls, order)
        self.lbx, self.ubx = np.full(at.variables, -np.inf), np.full(at.variables, np.inf)
        self.lbx[at.control], self.ubx[at.control] = 0, controls.highest
        if not free:
            journey = system_of(self.problem).journey  # its account has no floor
            self.lbx[at.state[1:, : -journey.size if journey else None]] = -_MARGIN
            self.ubx[at.state[1:, : self.problem.mesh.cells]] = 1 + _MARGIN
        self.lbg, self.ubg = np.zeros((2, at.constraints))
        self.lbg[at.limit], self.ubg[at.limit] = -np.inf, controls.limits
        kernel, self._units = dynamics_of(self.problem, Form(smoothing > 0, free, scaled))
        states = trajectory(self.problem, initial_control, smoothing)
        self.x0 = self._point(initial_control, states)

        copies = np.column_stack([at.copy.ravel(), at.copied.ravel()])
        counted = at.control[:, controls.counted]
        signs = np.repeat([1.0, -1.0], [counted.shape[1], controls.elastic])
        constraints = [
            defects(self.problem, kernel, at, states[0] / self._units, smoothing),
            _term(lambda z, _: z[0] - z[1], copies, rows=at.copying.ravel()),
            _term(lambda z, _: ca.dot(signs, z), np.hstack([counted, at.excess])[: len(at.limit)], rows=at.limit),
        ]
        self.constraints = [term for term in constraints if term.inputs.size]
        self.costs = [term for term in self._costs() if term.inputs.size]

    @property
    def arguments(self) -> dict[str, Array]:
        """The start and the bounds, as the solver that `casadi.nlpsol` returns takes them."""
        return {"x0": self.x0, "lbx": self.lbx, "ubx": self.ubx, "lbg": self.lbg, "ubg": self.ubg}

    @property
    def objective(self) -> Assembly:
        return terms.values(self.costs, 1, self.places.variables)

    @property
    def gradient(self) -> Assembly:
        return terms.gradient(self.costs, self.places.variables)

    @property
    def residuals(self) -> Assembly:
        return terms.values(self.constraints, self.places.constraints, self.places.variables)

    @cached_property
    def jacobian(self) -> Assembly:
        return terms.jacobian(self.constraints, self.places.constraints, self.places.variables)

    def hessian(self, damped: bool = False) -> Assembly:
        """That of the Lagrangian. The weights are the constraints' multipliers, and then the factor of the cost.

        If `damped`, two more follow: what the diagonal gains for each state, and for each control.
        """
        at = self.places
        costs = [replace(term, rows=term.rows + at.constraints) for term in self.costs]
        for row, places in enumerate([at.state[1:], at.control] if damped else [], at.constraints + 1):
            costs.append(_term(lambda z, _: z**2 / 2, places.reshape(-1, 1), rows=row))
        return terms.hessian([*self.constraints, *costs], at.variables, at.constraints + 1 + 2 * damped)

    def stretch(self, prices: Array) -> Array:
        """Fit the start's excess over an elastic limit to its control and to these multipliers. Returns better ones."""
        controls, at = self._controls, self.places
        if not controls.elastic:
            return prices
        stiffness = controls.penalties.staffing * self.problem.mesh.interval_length
        excess = np.maximum(self.x0[at.control[:, controls.counted]].sum(axis=1) - controls.limits, prices / stiffness)
        self.x0[at.excess[:, 0]] = excess
        return np.asarray(stiffness * excess)

    def adjoint(self, gradient: Array, jacobian: Any, limit_multipliers: ArrayLike) -> dict[str, Array]:
        """The multipliers that leave nothing of the Lagrangian's gradient in the states, and the rest to the bounds."""
        at = self.places
        equal, states = self.lbg == self.ubg, np.delete(np.arange(at.variables), np.hstack([at.control, at.excess]))
        # The defects' Jacobian in the states is lower triangular, so this is one sweep back in time.
        factors = splu(jacobian[equal][:, states], permc_spec="NATURAL", diag_pivot_thresh=0)
        of_constraints = np.empty(at.constraints)
        of_constraints[equal], of_constraints[at.limit] = factors.solve(-gradient[states], "T"), limit_multipliers
        return {"lam_g0": of_constraints, "lam_x0": -(gradient + jacobian.T @ of_constraints)}

    def _point(self, control: Array, states: Array) -> Array:
        at, own = self.places, self._controls.pack(control).reshape(self.places.control.shape)
        x = np.zeros(at.variables)
        x[at.control], x[at.state[1:]] = own, states[1:] / self._units
        x[at.copy] = own[(at.copy_steps - 1) // self.problem.mesh.steps_per_interval]
        return x

    def _costs(self) -> Iterator[Term]:
        problem, at, weights = self.problem, self.places, cost_weights(self.problem) * self._units
        yield _term(lambda z, weight: weight * z, at.state[1:][weights != 0, np.newaxis], weights[weights != 0])
        controls, penalties, limit = self._controls, self._controls.penalties, problem.goal.max_barriers
        factor = penalties.staffing / 2 * problem.mesh.interval_length
        if controls.elastic:
            yield _term(lambda z, _: factor * z**2, at.excess)
        elif controls.penalised:
            yield _term(lambda z, _: factor * ca.fmax(ca.sum1(z) - limit, 0) ** 2, at.control[:, controls.counted])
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
