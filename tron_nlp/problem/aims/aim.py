"""What an aim is. Where an aim says nothing else, all is judged at the horizon."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.problem.aims.wording import Achieved, Headline, TimeWords, number_text, vehicles_text
from tron_nlp.problem.mesh import Mesh
from tron_nlp.problem.sections import Goal

CLEAR_VEHICLES = 0.5  # with real units, a route is clear when it holds no more than this
CLEAR_FRACTION = 0.01  # without them, when it holds this part of the most that it ever held
_ROUNDING = 1e-9  # keeps a hold that is a whole number of steps on paper from gaining one


class Bound(NamedTuple):
    """No plan of barriers that keeps the limit, and that the crews can drive, has less than these."""

    route_cost: float
    vehicles_left: float
    clear_time: float | None  # None: no plan clears the route


@dataclass(frozen=True, eq=False)
class Aim:
    """The aim "horizon": the fewest vehicles on the route at the horizon."""

    goal: Goal
    mesh: Mesh
    has_units: bool
    free_drive: float  # along the empty route

    follows_ambulance: ClassVar[bool] = False  # whether the ambulance is in the model, and its trip is the route cost
    running: ClassVar[bool] = False  # whether the route cost is a mean over the steps, and not the last state's
    ranks_by_cost: ClassVar[bool] = True  # whether `value` is the route cost
    value_name: ClassVar[str] = "route cost"

    @property
    def step_weights(self) -> Array:
        """The factor of each state's cost in the route cost, from the start on."""
        return np.append(np.zeros(self.mesh.steps), 1.0)

    @property
    def hold(self) -> float | None:
        """For how long the route must stay clear. None: until the horizon."""
        return None

    @property
    def hold_steps(self) -> int:
        return math.ceil((self.hold or 0) / self.mesh.time_step - _ROUNDING)

    def value(self, route_cost: float, clear_time: float | None, uncontrolled_cost: float) -> float:
        """The one number by which plans are ranked."""
        return route_cost

    def bound(self, of_empty_route: Callable[[], Bound]) -> float:
        """What no plan's value is below, given a way to bound the traffic on the route."""
        return of_empty_route().route_cost

    def departure(self, clear_time: float | None) -> float:
        """When the ambulance sets out."""
        return self.goal.horizon

    @property
    def earliest_departure(self) -> float:
        """When it may set out, if it does not wait for a clear route."""
        return self.departure(0.0)

    def shortfall(self, clear_time: float | None, vehicles_left: float) -> str:
        """A sentence for a plan that fails the aim; else nothing."""
        return ""

    def clear_level(self, vehicles: Array) -> Array:
        """The most that a clear route holds, for each row of vehicles over time; the last axis has length 1."""
        most: Array = vehicles.max(axis=-1, keepdims=True)
        return np.full_like(most, CLEAR_VEHICLES) if self.has_units else CLEAR_FRACTION * most

    def peaks(self, vehicles: Array) -> Array:
        """From each state on, the most vehicles within the time for which the route must stay clear."""
        return np.maximum.accumulate(vehicles[..., ::-1], axis=-1)[..., ::-1]

    def clear_steps(self, vehicles: Array) -> Array:
        """For each row of vehicles over time, the step from which the route is clear; infinite where it never is."""
        clear = self.peaks(vehicles) <= self.clear_level(vehicles)
        first: Array = np.where(clear, np.arange(clear.shape[-1]), np.inf).min(axis=-1, initial=np.inf)
        return first

    def clear_time(self, vehicles: Array) -> float | None:
        step = float(self.clear_steps(vehicles))
        return float(self.mesh.times[int(step)]) if np.isfinite(step) else None

    @property
    def times(self) -> TimeWords:
        return TimeWords(self.has_units, self.mesh.interval_length >= 1)

    def headlines(self, got: Achieved) -> list[Headline]:
        """The figures by which this aim judges a plan, the ranked one first."""
        lines = [self._cost_headline(got, ""), self._clear_headline(got, "")]
        if got.lower_bound is not None:
            gap = f"; the gap is {number_text(max(0.0, got.route_cost - got.lower_bound))}" * got.keeps_limit
            lines.append(
                Headline("Lower bound", number_text(got.lower_bound), f"no plan within the limit costs less{gap}")
            )
        return lines

    def outcome(self, got: Achieved) -> str:
        """For the sheet: what the plan achieves besides the ambulance's drive."""
        return f"This plan was made to empty the route. With its whole timetable, {self._clearing(got)}"

    def _clearing(self, got: Achieved) -> str:
        times, horizon = self.times, self.goal.horizon
        if got.clear_time is None:
            left = f"{vehicles_text(got.vehicles_left)} vehicles are left on it"
            return f"the route is still not clear after {times.duration(horizon)}: {left}."
        when = f"after {times.duration(got.clear_time)}" if got.clear_time else "from the start"
        until = horizon if self.hold is None else got.clear_time + self.hold
        return f"the route is clear {when}" + f", until {times.clock(until)} at least" * (until > got.clear_time) + "."

    def _cost_headline(self, got: Achieved, what: str) -> Headline:
        measure = "the sum of the route's densities, " * (self.goal.measure != "vehicles")
        against = f"against {number_text(got.uncontrolled_cost)} with no barriers"
        return Headline("Route cost", number_text(got.route_cost), measure + what + against)

    def _clear_headline(self, got: Achieved, detail: str) -> Headline:
        value = "Not in time" if got.clear_time is None else f"From {self.times.text(got.clear_time)}"
        left = f"{vehicles_text(got.vehicles_left)} vehicles on it at time {self.times.text(self.goal.horizon)}"
        return Headline("Route clear", value, detail or left)
