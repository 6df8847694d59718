"""Sequential linear integer programming, after Leyffer and Manns."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from tron_nlp.files.schema import Array, Checked, Count, Indices, SmoothingWidth, within
from tron_nlp.problem.control import count_switches
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task
from tron_nlp.sweep.objective import Objective

_Share = Annotated[float, within(1e-12, 1)]


@dataclass(frozen=True, kw_only=True)
class TrustRegion(Checked):
    """Minimise the gradient's linear model over the 0/1 controls nearby, by MILP, and halve the distance on failure.

    Every iterate is 0/1 and keeps the barrier limit. The case's `variation` weight is the price of one switch.

    Args:
        radius: Δ₀, the L¹ distance that each iteration tries first, as a share of the most barrier time that a
            plan can have. Default 1.
        acceptance: σ, the share of the predicted gain that a step must achieve. Default 1e-3.
        smoothing: η of the model that gives the cost and its gradient; 0 is the exact one. Default 0.03.
        spans: The most spans of time that the MILP decides on. A problem with more control intervals has them
            joined into this many, of nearly equal length. Default 50.
        max_iterations: The most steps accepted. Default 200.
    """

    radius: _Share = 1.0
    acceptance: _Share = 1e-3
    smoothing: SmoothingWidth = 3e-2
    spans: Count = 50
    max_iterations: Count = 200

    def solve(self, task: Task) -> Status:
        with task.setting_up():
            from tron_nlp.methods.binary.rounding import sum_up_rounding

        objective = task.objective_for(smoothing=self.smoothing)
        intervals, limit = task.problem.mesh.intervals, task.problem.goal.max_barriers
        lengths = np.bincount(np.arange(intervals) * min(self.spans, intervals) // intervals)
        rounded = partial(sum_up_rounding, limit=limit, counted=len(task.problem.roads))
        control = rounded(_span_sums(task.initial_control, lengths) / lengths[:, np.newaxis])
        if task.warm_start:
            task.report(rounded(task.initial_control))  # it may be better than any plan on the spans
        task.report(control.repeat(lengths, axis=0))
        for _ in range(self.max_iterations):
            try:
                found = self._step(task, objective, control, lengths)
            except TimeoutError:
                return Status.TIME_LIMIT
            if isinstance(found, Status):
                return found
            control = found
            task.report(control.repeat(lengths, axis=0))
        return Status.ITERATION_LIMIT

    def _step(self, task: Task, objective: Objective, control: Array, lengths: Indices) -> Array | Status:
        """The next iterate, or the reason why there is none. A control has a row for each span here."""
        from tron_nlp.methods.binary.linear_step import linear_step

        problem = task.problem
        limit, switch_cost = problem.goal.max_barriers, problem.penalties.variation
        cost, gradient = objective.route_cost_and_gradient(control.repeat(lengths, axis=0))
        gradient = _span_sums(gradient, lengths)
        gradient[:, ~problem.controlled] = 0
        barriers = int(problem.columns.barriers(problem.controlled).sum())
        at_once = min(barriers, math.inf if limit is None else limit) + len(problem.columns.greens)
        radius = math.ceil(self.radius * at_once * len(control))
        while True:
            trial = linear_step(control, gradient, radius, limit, switch_cost, task.time_left, len(problem.roads))
            saved = switch_cost * (count_switches(control) - count_switches(trial))
            predicted = float((gradient * (control - trial)).sum()) + saved
            if predicted <= 0:
                return Status.CONVERGED
            if cost - objective.route_cost(trial.repeat(lengths, axis=0)) + saved >= self.acceptance * predicted:
                return trial
            distance = np.count_nonzero(trial != control)
            while radius >= distance:  # until then the MILP would give the same step
                radius //= 2
            if not radius:
                return Status.STALLED


def _span_sums(values: Array, lengths: Indices) -> Array:
    return np.add.reduceat(values, np.cumsum(lengths) - lengths)
