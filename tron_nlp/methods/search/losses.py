"""What a round of the search asks of a plan in one traffic state: a loss, and where its gradient comes from."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files.schema import Array
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.objective import Objective

_LATENESS = 0.3  # the loss for each factor of e by which the route misses being clear; a deadline's worth is 1
_ROUNDING = 1e-9
_JUST_IN_TIME = 1 - _ROUNDING
_TINY = 1e-300


@dataclass(frozen=True)
class Loss:
    """The route cost."""

    def steps(self, problem: Problem) -> int:
        """How far it looks."""
        return problem.mesh.steps

    def of(self, objective: Objective, controls: NDArray[np.bool_]) -> Array:
        """One value, at least 0, for each control."""
        return objective.route_costs(controls).clip(0)

    def gradient(self, objective: Objective, control: Array) -> Array:
        """Of a cost that falls when the loss does."""
        return objective.route_cost_and_gradient(control)[1]

    def of_value(self, value: float) -> float:
        """The loss of a plan that the aim ranks by this value."""
        return value

    def resolution(self, problem: Problem) -> float:
        """Losses that are nearer than this may be ranked alike."""
        return 0.0

    def fails(self, loss: float) -> bool:
        """Whether a plan with this loss misses the aim."""
        return False

    def within_reach(self, reach: float | None, best: float, bound: float, problem: Problem) -> "Loss":
        """What a round minimises, given the best loss so far and the lower bound."""
        return self


@dataclass(frozen=True)
class ClearTime(Loss):
    """The time at which the route is clear, over `deadline`. Past the deadline it is 1 plus a measure of the miss.

    That measure is the route's best moment, which leads a search towards clearing it. With `at_horizon` it is what
    is left in the end, which is the aim's own order among plans that fail.
    """

    deadline: float
    at_horizon: bool = False

    def steps(self, problem: Problem) -> int:
        return min(
            math.ceil(self.deadline / problem.mesh.time_step - _ROUNDING) + problem.aim.hold_steps, problem.mesh.steps
        )

    def of(self, objective: Objective, controls: NDArray[np.bool_]) -> Array:
        fill, peaks = self._fill(objective, controls)
        plans, first = np.arange(len(peaks)), (peaks <= 1).argmax(axis=1)
        after, before = peaks[plans, first], peaks[plans, np.maximum(first - 1, 0)]
        early = (1 - after) / np.maximum(before - after, _TINY)  # where in its last step it crossed the level
        time = (first - early).clip(0) * objective.problem.mesh.time_step
        missed = np.log1p(fill[:, -1]) if self.at_horizon else np.log(peaks.min(axis=1).clip(1))
        return np.where(after <= 1, np.minimum(time / self.deadline, _JUST_IN_TIME), 1 + _LATENESS * missed)

    def gradient(self, objective: Objective, control: Array) -> Array:
        """Of the vehicles on the route in the hold that comes nearest to being clear, before the first that is."""
        (fill,), (peaks,) = self._fill(objective, control[np.newaxis] > 0)
        factors = np.zeros(len(fill))
        clear = np.flatnonzero(peaks <= 1)
        if self.at_horizon and not clear.size:
            factors[-1] = 1
            return objective.weighted_gradient(control, factors)
        first = max(int(clear[0]) - 1, 1) if clear.size else max(int(peaks.argmin()), 1)
        end = first + objective.problem.aim.hold_steps + 1
        factors[first:end] = fill[first:end]
        return objective.weighted_gradient(control, factors[:end])

    def of_value(self, value: float) -> float:
        return min(value / self.deadline, 1)

    def resolution(self, problem: Problem) -> float:
        return problem.mesh.time_step / self.deadline

    def fails(self, loss: float) -> bool:
        return loss >= 1

    def within_reach(self, reach: float | None, best: float, bound: float, problem: Problem) -> Loss:
        """A route often clears early or hardly at all, and short deadlines are cheap: so they grow geometrically."""
        if reach is None and self.fails(best):  # restarts try to clear the route; this leaves fewer vehicles
            return self
        latest, reach = min(best, 1), reach or 1.0
        earliest = min(max(bound, 1 / problem.mesh.intervals), latest)
        deadline = self.deadline * earliest ** (1 - reach) * latest**reach
        return ClearTime(min(deadline + problem.mesh.time_step, self.deadline))

    def _fill(self, objective: Objective, controls: NDArray[np.bool_]) -> tuple[Array, Array]:
        """The vehicles over time as multiples of what a clear route holds, and their peaks over each hold."""
        problem = objective.problem
        vehicles = objective.route_vehicles(controls, self.steps(problem)).clip(0)
        fill = vehicles / np.maximum(problem.aim.clear_level(vehicles), _TINY)
        return fill, problem.aim.peaks(fill)


def loss_of_aim(problem: Problem) -> Loss:
    """The loss by which plans are finally judged."""
    if problem.aim.ranks_by_cost:
        return Loss()
    return ClearTime(max(problem.goal.horizon - problem.goal.hold, problem.mesh.time_step), at_horizon=True)
