"""Signals and signs. Mappers put them on a junction's node, or at the stop line some metres before it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from itertools import pairwise

from tron_nlp.importers.formats.osm_tags import Tags
from tron_nlp.importers.graph.geometry import distance
from tron_nlp.importers.graph.streets import Control, Link, Streets, by_node
from tron_nlp.problem.network import Point

_REACH = 40.0  # metres from a stop line to the middle of a large junction
_SELDOM_RED = ("blinker", "blink_mode", "continuous_green", "emergency")


@dataclass(frozen=True)
class Sign:
    control: Control
    direction: str  # along its way: forward, backward, or anything else for both
    all_ways: bool  # whether, on a junction, it binds the major road too


def sign(tags: Tags) -> Sign | None:
    kind = tags.get("highway")
    if kind == "traffic_signals" and tags.get("traffic_signals") not in _SELDOM_RED:
        return Sign("signal", tags.get("traffic_signals:direction") or tags.get("direction", ""), True)
    if kind in ("stop", "give_way", "mini_roundabout"):
        return Sign("yield", tags.get("direction", ""), kind == "mini_roundabout" or tags.get("stop") == "all")
    return None


def with_controls(streets: Streets, signs: Mapping[Point, Sign], backward: Set[str]) -> Streets:
    """Give each sign to the links that reach its junction past it. `backward` holds the links against their way."""
    if not signs:
        return streets
    links = [link for link in streets.links if not link.door_only]
    arriving, leaving = by_node(links)
    junctions = {node for node in list(arriving) if _is_junction(arriving[node], leaving[node])}
    controls: dict[str, Control] = {}
    approaches: dict[Point, list[tuple[float, Link]]] = defaultdict(list)
    for link in links:
        if link.end not in junctions or not (line := streets.line(link)):
            continue
        if found := signs.get(line[-1]):
            ranks = [other.rank for other in arriving[link.end]]
            if found.all_ways or (not link.roundabout and (link.rank < max(ranks) or min(ranks) == max(ranks))):
                controls[link.id] = found.control
        for gap, point, passed in _upstream(streets, link, arriving, junctions):
            if point in signs and _faces(signs[point], passed, backward):
                approaches[point].append((gap, link))
    for point, candidates in approaches.items():
        link = min(candidates, key=lambda candidate: candidate[0])[1]
        if controls.get(link.id) != "signal":
            controls[link.id] = signs[point].control
    for link in links:  # a signal between junctions, as at a crossing for pedestrians
        if link.end not in junctions and (line := streets.line(link)) and line[-1] not in approaches:
            found = signs.get(line[-1])
            if found and found.control == "signal" and _faces(found, link, backward):
                controls[link.id] = "signal"
    marked = [replace(link, control=controls[link.id]) if link.id in controls else link for link in streets.links]
    return replace(streets, links=marked)


def _is_junction(arriving: Sequence[Link], leaving: Sequence[Link]) -> bool:
    return len({link.start for link in arriving} | {link.end for link in leaving}) > 2 or len(arriving) > 2


def _faces(found: Sign, link: Link, backward: Set[str]) -> bool:
    return found.direction != ("forward" if link.id in backward else "backward")


def _upstream(
    streets: Streets, link: Link, arriving: Mapping[str, Sequence[Link]], junctions: Set[str]
) -> Iterator[tuple[float, Point, Link]]:
    """The points before a link's end, each with its distance and its link, as far as the junction before."""
    gap, seen = 0.0, set()
    while link.id not in seen:
        seen.add(link.id)
        line = streets.line(link)
        for after, point in pairwise(line[::-1][: -1 if link.start in junctions else None]):
            if (gap := gap + distance(after, point, streets.lonlat)) > _REACH:
                return
            yield gap, point, link
        before = [other for other in arriving[link.start] if not other.reverses(link)]
        if link.start in junctions or not before:
            return
        link = before[0]
