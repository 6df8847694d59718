"""What the annealing minimises: the logarithm of the loss, plus a price for what the crews must do."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from tron_nlp.methods.search.plan import Plan
from tron_nlp.methods.search.tuning import Tuning
from tron_nlp.model.systems import system_of
from tron_nlp.problem.problem import Problem

_NEGLIGIBLE_FRACTION = 1e-12  # of the cost with no barriers
_NEGLIGIBLE_VEHICLES = 1e-3  # with real units
_MARGIN = 0.5
_STREET_DOUBT = 1.0  # vehicles: a model of real streets is not sure of so many, so far smaller costs differ little
_ENSEMBLE_DOUBT = 3e-4  # of the cost with no barriers: a mean over some hundred states says nothing of less
_FEW_DECISIONS = 64  # a problem with no more intervals × roads has no room to chatter, and gets its true optimum
_PRICE_GROWTH = 4  # per factor of e gained, once the cost has fallen tenfold
_TENFOLD = math.log(10)
_SWITCH_SHARE = 0.125  # of a closure's price, for each of its ends that needs a crew to watch the clock
_TIME_WEIGHT = 4.0  # vehicles left fall about as this power of the time, so that one temperature suits both


def has_few_decisions(problem: Problem) -> bool:
    return bool(problem.mesh.intervals * problem.controlled.sum() <= _FEW_DECISIONS)


@dataclass(frozen=True, kw_only=True)
class Energy:
    intervals: int
    price: float  # of a closure, as a share of the loss
    reference: float = 1.0  # the loss with no barriers
    negligible: float = 1e-9  # losses below this are all alike
    doubt: float = 0.0  # added to every loss
    weight: float = 1.0  # of the logarithm
    growth: float = 0.0  # of the price, as the route empties

    @cached_property
    def with_margin(self) -> "Energy":
        """For a part of the network. It drops closures until the route is barely empty, and the whole may differ."""
        return replace(self, negligible=_MARGIN * self.negligible)

    def of(self, plan: Plan, loss: float) -> float:
        level = math.log((max(loss, self.negligible) + self.doubt) / (self.reference + self.negligible + self.doubt))
        price = self.price * (1 - self.growth * (level + _TENFOLD)) if level < -_TENFOLD else self.price
        return self.weight * level + price * sum(map(self._effort, plan.values()))

    @cached_property
    def _effort(self) -> Callable[[int], float]:
        """For one road: its closures, and a little for each switch."""
        inner = (1 << self.intervals) - 2

        @lru_cache(maxsize=4096)
        def effort(times: int) -> float:
            changes = times ^ times << 1
            return (0.5 - _SWITCH_SHARE) * changes.bit_count() + _SWITCH_SHARE * (changes & inner).bit_count()

        return effort


def energy_for(problem: Problem, free_cost: float, tuning: Tuning) -> Energy:
    """`free_cost` is the route cost with no barriers."""
    real = problem.map.units == "si" and problem.goal.measure == "vehicles"
    on_streets = real and system_of(problem).meant_for_streets
    price = max(
        tuning.street_window_price if on_streets else tuning.window_price,
        tuning.uncertain_window_price if problem.uncertainty else 0,
        0 if problem.aim.ranks_by_cost else _TIME_WEIGHT * tuning.window_time_price,
    )
    energy = Energy(intervals=problem.mesh.intervals, price=1e-12 if has_few_decisions(problem) else price)
    if not problem.aim.ranks_by_cost:
        return replace(energy, weight=_TIME_WEIGHT)
    negligible = _NEGLIGIBLE_VEHICLES if real else _NEGLIGIBLE_FRACTION * free_cost + 1e-300
    energy = replace(energy, reference=free_cost, negligible=negligible)
    if on_streets or problem.uncertainty:
        return replace(energy, doubt=_STREET_DOUBT if on_streets else _ENSEMBLE_DOUBT * free_cost)
    return replace(energy, growth=_PRICE_GROWTH)
