"""Whether what holds on the smoothed model also holds on the exact one."""

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp.level import Level

_NOTABLE = 0.01  # of the cost of doing nothing
_STEPS = 1.0, 0.3, 0.1, 0.03  # the largest change of a control


def costs(level: Level, control: Array) -> tuple[float, float]:
    """The route cost on the level's mesh: smoothed, and exact."""
    smoothed, exact = (level.task.objective_for(level.problem, smoothing=eta) for eta in (level.smoothing, 0))
    return smoothed.route_cost(control), exact.route_cost(control)


def doubts(level: Level, control: Array, stationary: bool) -> list[str]:
    """Sentences for the result, about the point at which the last level ended."""
    smoothed, exact = costs(level, control)
    said = []
    if abs(smoothed - exact) > _NOTABLE * level.unit:
        said.append(f"Its smoothed cost is {smoothed:.3g}, but the exact one is {exact:.3g}.")
    if stationary and (gain := _exact_gain(level, control)) > _NOTABLE * level.unit:
        said.append(f"It is stationary only for the smoothed model: one step lowers the exact objective by {gain:.3g}.")
    return said


def _exact_gain(level: Level, control: Array) -> float:
    """The most that a step against the exact gradient gains. It is only looked at, and never reported."""
    objective = level.task.objective
    value, gradient = objective.value_and_gradient(control)
    downhill = np.where(gradient > 0, control, 1 - control) * -gradient * level.problem.controlled
    if not (largest := np.abs(downhill).max()):
        return 0.0
    return value - min(objective.value(level.target.feasible(control + step / largest * downhill)) for step in _STEPS)
