"""The stages of an IPOPT solve, from a coarse mesh and a wide smoothing to the problem itself."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tron_nlp.problem.problem import Problem, with_cells
from tron_nlp.problem.schema import Array
from tron_nlp.solvers import nlp_reduced
from tron_nlp.solvers.nlp_controls import Controls
from tron_nlp.solvers.nlp_run import Outcome, check_options
from tron_nlp.solvers.nlp_settings import NlpSettings
from tron_nlp.solvers.nlp_stage import Point, Stage, resampled
from tron_nlp.solvers.status import Status
from tron_nlp.solvers.task import Task

_COARSENING = 4
_FEWEST_CELLS = 5  # with fewer, numerical diffusion hides the queues that a plan must manage
_COARSE_INTERVALS = 30
_EARLY_ITERATIONS = 300
_COLD_MU, _NEAR_BOUND_MU, _WARM_MU = 1e-2, 1e-5, 1e-8
_STARTS = (0.5, _COLD_MU), (0.99, _NEAR_BOUND_MU), (0.01, _NEAR_BOUND_MU)  # every control's value, and μ
_SNAP = 1e-2


def solve(task: Task, settings: NlpSettings, finish: Callable[[Stage, Point], Outcome]) -> Status:
    """Run the early stages on the controls alone, and the last by `finish`."""
    problem, controls = task.problem, Controls.of(task.problem, settings.barrier_limit)
    with task.setting_up():
        check_options("ipopt", {"ipopt": settings.ipopt}, "ipopt")
    start = Point(controls.feasible(task.initial_control))
    task.report(start.control)
    if not controls.size * controls.highest:
        task.message = "No barrier can be raised."
        return Status.CONVERGED

    def stage(mesh: Problem, smoothing: float, mu: float = _WARM_MU) -> Stage:
        # Newton's method needs the corner of the variation rounded as much as those of the model.
        rounded = mesh.with_settings(variation_smoothing=max(mesh.penalties.variation_smoothing, smoothing))
        own = replace(controls, problem=rounded)
        return Stage(task, own, smoothing, mu, settings.tolerance, _EARLY_ITERATIONS, settings.ipopt)

    if settings.continuation:
        widest = max(settings.initial_smoothing, settings.smoothing)
        if not task.warm_start:
            long = _with_long_intervals(problem)
            coarse = _with_fewer_cells(long)
            ends = [_descend(stage(coarse, widest, mu), _uniform(coarse, level)) for level, mu in _STARTS]
            judge = task.objective_for(long)
            start = min(ends, key=lambda end: judge.value(resampled(end.control, long)))
            start = _descend(stage(long, math.sqrt(widest * settings.smoothing)), start)
        start = _descend(stage(problem, settings.smoothing), start)
    elif not task.warm_start:
        start = _uniform(problem, 0.5)

    mu = _WARM_MU if settings.continuation or task.warm_start else _COLD_MU
    last = replace(stage(problem, settings.smoothing, mu), max_iterations=settings.max_iterations)
    outcome = finish(last, start)
    if np.isfinite(outcome.x).all():
        task.report(controls.feasible(_snapped(controls.unpack(outcome.x))))
    task.message = f"{outcome.status.message} The last stage ended with {outcome.ending}."
    return outcome.status


def _descend(stage: Stage, start: Point) -> Point:
    outcome = nlp_reduced.solve(stage, start)
    return Point(stage.controls.feasible(stage.controls.unpack(outcome.x)), outcome.multipliers)


def _uniform(problem: Problem, level: float) -> Point:
    return Point(level * problem.controlled[np.newaxis])


def _with_long_intervals(problem: Problem) -> Problem:
    if problem.mesh.intervals <= _COARSE_INTERVALS:
        return problem
    return problem.with_settings(control_interval=problem.goal.horizon / _COARSE_INTERVALS)


def _with_fewer_cells(problem: Problem) -> Problem:
    roads = (with_cells(road, max(road.cells // _COARSENING, min(road.cells, _FEWEST_CELLS))) for road in problem.roads)
    return replace(problem, roads=tuple(roads))


def _snapped(control: Array) -> Array:
    """An interior-point method stops just short of the bounds, where a barrier still leaks."""
    nearest = control.round()
    return np.where(np.abs(control - nearest) < _SNAP, nearest, control)
