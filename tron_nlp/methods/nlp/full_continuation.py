"""The levels of `ipopt-full` before the last: all on the full transcription, on coarser meshes."""

from dataclasses import dataclass, replace

from tron_nlp.methods.nlp import full
from tron_nlp.methods.nlp.continuation import best, descend, starts
from tron_nlp.methods.nlp.level import Level, Start
from tron_nlp.methods.nlp.settings import NlpSettings
from tron_nlp.problem.problem import with_cells


@dataclass(frozen=True)
class _Grade:
    cells: int  # the most on one road
    damping: float
    max_iterations: int  # a level only prepares the next, and need not converge


_ROUGH = _Grade(cells=5, damping=1e-3, max_iterations=60)  # with fewer cells, numerical diffusion hides the queues
_SHARP = _Grade(cells=10, damping=1e-4, max_iterations=20)  # long steps are cheap here, and gain the last digits
_ROUGH_TOLERANCE = 1e-4
_GIVEN_MU = 1e-3  # draws a given start off its bounds, where the gradient often vanishes
_LEAST_MU = 1e-8  # the same in the last two levels: a change would move every control that the cost leaves free


def approach(last: Level, settings: NlpSettings, start: Start | None) -> Start:
    """The start of the last level. A warm `start` competes with the result of each level, on the exact model."""
    widest = max(settings.initial_smoothing, last.smoothing)
    rough = replace(_on(_ROUGH, last), smoothing=widest, tolerance=max(_ROUGH_TOLERANCE, last.tolerance))
    given = [] if start is None else [start]
    attempts = starts(rough, settings.starts) if start is None else [(replace(rough, mu=_GIVEN_MU), start)]
    found = best(last, [*given, *(descend(*attempt, full.solve) for attempt in attempts)])
    found = descend(_on(_SHARP, last), found, full.solve)
    return best(last, [*given, found])


def damped(level: Level, damping: float) -> Level:
    return replace(level, damping=damping, mu=max(level.mu, _LEAST_MU))


def _on(grade: _Grade, last: Level) -> Level:
    problem = last.controls.problem
    roads = tuple(with_cells(road, min(road.cells, grade.cells)) for road in problem.roads)
    level = damped(last.on(replace(problem, roads=roads)), grade.damping)
    return replace(level, max_iterations=grade.max_iterations)
