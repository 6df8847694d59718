"""The runner's record of a solve: its time, its evaluations, its history and its best control."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array
from tron_nlp.problem.control import as_control, peak_barriers
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.clock import Clock
from tron_nlp.protocol.score import norm
from tron_nlp.protocol.status import Status
from tron_nlp.sweep.objective import Objective, optimality
from tron_nlp.sweep.penalties import penalty, staffing, variation
from tron_nlp.sweep.simulation import Simulation, simulate


@dataclass(frozen=True)
class Iterate:
    """One row of a history. The costs come from the exact model, under the problem's own penalties.

    Args:
        iterate: Its number; 0 is the start.
        route_cost: Of its control.
        objective: The route cost plus the penalties.
        lambda_norm: ‖Λ‖, as the method's stopping rule saw it.
        seconds: Spent solving so far.
        staffing: S(u), without its weight.
        variation: B_ν(u), likewise.
        peak_barriers: The largest Σu.
        simulations: So far, those of the gradients aside.
        gradients: So far.
    """

    iterate: int
    route_cost: float
    objective: float
    lambda_norm: float
    seconds: float
    staffing: float
    variation: float
    peak_barriers: float
    simulations: int
    gradients: int


Observer = Callable[[Iterate, Array, bool], None]  # an iterate, its control, and whether it is now the result


class Stop(BaseException):
    """Unwinds a solver whose time is up. It is no Exception, so that `except Exception` lets it pass."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class Ledger:
    """A solver writes here only through its task."""

    def __init__(self, problem: Problem, time_limit: float | None = None, observer: Observer | None = None) -> None:
        self.problem, self.observer = problem, observer
        self.simulations = self.gradients = 0
        self.interrupted = False
        self.history: list[Iterate] = []
        self.best: tuple[Iterate, Array] | None = None
        self.best_lambda_norm: float | None = None  # where the scorer computed it, and not the solver
        self.last: Array | None = None
        self.evaluated: tuple[Array, float] | None = None  # the last control run on the exact model, and its cost
        self._scorer = Objective(problem)
        self.clock = Clock(time_limit)

    @cached_property
    def uncontrolled(self) -> Simulation:
        return simulate(self.problem)

    def check(self) -> None:
        if self.interrupted:
            raise Stop(Status.INTERRUPTED)
        if self.clock.left <= 0:
            raise Stop(Status.TIME_LIMIT)

    def record(self, reported: ArrayLike, lambda_norm: float | None, keep: bool) -> Iterate:
        problem, seconds = self.problem, self.clock.seconds
        with self.clock.apart("scoring"):
            try:
                control = as_control(problem, reported)
            except InputError as error:
                raise ValueError(f"the solver reported a bad control: {error}") from None
            gradient = None
            if lambda_norm is None:
                cost, gradient = self._scorer.route_cost_and_gradient(control)
            elif self.evaluated is not None and np.array_equal(self.evaluated[0], control):
                cost = self.evaluated[1]
            else:
                cost = self._scorer.route_cost(control)
            objective = cost + penalty(problem, problem.penalties, control, gradient)
            if gradient is not None:
                lambda_norm = norm(optimality(problem, control, gradient))
            iterate = Iterate(
                iterate=len(self.history),
                route_cost=cost,
                objective=objective,
                lambda_norm=float(lambda_norm or 0),
                seconds=seconds,
                staffing=staffing(problem, control),
                variation=variation(problem, control),
                peak_barriers=peak_barriers(problem, control),
                simulations=self.simulations,
                gradients=self.gradients,
            )
            if is_best := keep or self.best is None or objective < self.best[0].objective:
                self.best = iterate, control
                self.best_lambda_norm = None if gradient is None else lambda_norm
            self.last = control
            self.history.append(iterate)
            if self.observer is not None:
                self.observer(iterate, control, is_best)
        return iterate
