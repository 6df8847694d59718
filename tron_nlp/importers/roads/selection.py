"""The route on a map, and the roads that are kept around it."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import pairwise

from tron_nlp.importers.graph.streets import Notes, Streets, Turns
from tron_nlp.importers.places.request import RouteRequest
from tron_nlp.importers.reading.road_map import RoadMap
from tron_nlp.importers.roads.cut import around
from tron_nlp.importers.roads.short_links import joined


@dataclass(frozen=True)
class Selection:
    """The links that become roads, and the ids of those on the route."""

    streets: Streets
    turns: Turns
    route: Sequence[str]
    road_of: Mapping[str, str]  # for each link of the map, the link that it became part of


def select(
    road_map: RoadMap, request: RouteRequest, least_time: float, notes: Notes, kept_nodes: Set[str] = frozenset()
) -> Selection:
    """Join links that take under `least_time` seconds, but not across `kept_nodes`, and cut the map to the radius."""
    streets, turns = road_map.streets, road_map.turns
    ends = set(kept_nodes)
    if request.places:
        by_id = {link.id: link for link in streets.links}
        ends |= {by_id[road_map.route[0]].start, by_id[road_map.route[-1]].end}
    streets, turns, road_of = joined(
        streets, turns, least_time, set(road_map.route if request.ids else ()), ends, notes
    )
    chosen = list(dict.fromkeys(road_of[road] for road in road_map.route))
    if request.ids:
        gaps = sum(second not in turns[first] for first, second in pairwise(chosen))
        notes.count("Places where a road of the route does not lead into the next", gaps)
    if request.radius:
        by_id = {link.id: link for link in streets.links}
        streets, turns = around(streets, turns, [by_id[road] for road in chosen], request.radius, notes)
    return Selection(streets, turns, chosen, road_of)
