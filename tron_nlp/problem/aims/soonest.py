"""The aim "soonest": the earliest time from which the route is clear for `hold`."""

from collections.abc import Callable

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.problem.aims.aim import Aim, Bound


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
