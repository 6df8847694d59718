"""The levels of an IPOPT solve, from a coarse mesh and a wide smoothing to the problem itself."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp import reduced, starts
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.methods.nlp.level import Level, Method, Start
from tron_nlp.methods.nlp.meshes import short_ladder
from tron_nlp.methods.nlp.run import Solution, check_options
from tron_nlp.methods.nlp.settings import NlpSettings
from tron_nlp.methods.nlp.verdict import costs, doubts
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task

_START_ITERATIONS, _UNFINISHED_ITERATIONS = 150, 100
_WARM_MU = 0.001  # of the tolerance
_STARTS_SHARE = 0.4  # of a time limit
_NARROWING = 3  # the factor by which η falls
_SNAP = 1e-2
# Shares of the cost of doing nothing:
_NOTHING_LEFT = 1e-3  # no further start is tried
_AGREEMENT = 5e-3  # η falls no further


class Space(NamedTuple):
    """The variables that IPOPT sees."""

    method: Method
    meshes: Callable[[Problem], list[Problem]]
    iterations: int  # the most on a mesh between the first and the last


REDUCED = Space(reduced.solve, short_ladder, 500)


def solve(
    task: Task,
    settings: NlpSettings,
    space: Space = REDUCED,
    finish: Method | None = None,
    follow: Callable[[Array], object] | None = None,
) -> Status:
    """Run the levels in a `space`, and then any `finish` from their result. `follow` stands in for `task.report`."""
    follow, controls = follow or task.report, Controls.of(task.problem, settings.barrier_limit)
    with task.setting_up():
        check_options("ipopt", {"ipopt": settings.ipopt}, "ipopt")
    task.linear_solver = task.linear_solver or str(settings.ipopt.get("linear_solver", "mumps"))
    start = Start(controls.feasible(task.initial_control))
    follow(start.control)
    if not controls.highest.any():
        task.message = "No barrier can be raised."
        return Status.CONVERGED

    last = Level(
        task=task,
        target=controls,
        controls=controls,
        smoothing=settings.smoothing,
        mu=_WARM_MU * settings.tolerance,
        tolerance=settings.tolerance,
        max_iterations=settings.max_iterations,
        ipopt=settings.ipopt,
        follow=follow,
        unit=task.uncontrolled.route_cost or 1.0,
    )
    levels = _Levels(space, settings, last)
    if settings.continuation:
        last, start = levels.approach(Start(task.initial_control) if task.warm_start else None)
        if finish:
            prepared = replace(last, max_iterations=_UNFINISHED_ITERATIONS)
            start = last.start(levels.run(prepared, start))
        last, solution = levels.narrow(last, start, finish)
    else:
        if not task.warm_start:
            start, [last] = starts.centre(last)
        solution = levels.run(last, start, finish)
    sentences = [
        solution.status.message,
        f"The last stage ended with {solution.ending}, at a smoothing of {last.smoothing:.2g}.",
        *doubts(last, last.start(solution).control, solution.status == Status.CONVERGED),
        f"Iterations by stage: {' + '.join(map(str, levels.iterations))}.",
        f"Linear solver: {task.linear_solver}.",
    ]
    task.message = " ".join(sentences)
    return solution.status


class _Levels:
    def __init__(self, space: Space, settings: NlpSettings, last: Level) -> None:
        self._space, self._settings, self._last = space, settings, last
        self.iterations: list[int] = []  # those of all the starts count as one stage

    def approach(self, given: Start | None) -> tuple[Level, Start]:
        """The last level and its start. A `given` one competes with the result of each level before."""
        settings, last, rivals = self._settings, self._last, [] if given is None else [given]
        with last.task.setting_up():
            roughest, *finer = self._space.meshes(last.problem)
        early = replace(starts.hardened(last), max_iterations=self._space.iterations)
        widest = max(settings.initial_smoothing, last.smoothing)
        rough = replace(early.on(roughest), smoothing=widest, max_iterations=_START_ITERATIONS)
        attempts = islice(starts.cold(rough), settings.starts) if given is None else starts.warm(rough, given)
        start = self._best_of(attempts)
        for problem in finer[:-1]:
            start = min([start, *rivals], key=self._value)
            level = early.on(problem)
            if problem is finer[-2]:  # η falls where that is still cheap
                early, solution = self.narrow(level, start)
            else:
                solution = self.run(level, start)
            start = level.start(solution)
        return replace(last, smoothing=early.smoothing), min([start, *rivals], key=self._value)

    def narrow(self, level: Level, start: Start, method: Method | None = None) -> tuple[Level, Solution]:
        """Solve the level, and again with a smaller η for as long as the smoothed cost is far from the exact one."""
        least = self._settings.least_smoothing
        while True:
            solution = self.run(level, start, method)
            start = level.start(solution)
            if level.smoothing <= least or abs(np.subtract(*costs(level, start.control))) <= _AGREEMENT * level.unit:
                return level, solution
            level = replace(level, smoothing=max(least, level.smoothing / _NARROWING))

    def run(self, level: Level, start: Start, method: Method | None = None) -> Solution:
        """The result is also reported on its bounds: IPOPT stops just short, where a barrier still leaks."""
        solution = _persisting(method or self._space.method, level, start)
        self.iterations.append(solution.iterations)
        level.report(np.where(np.abs(solution.x - solution.x.round()) < _SNAP, solution.x.round(), solution.x))
        return solution

    def _best_of(self, attempts: Iterable[starts.Attempt]) -> Start:
        task, found = self._last.task, []
        reserve = (1 - _STARTS_SHARE) * task.time_left
        for start, levels in attempts:
            for level in levels:
                start = level.start(self.run(level, start))
            found.append((self._value(start), start))
            if found[-1][0] <= _NOTHING_LEFT * self._last.unit or task.time_left < reserve:
                break
        self.iterations = [sum(self.iterations)]
        return min(found, key=lambda pair: pair[0])[1]

    def _value(self, start: Start) -> float:
        return self._last.task.objective.value(self._last.on_target(start.control))


def _persisting(method: Method, level: Level, start: Start) -> Solution:
    """Where IPOPT gives up with iterations to spare, it starts again from its last control, simulated afresh."""
    most, used = level.ipopt.get("max_iter", level.max_iterations), 0
    while True:
        solution = method(replace(level, ipopt={**level.ipopt, "max_iter": most - used}), start)
        used += solution.iterations
        if not (solution.lost and solution.iterations and used < most):
            return replace(solution, iterations=used)
        start = level.start(solution)
