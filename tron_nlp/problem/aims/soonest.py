"""The aim "soonest": the earliest time from which the route is clear for `hold`."""

from collections.abc import Callable

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.problem.aims.aim import CLEAR_VEHICLES, Aim, Bound
from tron_nlp.problem.aims.wording import Achieved, Headline


class Soonest(Aim):
    running, ranks_by_cost, value_name = True, False, "clear time"

    @property
    def step_weights(self) -> Array:
        return np.append(0.0, np.full(self.mesh.steps, 1 / self.mesh.steps))

    @property
    def hold(self) -> float:
        return self.goal.hold

    def value(self, route_cost: float, clear_time: float | None, uncontrolled_cost: float) -> float:
        """A route that is never clear is later than every clear one, and the later the more vehicles stay on it."""
        return self.goal.horizon * (1 + route_cost / (uncontrolled_cost or 1.0)) if clear_time is None else clear_time

    def bound(self, of_empty_route: Callable[[], Bound]) -> float:
        return self.departure(of_empty_route().clear_time)

    def departure(self, clear_time: float | None) -> float:
        return self.goal.horizon if clear_time is None else clear_time

    def shortfall(self, clear_time: float | None, vehicles_left: float) -> str:
        missed = f"The route is not cleared within the horizon: {vehicles_left:.3g} vehicles are left on it."
        return missed if clear_time is None else ""

    def peaks(self, vehicles: Array) -> Array:
        """Only for the states that have a whole hold after them."""
        peaks, covered, steps = vehicles, 0, self.hold_steps
        while covered < steps:
            reach = min(covered + 1, steps - covered)
            peaks, covered = np.maximum(peaks[..., :-reach], peaks[..., reach:]), covered + reach
        return peaks

    def headlines(self, got: Achieved) -> list[Headline]:
        text, detail = self.times.text, ""
        if got.clear_time is not None:
            detail = f"and for {text(self.hold)} at least" if self.hold else "for the first time"
        elif self._clears_too_late(got):
            detail = f"clear at time {text(self.goal.horizon)}, too late to stay so for {text(self.hold)}"
        lines = [self._clear_headline(got, detail), self._cost_headline(got, "the mean over time, ")]
        if got.lower_bound is not None:
            proved = "no plan within the limit clears it sooner"
            if self._is_hopeless(got):
                proved = "no plan clears the route in time"
            elif got.clear_time is not None and got.keeps_limit:
                proved += f"; the gap is {text(got.clear_time - got.lower_bound)}"
            lines.append(Headline("Lower bound", text(got.lower_bound), proved))
        return lines

    def _clearing(self, got: Achieved) -> str:
        if self._clears_too_late(got):
            horizon, hold = map(self.times.duration, (self.goal.horizon, self.hold))
            return f"the route clears too late: it is clear after {horizon}, but not yet for {hold}. Plan for longer."
        return super()._clearing(got) + " No plan can clear it in time." * self._is_hopeless(got)

    def _clears_too_late(self, got: Achieved) -> bool:
        return got.clear_time is None and self.has_units and got.vehicles_left <= CLEAR_VEHICLES

    def _is_hopeless(self, got: Achieved) -> bool:
        return got.clear_time is None and (got.lower_bound or 0) >= self.goal.horizon
