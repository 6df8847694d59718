"""The method that proves the best 0/1 plan of a small problem."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tron_nlp.files.schema import Array, Checked, Positive
from tron_nlp.methods.binary.tree import Tree
from tron_nlp.methods.cordon import cordon_plan
from tron_nlp.methods.search.plan import as_controls, rounded
from tron_nlp.problem.crews import is_drivable
from tron_nlp.protocol.bound import lower_bound
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Stop, Task

_WORK_PER_REPORT = 1e9  # a second or so, to show that it is still at work


@dataclass(frozen=True, kw_only=True)
class Exact(Checked):
    """Branch and bound over the intervals of time. The result's `lower_bound` is what it has proved for 0/1 plans.

    Args:
        work: The cell updates after which it stops, if it has no limit of time or evaluations. Default 3e10: a
            minute or two.
    """

    work: Positive = 3e10

    def solve(self, task: Task) -> Status:
        problem = task.problem
        plan, value = _first_plan(task)
        task.proved_bound, tree = lower_bound(problem, task.uncontrolled), Tree(task, value)
        most_work = self.work if min(task.time_left, task.evaluations_left) == math.inf else math.inf
        work_per_node, reported = problem.mesh.cells * problem.mesh.steps_per_interval, 0
        for has_gained in tree.search():
            work = tree.nodes * work_per_node
            if has_gained or work - reported > _WORK_PER_REPORT:
                task.report(plan if tree.plan is None else tree.plan, keep=True)
                reported = work
            task.proved_bound = max(task.proved_bound, tree.bound)
            if work > most_work:
                task.message = "The proof is not complete. Give a time limit or more `work`, or use fewer intervals."
                return Status.ITERATION_LIMIT
        task.proved_bound, task.message = tree.value, f"Proved in {tree.nodes:,} nodes: no 0/1 plan is better."
        with suppress(Stop):
            _trim(task, plan if tree.plan is None else tree.plan, tree.value)
        return Status.CONVERGED


def _first_plan(task: Task) -> tuple[Array, float]:
    """The best of no barriers, the cordon and the rounded start, with its value."""
    problem, free = task.problem, task.uncontrolled
    task.report(best := np.zeros(problem.control_shape))
    least = problem.aim.value(free.route_cost, free.clear_time, free.route_cost)
    plans = [cordon_plan(free), rounded(problem, task.initial_control)]
    for control in as_controls(plans, *problem.control_shape).astype(float):
        if control.any() and is_drivable(problem, control) and (value := _value(task, control)) < least:
            best, least = control, value
            task.report(best, keep=True)
    return best, least


def _trim(task: Task, plan: Array, value: float) -> None:
    """Among equal plans the tree may take one with idle measures. End each as soon as that costs nothing."""
    trimmed = plan
    for interval, column in np.argwhere(plan)[::-1]:
        if not trimmed[interval + 1 : interval + 2, column].any():
            shorter = trimmed.copy()
            shorter[interval, column] = 0
            if _value(task, shorter) <= value and is_drivable(task.problem, shorter):
                trimmed = shorter
    if trimmed is not plan:
        task.report(trimmed, keep=True)


def _value(task: Task, plan: Array) -> float:
    aim, cost = task.problem.aim, task.objective.route_cost(plan)
    clear_time = None if aim.ranks_by_cost else aim.clear_time(task.objective.route_vehicles(plan[np.newaxis])[0])
    return aim.value(cost, clear_time, task.uncontrolled.route_cost)
