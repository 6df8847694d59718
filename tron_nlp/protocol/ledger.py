"""The runner's record of a solve: its time, its evaluations, its history and its best control."""

import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array
from tron_nlp.problem.aims.aim import Aim
from tron_nlp.problem.control import as_control, keeps_limit, peak_barriers
from tron_nlp.problem.crews import is_drivable
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.account import Account, Paid
from tron_nlp.protocol.clock import Clock
from tron_nlp.protocol.score import norm
from tron_nlp.protocol.status import Status
from tron_nlp.sweep.meter import metering, unmetered
from tron_nlp.sweep.objective import Objective, optimality
from tron_nlp.sweep.penalties import penalty, staffing, variation
from tron_nlp.sweep.simulation import Simulation, simulate

ONE_PROCESS = (
    "a task, its objectives and its flat form stay in the solve's process, since evaluations elsewhere would go "
    "uncounted. Use threads; or give the workers tron_nlp.Objective(task.problem), and tell task.count what they did"
)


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
    """Unwinds a solver whose time or budget is spent. It is no Exception, so that `except Exception` lets it pass."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class _StopInThread(Stop, Exception):
    """A pool of threads may hand on only an Exception, and wait for ever after anything else."""


class Rank(NamedTuple):
    """The less the better. Above the limit a value means little, so there the penalised objective decides."""

    above_limit: bool
    value: float
    objective: float


class Ledger:
    """A solver writes here only through its task.

    The best control is the one that a study ranks best. Only the paper's aim, solved by itself, keeps the paper's
    rule: the least objective, in which the barrier limit is a penalty.
    """

    def __init__(
        self,
        problem: Problem,
        time_limit: float | None = None,
        observer: Observer | None = None,
        max_evaluations: int | None = None,
    ) -> None:
        self.problem, self.observer = problem, observer
        self.account, self.paid = Account(max_evaluations), Paid(problem)
        self.by_rank = type(problem.aim) is not Aim
        self.interrupted = self.closed = False
        self.history: list[Iterate] = []
        self.best: tuple[Iterate, Array] | None = None
        self.best_lambda_norm: float | None = None  # where the scorer computed it, and not the solver
        self.last: Array | None = None
        self.evaluated: tuple[Array, float] | None = None  # the last control run on the exact model, and its cost
        self._best_rank: Rank | None = None  # found when first needed
        self._process, self._thread, self._lock = os.getpid(), threading.get_ident(), threading.RLock()
        with metering(unmetered):
            self._scorer = Objective(problem, batching="in turn")
        self.clock = Clock(time_limit)

    @cached_property
    def uncontrolled(self) -> Simulation:
        with metering(unmetered):
            return simulate(self.problem)

    def check(self) -> None:
        if os.getpid() != self._process:  # after a fork
            raise RuntimeError(ONE_PROCESS)
        if self.interrupted:
            raise self._stop(Status.INTERRUPTED)
        if self.clock.left <= 0:
            raise self._stop(Status.TIME_LIMIT)

    def pay(self, *, simulations: int = 0, gradients: int = 0) -> None:
        """Before evaluations through the task."""
        self.check()
        self.spend(metered_simulations=simulations, metered_gradients=gradients)

    def see(self, simulations: int, gradients: int) -> None:
        """Before those by other means."""
        if not self.closed:
            self.spend(seen_simulations=simulations, seen_gradients=gradients)

    def spend(self, *, overdraw: bool = False, **counts: int) -> None:
        if not self.account.spend(overdraw=overdraw, **counts):
            raise self._stop(Status.ITERATION_LIMIT)

    def _stop(self, status: Status) -> Stop:
        return Stop(status) if threading.get_ident() == self._thread else _StopInThread(status)

    def value(self, control: Array, cost: float, vehicles: Array | None = None) -> float:
        """What a study ranks by, given the route cost and maybe the vehicles on the route over time."""
        aim = self.problem.aim
        if aim.ranks_by_cost:
            return cost
        vehicles = self._scorer.route_vehicles(control[np.newaxis])[0] if vehicles is None else vehicles
        return aim.value(cost, aim.clear_time(vehicles), self.uncontrolled.route_cost)

    def rank(self, control: Array, value: float, objective: float) -> Rank:
        within = keeps_limit(self.problem, control) and is_drivable(self.problem, control)
        return Rank(not within, value if within else objective, objective)

    def record(self, reported: ArrayLike, lambda_norm: float | None, keep: bool) -> tuple[Iterate, Array]:
        try:
            control = as_control(self.problem, reported)
        except InputError as error:
            raise ValueError(f"the solver reported a bad control: {error}") from None
        with self._lock:
            if self.last is None or not np.array_equal(control, self.last):
                before = self.account.counts.evaluations
                self.spend(reported=1)
                if self.account.counts.evaluations > before:  # the solver has evaluated nothing, so it pays in time too
                    self.evaluated = control, self._scorer.route_cost(control)
            seconds = self.clock.seconds
            with self.clock.apart("scoring"), metering(unmetered):
                iterate = self._scored(control, lambda_norm, seconds)
                rank = self._rank_of(iterate, control) if self.by_rank and not keep else None
                if is_best := keep or self._is_better(iterate, rank):
                    self.best, self._best_rank = (iterate, control), rank
                    self.best_lambda_norm = iterate.lambda_norm if lambda_norm is None else None
                self.last = control
                self.history.append(iterate)
                if self.observer is not None:
                    self.observer(iterate, control, is_best)
        return iterate, control

    def _rank_of(self, iterate: Iterate, control: Array) -> Rank:
        return self.rank(control, self.value(control, iterate.route_cost), iterate.objective)

    def _is_better(self, iterate: Iterate, rank: Rank | None) -> bool:
        if self.best is None or rank is None:
            return self.best is None or iterate.objective < self.best[0].objective
        self._best_rank = self._best_rank or self._rank_of(*self.best)
        return rank < self._best_rank

    def _scored(self, control: Array, lambda_norm: float | None, seconds: float) -> Iterate:
        problem, evaluated, gradient = self.problem, self.evaluated, None
        if lambda_norm is None:
            cost, gradient = self._scorer.route_cost_and_gradient(control)
        elif evaluated is not None and np.array_equal(evaluated[0], control):
            cost = evaluated[1]
        else:
            cost = self._scorer.route_cost(control)
        objective = cost + penalty(problem, problem.penalties, control, gradient)
        if gradient is not None:
            lambda_norm = norm(optimality(problem, control, gradient))
        return Iterate(
            iterate=len(self.history),
            route_cost=cost,
            objective=objective,
            lambda_norm=float(lambda_norm or 0),
            seconds=seconds,
            staffing=staffing(problem, control),
            variation=variation(problem, control),
            peak_barriers=peak_barriers(problem, control),
            simulations=self.account.counts.simulations,
            gradients=self.account.counts.gradients,
        )
