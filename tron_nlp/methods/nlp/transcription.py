"""The NLP for other solvers: as CasADi expressions, a Pyomo model, or an .nl file."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array, SmoothingWidth, checked
from tron_nlp.files.text import PathLike
from tron_nlp.methods.nlp.controls import BarrierLimit, Controls, variable_count
from tron_nlp.methods.nlp.dynamics import trajectory
from tron_nlp.methods.nlp.nl_file import write_nl
from tron_nlp.methods.nlp.numbering import Order
from tron_nlp.methods.nlp.program import Program
from tron_nlp.problem.control import as_control
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.sections import Penalties


def transcribe(
    problem: Problem,
    smoothing: float = 1e-2,
    *,
    barrier_limit: BarrierLimit = "auto",
    initial_control: ArrayLike | None = None,
    order: Order = "kind",
    free_states: bool = False,
    binary: bool = False,
) -> "Transcription":
    """The problem as an NLP, to be solved by any `casadi.nlpsol`.

    Args:
        problem: The case.
        smoothing: η, as a share of the jam density; 0 is the exact model. Default 0.01.
        barrier_limit: "penalty", "constraint", or the default "auto": the penalty if the case gives it a weight.
        initial_control: The control from which the start is simulated. Default: no barriers.
        order: The default, "kind", lists all controls and then all states. "stage" goes step by step, for Fatrop.
        free_states: True drops the states' bounds, and keeps the model finite where a solver strays outside
            [0, ρ_max]. The feasible points are the same. Default False.
        binary: True makes every control 0 or 1, for a MINLP solver. The barrier limit is then a constraint, and there
            are no penalties, as for the method `exact`. Default False.
    """
    smoothing = checked("smoothing", SmoothingWidth, smoothing)
    barrier_limit, binary = checked("barrier_limit", BarrierLimit, barrier_limit), checked("binary", bool, binary)
    if binary and barrier_limit == "penalty":
        raise InputError('barrier_limit = "penalty" is for fractional controls: the 0/1 problem keeps the limit')
    controls = Controls(problem, Penalties(), True) if binary else Controls.of(problem, barrier_limit)
    limits.NLP_VARIABLES.check(variable_count(problem))
    start, order = as_control(problem, initial_control), checked("order", Order, order)
    return Transcription(controls, smoothing, start, order, checked("free_states", bool, free_states), binary)


class Transcription(Program):
    """Minimise `f` over `lbx` ≤ `x` ≤ `ubx` with `lbg` ≤ `g` ≤ `ubg`, from `x0`.

    `x` holds the controlled columns of the control, and the state after each step, which begins with ρ / ρ_max.
    `g` holds each state's defect at each step, and Σu in each interval if the barrier limit is a constraint.
    `places` says where each lies. `transcribe` builds it.
    """

    def __init__(
        self,
        controls: Controls,
        smoothing: float,
        initial_control: Array,
        order: Order = "kind",
        free: bool = False,
        binary: bool = False,
    ) -> None:
        super().__init__(controls, smoothing, initial_control, order, free)
        self.binary = binary
        self.x = ca.MX.sym("x", self.places.variables)
        self.f, self.g = self.objective.expression(self.x), self.residuals.expression(self.x)

    def __repr__(self) -> str:
        return f"<Transcription of {self.problem.name!r}: {len(self.x0)} variables, {len(self.lbg)} constraints>"

    @property
    def nlp(self) -> dict[str, ca.MX]:
        """The third argument of `casadi.nlpsol`."""
        return {"x": self.x, "f": self.f, "g": self.g}

    @property
    def discrete(self) -> list[bool]:
        """Whether each variable must be whole: the option of this name of CasADi's Bonmin."""
        return [*map(bool, np.isin(np.arange(self.places.variables), self.places.control) & self.binary)]

    @cached_property
    def derivatives(self) -> dict[str, ca.Function]:
        """The options `jac_g` and `hess_lag` of CasADi's IPOPT: what it would derive itself, but sooner."""
        p, weight, multipliers = ca.MX.sym("p", 0), ca.MX.sym("lam_f"), ca.MX.sym("lam_g", len(self.lbg))
        hessian = self.hessian().expression(self.x, ca.vertcat(multipliers, weight))
        return {
            "jac_g": ca.Function("nlp_jac_g", [self.x, p], [self.g, self.jacobian.expression(self.x)]),
            "hess_lag": ca.Function("nlp_hess_l", [self.x, p, weight, multipliers], [hessian]),
        }

    @cached_property
    def fatrop(self) -> dict[str, Any]:
        """The options of CasADi's Fatrop: the size of each stage, and the derivatives. They need the order "stage"."""
        if self.places.order != "stage":
            raise InputError('Fatrop needs the variables step by step: transcribe with order="stage"')
        jacobian, hessian = self.derivatives["jac_g"], self.derivatives["hess_lag"]
        _, parameters, weight, multipliers = hessian.mx_in()
        inputs = [self.x, parameters, weight, multipliers]
        slope = ca.gradient(weight * self.f + ca.dot(multipliers, self.g), self.x)
        both = ca.Function(hessian.name(), inputs, [slope, ca.triu2symm(hessian(*inputs))])
        known = {function.name(): function for function in (jacobian, both)}
        return self.places.stages | {"equality": (self.lbg == self.ubg).tolist(), "cache": known}

    def start(self, control: ArrayLike | None) -> Array:
        """The x of a control and its simulated states, at which every defect is 0."""
        whole = as_control(self.problem, control)
        return self._point(whole, trajectory(self.problem, whole, self.smoothing))

    def multipliers(self, x: ArrayLike, limit_multipliers: ArrayLike = 0.0) -> dict[str, Array]:
        """`lam_g0` and `lam_x0` for a warm start at x: the adjoint states, and the gradient left for the bounds."""
        point = self._read(x)
        jacobian = self.derivatives["jac_g"](point, [])[1].sparse()
        gradient = ca.Function("gradient", [self.x], [ca.gradient(self.f, self.x)])(point).full().ravel()
        return self.adjoint(gradient, jacobian, limit_multipliers)

    def control(self, x: ArrayLike) -> Array:
        """(control intervals, columns), rounded if `binary`, and brought within its bounds and a hard barrier limit."""
        values = self._read(x)[self.places.control.ravel()]
        return self._controls.feasible(self._controls.unpack(np.abs(values.round()) if self.binary else values))

    def density(self, x: ArrayLike) -> Array:
        """(steps + 1, cells), like that of a simulation."""
        occupancy = self._read(x)[self.places.state[1:, : self.problem.mesh.cells]]
        return np.vstack([self.problem.initial_density, occupancy * self.problem.max_density])

    def to_pyomo(self) -> Any:
        """A Pyomo model with the variables `control[interval, column]` and `state[step, index]`, set to the start."""
        from tron_nlp.methods.nlp.pyomo_model import pyomo_model

        return pyomo_model(self)

    def from_pyomo(self, model: Any) -> Array:
        """The x that a `model` from `to_pyomo` holds, such as after a solve."""
        from tron_nlp.methods.nlp.pyomo_model import variables

        return self._read([variable.value for variable in variables(model)])

    def export(self, path: PathLike) -> None:
        """Write the AMPL file `path`, which ends in .nl, with the names in a .col and a .row file beside it."""
        write_nl(self, path)

    def _read(self, x: ArrayLike) -> Array:
        values = np.asarray(x, dtype=float).ravel()
        if len(values) != self.places.variables:
            raise InputError(f"x has {len(values)} values; this NLP has {self.places.variables} variables")
        return values
