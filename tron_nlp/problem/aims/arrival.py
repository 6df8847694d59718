"""The aim "arrival": the least of the ambulance's drive plus the price of everyone else's delay."""

from collections.abc import Callable

from tron_nlp.problem.aims.aim import Aim, Bound
from tron_nlp.problem.aims.wording import Achieved, Headline, number_text


class Arrival(Aim):
    follows_ambulance, value_name = True, "drive plus priced delay"

    def bound(self, of_empty_route: Callable[[], Bound]) -> float:
        """The bound on the route's traffic holds for barriers alone, so it is not asked."""
        return self.free_drive

    def departure(self, clear_time: float | None) -> float:
        return self.goal.depart

    def headlines(self, got: Achieved) -> list[Headline]:
        price = number_text(self.goal.delay_price) + " s a vehicle-hour" * self.has_units
        against = f"the drive plus the delay at {price}; {number_text(got.uncontrolled_cost)} with nothing done"
        lines = [Headline("Route cost", number_text(got.route_cost), against)]
        if got.lower_bound is not None:
            lines.append(Headline("Lower bound", number_text(got.lower_bound), "no plan within the limit costs less"))
        return lines

    def outcome(self, got: Achieved) -> str:
        return ""
