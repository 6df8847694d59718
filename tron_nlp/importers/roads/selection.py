"""The links that become roads: short ones are joined, and the map is cut around the route."""

import math
from collections.abc import Sequence, Set
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from tron_nlp.importers.formats.lengths import length_per_drawn
from tron_nlp.importers.graph.geometry import metres_per_degree
from tron_nlp.importers.graph.streets import Link, Notes, RoadMap, Streets
from tron_nlp.importers.places.request import RouteRequest
from tron_nlp.importers.roads.short_links import joined

CUT_TOLERANCE = 0.1  # the share of the route's traffic that a cut may get wrong

_SAMPLES_PER_RADIUS = 10  # points along the route this close misjudge the radius by 0.13% at most
_MOST_SAMPLES = 1000


def select(
    road_map: RoadMap, request: RouteRequest, least_time: float, notes: Notes, kept_nodes: Set[str] = frozenset()
) -> RoadMap:
    """Join links that take under `least_time` seconds, but not across `kept_nodes` or where the route leaves them."""
    route, turns = road_map.route_links, road_map.turns
    kept_nodes = kept_nodes | {node for link in road_map.ambulance_links for node in (link.start, link.end)}
    if request.places:
        own_turns = {first.end for first, second in pairwise(route) if second.id not in turns.get(first.id, ())}
        kept_nodes = kept_nodes | own_turns | {route[0].start, route[-1].end}
    return joined(road_map, least_time, set(road_map.route if request.ids else ()), kept_nodes, notes)


def cut(road_map: RoadMap, radius: float | None, notes: Notes) -> RoadMap:
    """The links that touch a node within `radius` metres of the route and connected to it. The rest is cut off."""
    if not radius:
        return road_map
    streets, route = road_map.streets, road_map.route_links
    seeds = {node for link in route for node in (link.start, link.end)}
    scale = length_per_drawn(streets)
    if scale and all(link.start in streets.positions and link.end in streets.positions for link in streets.links):
        near = seeds | _near_on_map(streets, route, radius, scale)
        inside = _reached([link for link in streets.links if {link.start, link.end} <= near], seeds, math.inf)
    else:
        notes.say("Measured the radius along the roads, for lack of coordinates.")
        inside = _reached(streets.links, seeds, radius)
    inside -= streets.boundaries  # nothing crosses them, so their other links have no bearing on the route
    wanted = {link.id for link in route}
    links = [link for link in streets.links if link.start in inside or link.end in inside or link.id in wanted]
    notes.count(f"Links dropped beyond {radius:g} m of the route or apart from it", len(streets.links) - len(links))
    turns = {link.id: road_map.turns[link.id] if link.end in inside else [] for link in links}
    return replace(road_map, streets=replace(streets, links=links), turns=turns)


def warn_of_narrow_cut(radius: float, horizon: float, queue: float, causes: list[str], notes: Notes) -> None:
    """`queue` is the length, in metres, of all that the route's busiest road takes in over the horizon."""
    if queue > radius:
        causes = [f"a queue behind a barrier can grow {queue:,.0f} m long", *causes]
    if causes:
        notes.say(
            f"Warning: a radius of {radius:g} m is too small for a horizon of {horizon:g} s: {', and '.join(causes)}. "
            "A plan may do worse on the whole map; widen --radius, or leave it out."
        )


def _near_on_map(streets: Streets, route: Sequence[Link], radius: float, scale: float) -> set[str]:
    from scipy.spatial import KDTree  # slow to load

    metres = np.array(metres_per_degree(streets.positions[route[0].start]) if streets.lonlat else (scale, scale))
    samples = []
    for link in route:
        for a, b in pairwise(metres * streets.line(link)):
            count = min(_SAMPLES_PER_RADIUS * math.dist(a, b) / radius, _MOST_SAMPLES)
            samples.append(np.linspace(a, b, 2 + int(count)))
    gaps, _ = KDTree(np.concatenate(samples)).query(metres * list(streets.positions.values()))
    return {node for node, gap in zip(streets.positions, gaps, strict=True) if gap <= radius}


def _reached(links: Sequence[Link], seeds: set[str], limit: float) -> set[str]:
    """The nodes within `limit` metres of a seed, along links taken in either direction."""
    nodes = sorted(seeds.union(*((link.start, link.end) for link in links)))
    index = {node: number for number, node in enumerate(nodes)}
    longest_first = sorted(links, key=lambda link: -link.length)  # of parallel links the shortest remains
    arcs = {(index[link.start], index[link.end]): link.length + 1e-9 for link in longest_first}
    graph = csr_matrix((list(arcs.values()), tuple(zip(*arcs, strict=True))), shape=(len(nodes),) * 2)
    gaps = dijkstra(graph, directed=False, indices=[index[node] for node in seeds], limit=limit, min_only=True)
    return {node for node, gap in zip(nodes, gaps, strict=True) if gap < math.inf}
