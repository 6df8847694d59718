"""The part of a map that lies around the route."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from tron_nlp.importers.formats.lengths import length_per_drawn
from tron_nlp.importers.graph.geometry import METRES_PER_DEGREE
from tron_nlp.importers.graph.streets import Link, Notes, Streets, Turns

_SAMPLES_PER_RADIUS = 10  # points along the route this close misjudge the radius by 0.13% at most
_MOST_SAMPLES = 1000


def around(
    streets: Streets, turns: Turns, route: Sequence[Link], radius: float, notes: Notes
) -> tuple[Streets, dict[str, Sequence[str]]]:
    """The links that touch a node within `radius` metres of the route and connected to it. The rest is cut off."""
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
    return replace(streets, links=links), {link.id: turns[link.id] if link.end in inside else [] for link in links}


def _near_on_map(streets: Streets, route: Sequence[Link], radius: float, scale: float) -> set[str]:
    metres = np.array([scale, scale])
    if streets.lonlat:
        metres = METRES_PER_DEGREE * np.array([math.cos(math.radians(streets.positions[route[0].start][1])), 1])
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
