"""The levels of an IPOPT solve, from a coarse mesh and a wide smoothing to the problem itself."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp import reduced
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.methods.nlp.level import Level, Start, resampled
from tron_nlp.methods.nlp.run import Solution, check_options
from tron_nlp.methods.nlp.settings import NlpSettings
from tron_nlp.problem.control import cut_to_limit
from tron_nlp.problem.problem import Problem, with_cells
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task

_COARSENING = 4
_FEWEST_CELLS = 5  # with fewer, numerical diffusion hides the queues that a plan must manage
_LONG_INTERVALS = 30
_START_ITERATIONS, _LONG_ITERATIONS, _FINE_ITERATIONS = 80, 500, 100
_LONG_MEMORY = 20
_CENTRE_MU, _LIMITED_MU, _SHUT_MU, _WARM_MU = 1e-2, 1e-3, 1e-6, 1e-8
_AJAR = 0.05  # traffic must leak past a barrier for the roads behind it to have a gradient
_NARROWING = 4  # the most by which η falls from one level to the next
_SNAP = 1e-2


def solve(
    task: Task,
    settings: NlpSettings,
    finish: Callable[[Level, Start], Solution] | None = None,
    follow: Callable[[Array], object] | None = None,
    approach: Callable[[Level, NlpSettings, Start | None], Start] | None = None,
) -> Status:
    """Run the levels on the controls alone, then `finish` from their result.

    `follow` stands in for `task.report`, and `approach` for all the levels before the last.
    """
    follow = follow or task.report
    controls = Controls.of(task.problem, settings.barrier_limit)
    with task.setting_up():
        check_options("ipopt", {"ipopt": settings.ipopt}, "ipopt")
    start = Start(controls.feasible(task.initial_control))
    follow(start.control)
    if not controls.size * controls.highest:
        task.message = "No barrier can be raised."
        return Status.CONVERGED

    last = Level(
        task,
        controls,
        settings.smoothing,
        _WARM_MU,
        settings.tolerance,
        settings.max_iterations,
        settings.ipopt,
        follow,
    )
    if settings.continuation and approach:
        start = approach(last, settings, start if task.warm_start else None)
    elif settings.continuation:
        found = _on_long_intervals(last, settings, start if task.warm_start else None)
        start = best(last, [start, found]) if task.warm_start else found
        if finish:
            start = descend(replace(last, max_iterations=_FINE_ITERATIONS), start)
    elif not task.warm_start:
        last, start = next(starts(last, 1))

    solution = (finish or reduced.solve)(last, start)
    _conclude(last, solution)
    task.message = f"{solution.status.message} The last stage ended with {solution.ending}."
    if approach:
        task.message += f" Iterations by stage: {' + '.join(map(str, last.iterations))}."
    return solution.status


def _on_long_intervals(last: Level, settings: NlpSettings, start: Start | None) -> Start:
    """The cheap levels, which aim below the tolerance to spare the dear ones."""
    long = replace(last.on(_with_long_intervals(last.controls.problem)), tolerance=last.tolerance / 10)
    widest = max(settings.initial_smoothing, last.smoothing)
    if start is None:
        coarse = long.on(_with_fewer_cells(long.controls.problem))
        attempts = starts(replace(coarse, smoothing=widest, max_iterations=_START_ITERATIONS), settings.starts)
        start = best(long, (descend(*attempt) for attempt in attempts))
    count = max(1, math.ceil(math.log(widest / last.smoothing, _NARROWING)))
    for smoothing in np.geomspace(widest, last.smoothing, count + 1)[1:].tolist():
        start = descend(replace(long, smoothing=smoothing, max_iterations=_LONG_ITERATIONS, memory=_LONG_MEMORY), start)
    return start


def best(level: Level, points: Iterable[Start]) -> Start:
    """The point of least exact objective on the level's mesh."""
    problem = level.controls.problem
    objective = level.task.objective_for(problem)
    return min(points, key=lambda point: objective.value(resampled(point.control, problem)))


def starts(level: Level, count: int) -> Iterator[tuple[Level, Start]]:
    """The centre of the bounds, then random controls that nearly shut as many roads as may be shut."""
    problem, rng = level.problem, np.random.default_rng(level.task.seed)
    yield replace(level, mu=_CENTRE_MU), Start(np.where(problem.controlled, 0.5, 0.0)[np.newaxis])
    for _ in range(count - 1):
        shut = rng.uniform(1 - _AJAR, 1, (1, len(problem.roads))) * problem.controlled
        if level.controls.constrained:
            yield replace(level, mu=_LIMITED_MU), Start(cut_to_limit(problem, shut))
        else:
            yield replace(level, mu=_SHUT_MU, cautious=True), Start(shut)


def descend(level: Level, start: Start, method: Callable[[Level, Start], Solution] | None = None) -> Start:
    solution = (method or reduced.solve)(level, start)
    _conclude(level, solution)
    return Start(level.controls.feasible(level.controls.unpack(solution.x)), solution.multipliers)


def _with_long_intervals(problem: Problem) -> Problem:
    if problem.mesh.intervals <= _LONG_INTERVALS:
        return problem
    return problem.with_settings(control_interval=problem.goal.horizon / _LONG_INTERVALS)


def _with_fewer_cells(problem: Problem) -> Problem:
    roads = (with_cells(road, max(road.cells // _COARSENING, min(road.cells, _FEWEST_CELLS))) for road in problem.roads)
    return replace(problem, roads=tuple(roads))


def _conclude(level: Level, solution: Solution) -> None:
    """Report the result on its bounds: an interior-point method stops just short, where a barrier still leaks."""
    if solution.iterations is not None:
        level.iterations.append(solution.iterations)
    x = solution.x[: level.controls.size]
    if np.isfinite(x).all():
        level.report(np.where(np.abs(x - x.round()) < _SNAP, x.round(), x))
