"""Random changes to a plan. Each keeps the barrier limit."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from random import Random
from typing import TypeVar

from tron_nlp.methods.search.guide import Roulette
from tron_nlp.methods.search.plan import Plan, PlanSpace, edges, lowered, span

T = TypeVar("T")

# In how many of 47 draws each move is made. `compare/ablation.py` leaves out each in turn.
_WEIGHTS = {"_shift": 15, "_shift_many": 6, "_add": 11, "_hand_over": 11, "_drop": 4}


class Moves:
    """With `standing`, barriers stand throughout, and moves only choose their roads."""

    def __init__(self, space: PlanSpace, nearby: Roulette, rng: Random, hint_chance: float, standing: bool) -> None:
        self.space, self.nearby, self.rng = space, nearby, rng
        self._hint_chance, self._standing = hint_chance, standing
        self._moves: list[Callable[[Plan, Roulette | None], Plan]] = [
            getattr(self, name)
            for name, weight in _WEIGHTS.items()
            if not (standing and name.startswith("_shift"))
            for _ in range(weight)
        ]

    def neighbour(self, plan: Plan, hints: Roulette | None) -> Plan:
        return self._pick(self._moves)(plan, hints) if plan else self._add(plan, hints)

    def simplifications(self, plan: Plan) -> Iterator[Plan]:
        """The plan with one stretch of one road, up or down, turned over; or with one road left open."""
        for road, times in plan.items():
            if len(edges(times)) > 2:
                yield lowered(plan, road, times)
            for first, end in pairwise(sorted({0, *edges(times), self.space.intervals})):
                if times >> first & 1:
                    yield lowered(plan, road, span(first, end))
                else:
                    yield self.space.raised(plan, road, span(first, end), self.rng)

    def _pick(self, options: Sequence[T]) -> T:
        """`Random.choice` takes four times as long."""
        return options[int(self.rng.random() * len(options))]

    def _time(self) -> int:
        """A time within the horizon; the cost is taken at the end, so half the draws crowd towards it."""
        rng, intervals = self.rng, self.space.intervals
        if rng.random() < 0.5:
            return int(rng.random() * (intervals + 1))
        return int((intervals + 1) * (1 - rng.random() ** 3)) % (intervals + 1)

    def _distance(self) -> int:
        """A shift of either sign, on any scale from one interval to half the horizon."""
        size = int((self.space.intervals / 2 + 1) ** self.rng.random())
        return size if self.rng.random() < 0.5 else -size

    def _clip(self, time: int) -> int:
        return min(max(time, 0), self.space.intervals)

    def _window(self, plan: Plan) -> tuple[int, int, int]:
        road = self._pick(list(plan))
        times = edges(plan[road])
        k = 2 * int(self.rng.random() * (len(times) // 2))
        return road, times[k], times[k + 1]

    def _part(self, first: int, end: int) -> int:
        """A window whole, or its head, its tail or a piece of it."""
        kind = self.rng.random()
        if self._standing or kind < 1 / 3:
            return span(first, end)
        cut = first + self._time() * (end - first - 1) // self.space.intervals
        if kind < 2 / 3:
            return span(cut, end)
        early, late = sorted((cut, first + self._time() * (end - first - 1) // self.space.intervals))
        return span(first, early + 1) if kind < 5 / 6 else span(early, late + 1)

    def _target(self, hints: Roulette | None) -> tuple[int, int, int]:
        roulette = hints if hints and self.rng.random() < self._hint_chance else self.nearby
        window = roulette.windows[road := roulette.draw(self.rng)]
        return (road, *window) if window and not self._standing else (road, 0, self.space.intervals)

    def _add(self, plan: Plan, hints: Roulette | None) -> Plan:
        road, first, end = self._target(hints)
        return self.space.raised(plan, road, self._part(first, end), self.rng)

    def _hand_over(self, plan: Plan, hints: Roulette | None) -> Plan:
        """A crew spends a window, or part of it, on another road."""
        donor, first, end = self._window(plan)
        times = self._part(first, end)
        return self.space.raised(lowered(plan, donor, times), self._target(hints)[0], times, self.rng)

    def _drop(self, plan: Plan, hints: Roulette | None) -> Plan:
        road, first, end = self._window(plan)
        return lowered(plan, road, span(first, end))

    def _shift(self, plan: Plan, hints: Roulette | None) -> Plan:
        """One end of a window moves. A window that grows takes its crew from the barrier beside it in time."""
        road, first, end = self._window(plan)
        edge, inwards = (first, 1) if self.rng.random() < 0.5 else (end, -1)
        to = self._clip(edge + self._distance())
        times = span(min(edge, to), max(edge, to))
        if (to - edge) * inwards >= 0:
            return lowered(plan, road, times & span(first, end))
        before, after = 1 << edge >> 1, 1 << edge
        outside = before if inwards > 0 else after
        partners = [other for other, up in plan.items() if up & (before | after) == outside]
        return self.space.raised(plan, road, times, self.rng, self._pick(partners) if partners else None)

    def _shift_many(self, plan: Plan, hints: Roulette | None) -> Plan:
        """All switches between two times move together: time is taken out at one and put in at the other."""
        intervals = self.space.intervals
        length = abs(self._distance())
        if length >= intervals:
            return plan
        out, into = (min(self._time(), intervals - length) for _ in range(2))
        before_out, before_into, filling = span(0, out), span(0, into), span(into, into + length)
        changed, copied = {}, 1 << max(into - 1, 0)
        for road, up in plan.items():
            up = up & before_out | up >> (out + length) << out
            if up := up & before_into | (filling if up & copied else 0) | up >> into << (into + length):
                changed[road] = up
        return changed
