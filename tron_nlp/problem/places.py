"""Where things are: nodes on the map, and barriers and signals in words."""

import heapq
import math
from collections import defaultdict
from functools import cached_property

from tron_nlp.problem.network import Point, Road
from tron_nlp.problem.problem import Problem

EARTH_RADIUS = 6_371_009  # metres, the mean

_MOST_CROSS_STREETS = 2
_MOST_SEARCHED = 200  # nodes; a crossing beyond them is no help in finding a place
_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def known_positions(problem: Problem) -> dict[str, Point]:
    """The case's positions, and for other nodes the end of a shape that meets them."""
    shaped = [road for road in problem.roads if road.shape]
    ends = {node: road.shape[end] for road in shaped for node, end in ((road.start, 0), (road.end, -1))}
    return ends | dict(problem.positions)


class Landmarks:
    """Tells where a barrier or a signal is: at a crossing of named streets, or at a distance from the nearest."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def point(self, road: Road) -> Point | None:
        """Of its start, in the case's coordinates, if it has any there."""
        return road.shape[0] if road.shape else self._positions.get(road.start)

    def end_point(self, road: Road) -> Point | None:
        return road.shape[-1] if road.shape else self._positions.get(road.end)

    def words(self, road: Road) -> str:
        """Of its barrier: "Mill Lane at High Street, towards Station Road". Ids stand in where names are missing."""
        text, towards = self._on(road, road.start), self._streets(road.end, road.name)
        if towards not in text:
            return f"{text}, towards {towards}"
        heading = self._compass(self.point(road), road.shape[1] if road.shape[1:] else self.end_point(road))
        return f"{text}, heading {heading}" if heading else text

    def signal_words(self, road: Road) -> str:
        """Of the signal at its end: "Mill Lane at High Street, for traffic heading north"."""
        text, origin = self._on(road, road.end), self._streets(road.start, road.name)
        if heading := self._compass(road.shape[-2] if road.shape[1:] else self.point(road), self.end_point(road)):
            return f"{text}, for traffic heading {heading}"
        return text if origin in text else f"{text}, for traffic from {origin}"

    def route_ends(self) -> tuple[str, str]:
        """As the user named them, or else by the streets there."""
        problem = self._problem
        first, last = (problem.roads[problem.route[end]] for end in (0, -1))
        return problem.map.origin or self._on(first, first.start), problem.map.destination or self._on(last, last.end)

    def node_words(self, node: str, on: Road | None = None) -> str:
        """Such as "at High Street" or "400 m east of Ash Lane", to follow the name of the road that it is `on`."""
        own, names = on.name if on else "", self._names(node)
        if node in self._crossings:
            return f"at {self._streets(node, own)}"
        at = f"at {names[0]}" if names and not own else ""
        along = self._nearest_crossing(node, names[0]) if names else None
        if (found := along or self._nearest_crossing(node, None)) is None:
            return at or f"at junction {node}"
        distance, crossing, first = found
        streets = self._streets(crossing, names[0] if along else "")
        if self._problem.map.units != "si":
            return f"{at}, near {streets}".lstrip(", ")
        if compass := self._compass(self._positions.get(crossing), self._positions.get(node)):
            side = f"{compass} of"
        elif along and on and own:
            side = "before" if (first in (on.start, on.end)) == (node == on.start) else "after"
        else:
            side = "from"
        return f"{at}, {max(10, round(distance, -1)):,.0f} m {side} {streets}".lstrip(", ")

    def _on(self, road: Road, node: str) -> str:
        return f"{road.name or f'Road {road.id}'} {self.node_words(node, road)}"

    def _names(self, node: str) -> list[str]:
        return list(dict.fromkeys(road.name for road in self._roads[node] if road.name))

    def _streets(self, node: str, other_than: str) -> str:
        return " / ".join([name for name in self._names(node) if name != other_than][:_MOST_CROSS_STREETS])

    def _nearest_crossing(self, node: str, street: str | None) -> tuple[float, str, str] | None:
        """Along this street or else any, either way: its distance, its node, and the first node on the way there."""
        queue, seen = [(0.0, node, node)], set[str]()
        while queue and self._crossings and len(seen) < _MOST_SEARCHED:
            distance, here, first = heapq.heappop(queue)
            if here in self._crossings:
                return distance, here, first
            if here not in seen:
                seen.add(here)
                for road in self._roads[here]:
                    if street in (None, road.name):
                        there = road.end if road.start == here else road.start
                        heapq.heappush(queue, (distance + road.length, there, there if here == node else first))
        return None

    def _compass(self, start: Point | None, end: Point | None) -> str:
        """Only degrees tell where north is."""
        if self._problem.map.coordinates != "lonlat" or start is None or end is None or start == end:
            return ""
        east = ((end[0] - start[0] + 180) % 360 - 180) * math.cos(math.radians(start[1]))
        return _COMPASS[round(math.atan2(end[1] - start[1], east) / (math.pi / 4)) % 8]

    @cached_property
    def _crossings(self) -> set[str]:
        return {node for node in self._roads if len(self._names(node)) > 1}

    @cached_property
    def _roads(self) -> dict[str, list[Road]]:
        """By the nodes that they touch."""
        roads = defaultdict(list)
        for road in self._problem.roads:
            roads[road.start].append(road)
            roads[road.end].append(road)
        return roads

    @cached_property
    def _positions(self) -> dict[str, Point]:
        return known_positions(self._problem)
