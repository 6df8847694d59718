"""When a search ends: its budget is spent, its plan meets the lower bound, or it stagnates."""

import math
from functools import cached_property

from tron_nlp.methods.search.annealing import Candidate
from tron_nlp.methods.search.evaluator import Evaluator
from tron_nlp.methods.search.incumbent import Incumbent
from tron_nlp.methods.search.tuning import Tuning
from tron_nlp.model.systems import system_of
from tron_nlp.protocol.bound import lower_bound
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task

_LEAST_PLANS = 1_000  # a search with no limit may try so many, however large the network
_MOST_PLANS = 120_000  # and no more, however small: making them takes Python some seconds
_SHARE_WITHOUT_COMPILER = 0.05  # plans then take some hundred times as long, and a user should not wait for an hour
_CLOSING_SHARES = 0.05, 0.2  # the least and the most of a time limit that is kept for the last round's plan
_ROUNDING = 1e-6  # of the lower bound
MEETS_BOUND = "The plan meets the lower bound, so none is better."


class Budget:
    """What a search may spend: time, plans, or by default an amount of work."""

    def __init__(self, task: Task, tuning: Tuning, max_evaluations: int | None) -> None:
        self.evaluations = 0
        self.evaluators: set[Evaluator] = set()  # whose work counts
        self.is_own = task.time_left == math.inf and max_evaluations is None  # the user set no limit
        raised = max(tuning.work / Tuning.work, 1)  # more work lifts the other caps with it
        self._max_evaluations = raised * _MOST_PLANS if self.is_own else max_evaluations or math.inf
        self._task, self._limit, self._own_work, self._reserve = task, task.time_left, tuning.work, 0.0
        if system_of(task.problem).meant_for_streets:
            self._own_work = min(raised * tuning.street_work_per_step * task.problem.mesh.steps, tuning.work)
        if task.objective.backend == "interpreted":
            self._own_work *= _SHARE_WITHOUT_COMPILER

    @property
    def work(self) -> float:
        return sum(evaluator.work for evaluator in self.evaluators)

    def keep_time(self) -> None:
        """Simplifying and judging the last plan will take about as long as all that has been done so far."""
        if self._limit < math.inf:
            least, most = (share * self._limit for share in _CLOSING_SHARES)
            self._reserve = min(max(self._limit - self._task.time_left, least), most)

    def has_used(self, share: float) -> bool:
        """Whether the search has set its own budget, and used this share of it."""
        return self.is_own and self.work >= share * self._own_work

    @property
    def is_closing(self) -> bool:
        """Whether the time that is left is needed for judging."""
        return self._task.time_left < self._reserve / 2

    @property
    def ending(self) -> Status | None:
        """The status with which to end, if the budget is spent."""
        if self._task.time_left < self._reserve:
            return Status.TIME_LIMIT
        spent = self.evaluations >= self._max_evaluations or (self.has_used(1) and self.evaluations >= _LEAST_PLANS)
        return Status.ITERATION_LIMIT if spent else None


class Gap:
    """Between the best plan and the lower bound, which holds for the traffic as given."""

    def __init__(self, task: Task, incumbent: Incumbent, tuning: Tuning) -> None:
        self._task, self._incumbent, self._tuning = task, incumbent, tuning
        self.slight = tuning.nearly_empty * incumbent.energy.reference  # a loss that is not worth a search

    @cached_property
    def bound(self) -> float:
        return self._incumbent.loss.of_value(lower_bound(self._task.problem, self._task.uncontrolled))

    @property
    def _is_bounded(self) -> bool:
        """The bound says nothing of the order among plans that miss the aim."""
        return not self._incumbent.loss.fails(self._incumbent.loss_as_given)

    @property
    def is_closed(self) -> bool:
        """Whether the plan meets the bound, and uncertain traffic adds little."""
        best, floor = self._incumbent.best, self.bound * (1 + _ROUNDING) + self._incumbent.energy.negligible
        sturdy = best.loss <= floor * (1 + self._tuning.misleading) + self.slight
        return self._is_bounded and self._incumbent.loss_as_given <= floor and sturdy

    @property
    def is_small(self) -> bool:
        step = self._incumbent.loss.resolution(self._task.problem)
        near = self.bound * (1 + self._tuning.gain) + max(self.slight, step)
        return self._is_bounded and self._incumbent.best.loss <= near


class Stagnation:
    """Counts the cycles in a row that gained too little."""

    def __init__(self, incumbent: Incumbent, gap: Gap, least_gain: float) -> None:
        self.cycles = 0
        self._incumbent, self._gap, self._least_gain = incumbent, gap, least_gain

    def note(self, before: Candidate) -> None:
        """A cycle has ended, which began with this as the best plan."""
        gain = before.loss - self._incumbent.best.loss
        counts = gain * self._incumbent.energy.weight > self._least_gain * before.loss and 10 * gain > self._gap.slight
        self.cycles = 0 if counts else self.cycles + 1
