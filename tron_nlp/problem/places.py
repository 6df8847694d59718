"""Where things are: nodes on the map, and barriers in words."""

import math
from collections import defaultdict
from functools import cached_property

from tron_nlp.problem.network import Point, Road
from tron_nlp.problem.problem import Problem

EARTH_RADIUS = 6_371_009  # metres, the mean

_MOST_CROSS_STREETS = 2
_NEAR = 2  # roads away
_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def known_positions(problem: Problem) -> dict[str, Point]:
    """The case's positions, and for other nodes the end of a shape that meets them."""
    shaped = [road for road in problem.roads if road.shape]
    ends = {node: road.shape[end] for road in shaped for node, end in ((road.start, 0), (road.end, -1))}
    return ends | dict(problem.positions)


class Landmarks:
    """Tells where a barrier stands, at the start of its road, by the streets around it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def point(self, road: Road) -> Point | None:
        """In the case's coordinates, if it has any there."""
        return road.shape[0] if road.shape else self._problem.positions.get(road.start) or self._ends.get(road.start)

    def words(self, road: Road) -> str:
        """Such as "Mill Lane at High Street, towards Station Road". Ids stand in where the map has no names."""
        towards = self._streets([road.end], other_than=road.name)
        text = f"{road.name or f'Road {road.id}'} {self.node_words(road.start, other_than=road.name)}"
        if towards in text and (heading := self._heading(road)):
            return f"{text}, heading {heading}"
        at = self._streets([road.start], other_than=road.name)
        return f"{text}, towards {towards}" if towards and towards != at else text

    def node_words(self, node: str, other_than: str = "") -> str:
        """At the streets that meet there, else near those a few junctions away, else at the node's id."""
        nodes = [node]
        for steps in range(_NEAR + 1):
            if streets := self._streets(nodes, other_than):
                return f"{'near' if steps else 'at'} {streets}"
            nodes = list(dict.fromkeys(end for n in nodes for road in self._roads[n] for end in (road.start, road.end)))
        return f"at junction {node}"

    def _streets(self, nodes: list[str], other_than: str) -> str:
        names = dict.fromkeys(road.name for node in nodes for road in self._roads[node])
        return " / ".join([name for name in names if name and name != other_than][:_MOST_CROSS_STREETS])

    def _heading(self, road: Road) -> str:
        """Only degrees tell where north is."""
        start, then = self.point(road), road.shape[1] if len(road.shape) > 1 else self._ends.get(road.end)
        if self._problem.map.coordinates != "lonlat" or start is None or then is None or start == then:
            return ""
        angle = math.atan2(then[1] - start[1], (then[0] - start[0]) * math.cos(math.radians(start[1])))
        return _COMPASS[round(angle / (math.pi / 4)) % 8]

    @cached_property
    def _roads(self) -> dict[str, list[Road]]:
        """By the nodes that they touch."""
        roads = defaultdict(list)
        for road in self._problem.roads:
            roads[road.start].append(road)
            roads[road.end].append(road)
        return roads

    @cached_property
    def _ends(self) -> dict[str, Point]:
        return known_positions(self._problem)
