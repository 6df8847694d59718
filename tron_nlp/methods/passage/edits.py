"""The changes that the planner tries. Each gives one column of the control new times."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from tron_nlp.methods.search.plan import Plan, span, windows
from tron_nlp.problem.problem import Problem

Edit = tuple[int, int]  # a column, and its times

# Times are in beats, of which a drive on the empty route has about so many: some 10 s in a town.
_BEATS_IN_A_DRIVE = 10
_GREEN_LEADS = 1, 2, 3, 5, 8, 12, 18  # before the ambulance is due
_NEW_WINDOWS = (4, 0), (10, 0), (10, 4), (1000, 0)  # from and until so long before it is due
_SHIFTS = 1, 3


@dataclass(frozen=True, eq=False)
class Edits:
    """`columns` are those that a plan may use. The methods take the forecast for the plan, as `leaves`."""

    problem: Problem
    columns: frozenset[int]

    @cached_property
    def beat(self) -> int:
        """In control intervals."""
        return max(1, round(self.problem.aim.free_drive / _BEATS_IN_A_DRIVE / self.problem.mesh.interval_length))

    @cached_property
    def rings(self) -> list[dict[int, int]]:
        """The route's roads, those that meet them, and so on. Each has the place on the route that is nearest to it:
        k is the start of the route's road k."""
        problem, at_node = self.problem, defaultdict(list)
        for index, road in enumerate(problem.roads):
            at_node[road.start].append(index)
            at_node[road.end].append(index)
        ring = {road: k for k, road in enumerate(problem.route)}
        nodes = {problem.roads[road].end: k + 1 for road, k in ring.items()}
        nodes |= {problem.roads[road].start: k for road, k in ring.items()}
        rings, seen = [], set(ring)
        while ring:
            rings.append(ring)
            ring = {road: place for node, place in nodes.items() for road in at_node[node] if road not in seen}
            seen.update(ring)
            nodes = {node: ring[k] for k in ring for node in (problem.roads[k].start, problem.roads[k].end)}
        return rings

    def retimings(self, plan: Plan, leaves: Sequence[float]) -> Iterator[Edit]:
        """Other starts for the route's greens; and for every measure, its end or none of it."""
        intervals, green_of, on_route = self.problem.mesh.intervals, self.problem.columns.green_of, set()
        for road, due in zip(self.problem.route, self._dues(leaves)[1:], strict=True):
            if (column := green_of.get(road, -1)) in self.columns:
                on_route.add(column)
                for lead in _GREEN_LEADS:
                    yield column, span(max(0, due - lead * self.beat), intervals)
        shifts = sorted({sign * size * unit for sign in (-1, 1) for size in _SHIFTS for unit in (1, self.beat)})
        for column, times in plan.items():
            for first, end in windows(times):
                others = times & ~span(first, end)
                yield column, others
                for shift in shifts:
                    yield column, others | span(max(0, first + shift), end)
                    if column not in on_route:
                        yield column, others | span(first, min(max(0, end + shift), intervals))

    def additions(self, plan: Plan, leaves: Sequence[float], ring: int) -> Iterator[Edit]:
        """New barriers in a ring, and new greens off the route."""
        dues, green_of = self._dues(leaves), self.problem.columns.green_of
        for road, place in (self.rings[ring] if ring < len(self.rings) else {}).items():
            for column in self.columns & {road, green_of.get(road, -1) if ring else -1}:
                due = dues[place] + (column != road)
                for lead, early in _NEW_WINDOWS:
                    window = span(max(0, due - lead * self.beat), min(due - early * self.beat, dues[-1]))
                    yield column, plan.get(column, 0) | window

    def flips(self, plan: Plan) -> Iterator[Edit]:
        connected = {road for ring in self.rings for road in ring}
        for column in (column for column in self.columns if self.problem.columns[column].road in connected):
            for interval in range(self.problem.mesh.intervals):
                yield column, plan.get(column, 0) ^ 1 << interval

    def _dues(self, leaves: Sequence[float]) -> list[int]:
        """The switching time nearest to that at which the ambulance is at each place."""
        mesh = self.problem.mesh
        times = self.problem.goal.depart, *leaves
        return [min(round(time / mesh.interval_length), mesh.intervals) for time in times]
