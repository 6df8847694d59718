"""Controls: one value in [0, 1] for each control interval and column. At 1 a barrier is up, or a green held."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.schema import Array
from tron_nlp.problem.columns import MeasureKind
from tron_nlp.problem.problem import Problem

UP = 0.5  # a fractional barrier counts as up above this
BOUND_TOLERANCE = 1e-6  # what an NLP solver may overstep its bounds by


def shaped_control(problem: Problem, control: ArrayLike | None) -> Array:
    """An array of the control's shape from None (no barriers), a number, one row or a whole control."""
    try:
        array = np.asarray(0.0 if control is None else control, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"a control must be an array of numbers, not {shown(control)}") from None
    shape = problem.control_shape
    if array.shape == shape:
        return array
    if array.shape not in ((), shape[1:]):
        raise InputError(f"the control has shape {array.shape}; expected {shape}: (control intervals, columns)")
    return np.ascontiguousarray(np.broadcast_to(array, shape))


def as_control(problem: Problem, control: ArrayLike | None) -> Array:
    """A checked copy of a control. Roads that cannot be controlled stay open, whatever it says."""
    array = shaped_control(problem, control)
    if not (array.min() >= -BOUND_TOLERANCE and array.max() <= 1 + BOUND_TOLERANCE):
        interval, column = np.argwhere(~(np.abs(array - 0.5) <= 0.5 + BOUND_TOLERANCE))[0]
        raise InputError(
            f"the control of road {shown(problem.columns[column].title)} in interval {interval} "
            f"is {array[interval, column]}; it must lie in [0, 1]"
        )
    checked: Array = np.clip(array, 0, 1)
    checked[:, ~problem.controlled] = 0
    return checked


def peak_barriers(problem: Problem, control: Array) -> float:
    """The largest Σu at any time."""
    return float(problem.columns.barriers(control).sum(axis=1).max())


def keeps_limit(problem: Problem, control: Array) -> bool:
    """Whether Σu stays within the barrier limit, up to a solver's tolerance."""
    limit = problem.goal.max_barriers
    return limit is None or peak_barriers(problem, control) <= limit + BOUND_TOLERANCE


def is_binary(control: Array) -> bool:
    return bool(((control == 0) | (control == 1)).all())


def count_switches(control: Array) -> int:
    """How often a barrier goes up or comes down between one interval and the next."""
    up = control > UP
    return int(np.count_nonzero(up[1:] != up[:-1]))


def cut_to_limit(problem: Problem, control: Array) -> Array:
    """The control with only its `max_barriers` largest values at each time."""
    cut = control.copy()
    if problem.goal.max_barriers is not None:
        order = np.argsort(-problem.columns.barriers(control), axis=1, kind="stable")
        np.put_along_axis(cut, order[:, problem.goal.max_barriers :], 0.0, axis=1)
    return cut


@dataclass(frozen=True)
class Closure:
    """One line of a timetable. `strength` is the mean control meanwhile: 1 for a true barrier."""

    road: str
    name: str
    up: float
    down: float
    strength: float
    kind: MeasureKind = field(default="barrier", kw_only=True)


def timetable(problem: Problem, control: Array) -> list[Closure]:
    """The spans during which a barrier is up or a green is held, in order of time."""
    times = problem.mesh.interval_times
    closures = []
    for index in np.flatnonzero((control > UP).any(axis=0)):
        road, column = problem.roads[problem.columns[index].road], control[:, index]
        for up, down in np.flatnonzero(np.diff(column > UP, prepend=False, append=False)).reshape(-1, 2):
            strength = float(column[up:down].mean())
            closures.append(
                Closure(
                    road.id, road.name, float(times[up]), float(times[down]), strength, kind=problem.columns[index].kind
                )
            )
    return sorted(closures, key=lambda closure: closure.up)
