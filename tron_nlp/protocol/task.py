"""The solver protocol: a solver is given a task, and reports controls to it."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files.schema import Array
from tron_nlp.problem.control import as_control
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.flat import Flat
from tron_nlp.protocol.ledger import Iterate, Ledger, Observer
from tron_nlp.protocol.ledger import Stop as Stop
from tron_nlp.protocol.metered import MeteredIterate, MeteredObjective, OneAccount
from tron_nlp.protocol.status import Status
from tron_nlp.sweep.batch import Batching
from tron_nlp.sweep.meter import metering, unmetered
from tron_nlp.sweep.objective import Adjoint, Objective
from tron_nlp.sweep.simulation import Simulation


class Solver(Protocol):
    """Any object with this one method."""

    def solve(self, task: "Task") -> Status | None:
        """Call `task.report` with the start and then with each iterate. Returning None means converged.

        Args:
            task: The problem, the objective and the clock.
        """


class Task(OneAccount):
    """What a solver works with. `report` and the objectives end the solve by themselves at a limit.

    Args:
        problem: The case to solve.
        initial_control: Where to start. Default: no barriers.
        seed: For the solver's random numbers. Default 0.
        time_limit: In seconds. Default none.
        observer: Called with each iterate, its control, and whether it is the best so far. Default none.
        ledger: The runner's record of the solve, which holds the limit and the observer. Default: a new one.
    """

    def __init__(
        self,
        problem: Problem,
        initial_control: Array | None = None,
        seed: int = 0,
        time_limit: float | None = None,
        observer: Observer | None = None,
        *,
        ledger: Ledger | None = None,
    ) -> None:
        self.problem, self.seed = problem, seed
        self.warm_start = initial_control is not None
        self.initial_control = as_control(problem, initial_control)
        self.message = ""  # a solver may explain here how it ended
        self.linear_solver = ""  # a solver may name here the one that its steps use
        self.proved_bound = -math.inf  # for 0/1 plans. It is taken on trust, so only from a built-in method
        self._ledger = ledger or Ledger(problem, time_limit, observer)
        with self._ledger.clock.apart("loading"), metering(unmetered):
            objective = Objective(problem, pause=self._ledger.check)
        self.objective: Objective = MeteredObjective(objective, self._ledger, exact=True)

    @property
    def time_left(self) -> float:
        """Seconds; infinite where there is no limit."""
        return self._ledger.clock.left

    @property
    def evaluations_left(self) -> float:
        """Simulations and gradients together; infinite where there is no budget."""
        return self._ledger.account.left

    @property
    def library_seed(self) -> int:
        """The seed in a form that any library repeats: never 0, which some take for the time of day, and below 2³¹."""
        return 1 + self.seed % (2**31 - 1)

    @cached_property
    def uncontrolled(self) -> Simulation:
        """The traffic with no barriers. It counts as one simulation."""
        self._ledger.spend(metered_simulations=1)
        self._ledger.paid.add(np.zeros((1, *self.problem.control_shape), dtype=bool))
        return self._ledger.uncontrolled

    def flat(self) -> Flat:
        """The problem as black-box libraries take it: a function of one vector, which counts and reports by itself."""
        self._ledger.by_rank = True
        return Flat(self.objective_for(batching="in turn"), self._ledger, self.initial_control, self.report)

    def objective_for(
        self,
        problem: Problem | None = None,
        *,
        smoothing: float = 0.0,
        adjoint: Adjoint = "exact",
        batching: Batching = "double",
    ) -> Objective:
        """Like `objective`, on the smoothed model, with the paper's adjoint, or for a coarser problem.

        Args:
            problem: Default: the task's own.
            smoothing: η, from 0 (exact, the default) to 0.5.
            adjoint: "exact", the default, or "paper".
            batching: As for `Objective`. Default "double".
        """
        problem = problem or self.problem
        with self.setting_up(), metering(unmetered):
            objective = Objective(problem, smoothing, adjoint=adjoint, batching=batching, pause=self._ledger.check)
        return MeteredObjective(objective, self._ledger, exact=problem is self.problem and not smoothing)

    def setting_up(self) -> AbstractContextManager[None]:
        """Time spent inside is reported as set-up. It still counts against the limit."""
        return self._ledger.clock.apart("setup")

    def count(self, *, simulations: int = 0, gradients: int = 0) -> None:
        """Record evaluations that the solver made without the task's objectives.

        Args:
            simulations: Runs of the model. Default 0.
            gradients: Runs of the adjoint. Default 0.
        """
        self._ledger.spend(overdraw=True, declared_simulations=simulations, declared_gradients=gradients)

    def check(self) -> None:
        """End the solve here if the time is up or Ctrl-C was pressed."""
        self._ledger.check()

    def report(self, control: ArrayLike, *, lambda_norm: float | None = None, keep: bool = False) -> Iterate:
        """Score a control and add it to the history. The best becomes the result.

        Reading a cost from the returned row is an evaluation, unless the solver has paid for that cost already.

        Args:
            control: Values from 0 to 1, by control interval and road; or one row, or one number.
            lambda_norm: ‖Λ‖ as the solver's stopping rule sees it. Default: the scorer computes one.
            keep: Whether to prefer this control to all before it. Default False.
        """
        iterate, checked = self._ledger.record(control, lambda_norm, keep)
        self.check()

        def pay(figure: str) -> None:
            is_norm = figure == "lambda_norm"
            if self._ledger.closed or (is_norm and lambda_norm is not None):
                return
            if not self._ledger.paid.has(checked, gradient=is_norm):  # it is made again, so that it takes its time
                (self.objective.route_cost_and_gradient if is_norm else self.objective.route_cost)(checked)

        return MeteredIterate.of(iterate, pay)

    @contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        """Inside, Ctrl-C takes effect at the next `check`: foreign code would swallow the exception."""
        on_main_thread = threading.current_thread() is threading.main_thread()
        if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self._ledger, "interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
