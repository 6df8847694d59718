"""Where a map's links stop at the rims of junctions, the way through a junction goes to the link after it."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from statistics import mean

from tron_nlp.importers.graph.streets import Link, Notes, Passage, RoadMap

_ACCELERATION = 2.6  # m/s², of SUMO's cars; braking is taken to be as hard


def with_junctions(road_map: RoadMap, notes: Notes) -> RoadMap:
    """A link gains the mean of its quickest ways in. The route's links gain the route's own, and its first none."""
    streets, route = road_map.streets, road_map.route
    ways_in = defaultdict(list)
    for (source, target), passage in streets.passages.items():
        if passage.length and target in road_map.turns.get(source, ()):
            ways_in[target].append(passage)
    for target, passages in ways_in.items():
        top = max(passage.speed for passage in passages)
        ways_in[target] = [passage for passage in passages if passage.speed == top]
    ways_in |= {first: [] for first in route[:1]}
    ways_in |= {turn[1]: [streets.passages[turn]] for turn in pairwise(route) if turn in streets.passages}
    links = [_with_way_in(link, ways_in[link.id]) for link in streets.links]
    notes.count(
        "Metres inside junctions, added to the roads after them", round(sum(link.in_junction for link in links))
    )
    return replace(road_map, streets=replace(streets, links=links))


def _with_way_in(link: Link, passages: list[Passage]) -> Link:
    """Slowing from v to the speed s of a bend, and speeding up again, loses (v − s)² / (a v)."""
    if not (inside := mean([passage.length for passage in passages] or [0])):
        return link
    speed = min(passages[0].speed or link.speed, link.speed)
    time = link.time + inside / speed + (link.speed - speed) ** 2 / (_ACCELERATION * link.speed)
    return replace(link, length=link.length + inside, speed=(link.length + inside) / time, in_junction=inside)
