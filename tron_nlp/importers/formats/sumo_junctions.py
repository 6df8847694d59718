"""The inside of SUMO's junctions: internal lanes, right of way and lights."""

from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass, field
from statistics import mean
from typing import NamedTuple
from xml.etree.ElementTree import Element

from tron_nlp.files.schema import within
from tron_nlp.importers.formats.xml_stream import attribute
from tron_nlp.importers.graph.streets import Passage, Phases, to_amount

_MOST_PARTS = 4  # a connection has one internal lane, or two where cars wait inside the junction
_to_index = within(-1, whole=True)


class _Connection(NamedTuple):
    turn: tuple[str, str]
    from_lane: str
    to_lane: str
    via: str
    classes: Set[str]
    stops: bool
    light: str
    letter: int


class _Lane(NamedTuple):
    length: float
    speed: float


@dataclass
class Junctions:
    """Takes the elements of a network in any order."""

    connections: dict[str, list[_Connection]] = field(default_factory=lambda: defaultdict(list))  # by their lane
    lights: dict[str, Phases] = field(default_factory=dict)
    _lanes: dict[str, _Lane] = field(default_factory=dict)
    _rules: list[tuple[list[str], list[str]]] = field(default_factory=list)  # a junction's lanes, and its responses

    def add_internal_edge(self, edge: Element) -> None:
        for lane in edge.findall("lane"):
            length, speed = (to_amount(lane.get(key, 0)) for key in ("length", "speed"))
            self._lanes[lane.get("id", "")] = _Lane(length, speed)

    def add_junction(self, junction: Element) -> None:
        if responses := [request.get("response", "") for request in junction.findall("request")]:
            self._rules.append((junction.get("incLanes", "").split(), responses))

    def add_light(self, logic: Element) -> None:
        """Of a light's several programs SUMO runs the last."""
        phases = [(to_amount(attribute(phase, "duration")), phase.get("state", "")) for phase in logic.findall("phase")]
        self.lights[attribute(logic, "id")] = phases

    def add_connection(self, element: Element, classes: Set[str]) -> None:
        source, target = attribute(element, "from"), attribute(element, "to")
        lane, letter = f"{source}_{element.get('fromLane')}", int(_to_index(element.get("linkIndex", -1)))
        connection = _Connection(
            turn=(source, target),
            from_lane=lane,
            to_lane=f"{target}_{element.get('toLane')}",
            via=element.get("via", ""),
            classes=classes,
            stops=element.get("state") in ("s", "w"),
            light=element.get("tl", "") if letter >= 0 else "",
            letter=letter,
        )
        if not target.startswith(":"):  # those onto walking areas have no request
            self.connections[lane].append(connection)

    def ways(self, kind: str, closed_lanes: Set[str]) -> dict[tuple[str, str], list[_Connection]]:
        """By turn, the connections that a class of vehicle may take."""
        by_turn = defaultdict(list)
        for lane, connections in self.connections.items():
            for way in connections:
                if kind in way.classes and lane[0] != ":" and closed_lanes.isdisjoint((lane, way.to_lane, way.via)):
                    by_turn[way.turn].append(way)
        return by_turn

    def passages(self, closed_lanes: Set[str]) -> tuple[dict[tuple[str, str], Passage], dict[tuple[str, str], float]]:
        """For each turn that cars may take: the way through, and the lanes that serve it."""
        by_turn = self.ways("passenger", closed_lanes)
        majors, passages, lanes = self._majors(), {}, {}
        for turn, ways in by_turn.items():
            insides = [self._inside(way) for way in ways]
            passages[turn] = Passage(
                length=mean(inside.length for inside in insides),
                speed=mean(inside.speed for inside in insides),
                yields_to=tuple(sorted(major for major in majors[turn] if major in by_turn and major[0] != turn[0])),
                stops=all(way.stops for way in ways),
                light=ways[0].light if all(way.light for way in ways) else "",
                letters=tuple(way.letter for way in ways),
            )
            lanes[turn] = float(min(len({way.from_lane for way in ways}), len({way.to_lane for way in ways})))
        return passages, lanes

    def _inside(self, way: _Connection) -> _Lane:
        parts, via = list[_Lane](), way.via
        while via in self._lanes and len(parts) < _MOST_PARTS:
            parts.append(self._lanes[via])
            via = next((onward.via for onward in self.connections.get(via, ())), "")
        return _Lane(sum(part.length for part in parts), min((part.speed for part in parts), default=0.0))

    def _majors(self) -> dict[tuple[str, str], set[tuple[str, str]]]:
        """Requests number a junction's connections lane by lane. A response marks the major ones, from the right."""
        majors: dict[tuple[str, str], set[tuple[str, str]]] = defaultdict(set)
        for lanes, responses in self._rules:
            ways = [way for lane in lanes for way in self.connections.get(lane, ())]
            for way, response in zip(ways, responses, strict=False):
                if "passenger" in way.classes:
                    majors[way.turn].update(
                        major.turn for major, bit in zip(ways, response[::-1], strict=False) if bit == "1"
                    )
        return majors
