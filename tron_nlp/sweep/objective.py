"""The objective and its adjoint gradient."""

import math
import threading
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array, Count, SmoothingWidth, checked
from tron_nlp.problem.control import shaped_control
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.batch import Batching, Span
from tron_nlp.sweep.engine import Backend, make_engine
from tron_nlp.sweep.meter import current_meter
from tron_nlp.sweep.passes import Batches, Passes, Pause

Adjoint = Literal["exact", "paper"]


class Objective:
    """J(u) = route cost + (θ_S / 2) S(u) + θ_B B_ν(u), on the exact model or one smoothed by η.

    The route cost is c · ρ at the horizon or, under `aim = "soonest"`, its mean over the steps. Under
    `aim = "arrival"` it is the ambulance's drive plus the price of the delay.
    Build the objective once and call it often. Threads that share it take turns; a copy, or one that is sent to
    another process, is built afresh and runs beside it.

    Args:
        problem: The case.
        smoothing: η, as a share of the jam density or of the capacity. Default 0: the exact model.
        adjoint: "exact", the default; or "paper", which pairs Nⁿ with pⁿ as the published runs do, and is off by O(Δt).
        backend: "compiled", "interpreted", or by default "auto": compiled where there is a C compiler.
        threads: Default: `TRON_NLP_THREADS`, else the processors, up to 8. Results do not depend on it.
        memory_budget: In bytes; default 1 GiB. A larger trajectory is checkpointed, for one more forward sweep.
        batching: How a batch runs: in vectors of "double" precision, the default, or of "single"; or "in turn".
        pause: Called between the pieces of a long evaluation, which it may end by an exception. Default none.
    """

    def __init__(
        self,
        problem: Problem,
        smoothing: float = 0.0,
        *,
        adjoint: Adjoint = "exact",
        backend: Backend = "auto",
        threads: int | None = None,
        memory_budget: int = 2**30,
        batching: Batching = "double",
        pause: Pause | None = None,
    ) -> None:
        self._arguments = {"problem": problem, "smoothing": smoothing, "adjoint": adjoint, "backend": backend}
        self._arguments |= {"threads": threads, "memory_budget": memory_budget, "batching": batching, "pause": pause}
        self._meter, self._lock = current_meter(), threading.RLock()
        paper = checked("adjoint", Adjoint, adjoint) == "paper"
        memory_budget, pause = checked("memory_budget", Count, memory_budget), pause or (lambda: None)
        self._engine = make_engine(
            problem,
            checked("smoothing", SmoothingWidth, smoothing),
            checked("backend", Backend, backend),
            checked("threads", Count | None, threads),
        )
        self.problem = problem
        self._passes = Passes(problem, self._engine, pause, paper=paper, memory_budget=memory_budget)
        self._batches = Batches(problem, self._engine, pause, checked("batching", Batching, batching))
        penalised = problem.penalties.staffing or problem.penalties.variation
        self._penalty = self._engine.penalty_function() if penalised else lambda control, gradient: 0.0

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        Objective.__init__(self, **arguments)

    @property
    def backend(self) -> str:
        """The path in use: "compiled" or "interpreted"."""
        return self._engine.name

    def value(self, control: ArrayLike | None) -> float:
        """J for a control of shape (control intervals, roads), for one row, for one number or, with None, for 0."""
        control = shaped_control(self.problem, control)
        return self.route_cost(control) + self.penalty(control, None)

    def value_and_gradient(self, control: ArrayLike | None) -> tuple[float, Array]:
        """J and its partial derivatives, shaped like the control."""
        control = shaped_control(self.problem, control)
        cost, gradient = self.route_cost_and_gradient(control)
        return cost + self.penalty(control, gradient), gradient

    def penalty(self, control: Array, gradient: Array | None) -> float:
        """The penalties alone, which need no simulation.

        Args:
            control: A whole control.
            gradient: None, or an array that gains their derivatives.
        """
        with self._lock:
            return self._penalty(control, gradient)

    def route_cost(self, control: ArrayLike | None) -> float:
        """The route cost alone, without the penalties."""
        with self._turn(simulations=1):
            return self._passes.forward(self._read(control))

    def route_cost_and_gradient(self, control: ArrayLike | None) -> tuple[float, Array]:
        """The route cost and its partial derivatives, shaped like the control."""
        with self._turn(gradients=1):
            return self._passes.there_and_back(self._read(control), self._passes.factors)

    def route_costs(self, controls: ArrayLike) -> Array:
        """The route cost of each of a batch (plans, control intervals, roads). Booleans are the fastest."""
        span = Span(self._passes.initial, self.problem.mesh.steps)
        kept = span.steps if self._passes.running else 1
        return np.asarray(self._sums(controls, span, self._passes.weights, kept).mean(axis=1))

    def route_vehicles(self, controls: ArrayLike, steps: int | None = None) -> Array:
        """The vehicles on the route over time, the start included: (plans, steps + 1).

        Args:
            controls: A batch (plans, control intervals, roads). Booleans are the fastest.
            steps: How many time steps to run. Default: all, up to the horizon.
        """
        horizon = self.problem.mesh.steps
        steps = horizon if steps is None else min(checked("steps", Count, steps), horizon)
        span = Span(self._passes.initial, steps)
        return self._sums(controls, span, self._vehicle_weights, steps + 1)

    def weighted_gradient(self, control: ArrayLike | None, factors: ArrayLike) -> Array:
        """The partial derivatives of Σ factors[n] c · ρⁿ.

        Args:
            control: As for `value`.
            factors: One for each state from the start on. Those of later states, if left out, are 0.
        """
        given, states = np.ascontiguousarray(factors, dtype=float), self.problem.mesh.steps + 1
        if given.ndim != 1 or not 2 <= len(given) <= states:
            raise InputError(f"give from 2 to {states} factors, one for each state")
        with self._turn(gradients=1):
            return self._passes.there_and_back(self._read(control), given)[1]

    def sweep_seconds(self) -> float:
        """About how long one simulation takes here, timed on its first steps."""
        with self._turn():
            return self._passes.seconds(self._read(None))

    def optimality(self, control: ArrayLike | None) -> Array:
        """The paper's Λ, which is 0 where the first-order conditions hold."""
        control = self._read(control)
        return optimality(self.problem, control, self.value_and_gradient(control)[1])

    def _turn(self, *, simulations: int = 0, gradients: int = 0) -> AbstractContextManager[object]:
        """To hold while the engine runs, since it has one set of buffers. The meter is told first."""
        self._meter(simulations, gradients)
        return self._lock

    def _sums(self, controls: ArrayLike, *arguments: Any) -> Array:
        batch = self._read_batch(controls)
        with self._turn(simulations=len(batch)):
            return self._batches.sums(batch, *arguments)

    def _read(self, control: ArrayLike | None) -> Array:
        """Values outside [0, 1] pass, so that finite differences work at the bounds."""
        shaped = shaped_control(self.problem, control)
        _require_finite(shaped)
        return shaped

    def _read_batch(self, controls: ArrayLike) -> NDArray[Any]:
        batch = np.asarray(controls)
        batch = np.ascontiguousarray(batch, dtype=bool if batch.dtype == bool else float)
        if batch.shape[1:] != self.problem.control_shape:
            raise InputError(f"the batch has shape {batch.shape}; expected plans of shape {self.problem.control_shape}")
        if batch.dtype != bool:
            _require_finite(batch)
        return batch

    @cached_property
    def _vehicle_weights(self) -> Array:
        return self._engine.row(self._engine.system.weights(self.problem.vehicle_weights))


def _require_finite(control: Array) -> None:
    if not math.isfinite(np.add.reduce(control, None)):
        raise InputError("the control holds NaN or an infinity")


def optimality(problem: Problem, control: Array, gradient: Array) -> Array:
    """Λ = min(u, max(u − 1, ∇J)), where ∇J is the L² gradient: the partial derivatives over an interval's length."""
    residual: Array = np.clip(gradient / problem.mesh.interval_length, control - 1, control)
    return residual


def taylor_remainders(objective: Objective, control: ArrayLike, direction: ArrayLike, steps: ArrayLike) -> Array:
    """|J(u + h d) − J(u) − h ∇J · d| for each step h. Where the gradient is right, it falls as h².

    Args:
        objective: J.
        control: u, as for `Objective.value`.
        direction: d, shaped likewise.
        steps: The values of h.
    """
    point, along = (shaped_control(objective.problem, array) for array in (control, direction))
    value, gradient = objective.value_and_gradient(point)
    slope = float((gradient * along).sum())
    return np.array([abs(objective.value(point + h * along) - value - h * slope) for h in np.ravel(steps)])
