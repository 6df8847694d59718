"""The starts of a continuation, each with the levels that it passes on the roughest mesh."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tron_nlp.methods.nlp.level import STIFF, Level, Start
from tron_nlp.problem.control import peak_barriers

_CENTRE_MU, _LIMITED_MU, _SHUT_MU = 1e-2, 1e-3, 1e-5
_AJAR = 0.05  # traffic must leak past a barrier for the roads behind it to have a gradient
_FIRST_PRICE = 2e-3  # the first weight of the staffing penalty, in its unit, times the first excess
_TIGHTENING, _TIGHTENING_ITERATIONS = 10, 50


class Attempt(NamedTuple):
    start: Start
    levels: list[Level]


def centre(level: Level) -> Attempt:
    """u = 0.5, scaled down to a limit that is hard or nearly so."""
    controls = hardened(level).controls
    control = controls.feasible(np.where(level.problem.controlled, 0.5, 0.0)[np.newaxis])
    return Attempt(Start(control), [replace(level, mu=_LIMITED_MU if controls.constrained else _CENTRE_MU)])


def cold(level: Level) -> Iterator[Attempt]:
    """The centre, and then random controls that nearly shut every road.

    A barrier on a congested road has no effect until it is nearly shut, so no gradient would lead to it from below.
    """
    yield centre(level)
    problem, rng = level.problem, np.random.default_rng(level.task.seed)
    while True:
        control = rng.uniform(0, _AJAR, (1, len(problem.columns)))
        barriers = problem.columns.barriers(control)
        barriers[:] = 1 - barriers
        yield _cautious(level, Start(control * problem.controlled))


def warm(level: Level, start: Start) -> Iterator[Attempt]:
    """Once drawn off its bounds, where the gradient often vanishes, and once kept near them."""
    yield Attempt(start, [replace(level, mu=_LIMITED_MU)])
    yield _cautious(level, Start(start.control.clip(0, 1 - _AJAR / 2)))


def _cautious(level: Level, start: Start) -> Attempt:
    """A start above the limit meets it by degrees, so that it loses first the barriers that do least."""
    level = replace(level, mu=_SHUT_MU, cautious=True)
    excess = peak_barriers(level.problem, start.control) - (level.problem.goal.max_barriers or 0)
    first, *others = *_loosened(level, excess), level
    return Attempt(start, [first, *(replace(other, max_iterations=_TIGHTENING_ITERATIONS) for other in others)])


def hardened(level: Level) -> Level:
    """With the constraint in the place of a penalty that is as good as one."""
    return replace(level, controls=replace(level.controls, constrained=True)) if level.stiff else level


def _loosened(level: Level, excess: float) -> Iterator[Level]:
    """The limit as a penalty, with a weight that grows from nearly nothing to nearly the level's own."""
    controls, unit = level.controls, level.staffing_unit
    if not controls.limited or excess <= 0:
        return
    first, last = _FIRST_PRICE / excess * unit, STIFF * unit if controls.constrained else controls.penalties.staffing
    steps = max(0, round(math.log(last / first, _TIGHTENING)))
    for weight in np.geomspace(first, last, steps + 1)[:-1].tolist():
        penalties = replace(controls.penalties, staffing=weight)
        yield replace(level, controls=replace(controls, penalties=penalties, constrained=False))
