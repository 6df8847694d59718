"""The quickest path by allowed turns, through one spot of each stop."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from tron_nlp.files.errors import InputError
from tron_nlp.importers.graph.streets import Link, Turns, by_node
from tron_nlp.importers.places.snapping import AS_NEAR, Spot

_SECONDS_PER_METRE = 1e5  # so high that a farther road is taken only when no path serves a nearer one
_DOOR_FACTOR = 5.0  # on the time of a service road, which is no short cut
_TURNING_ROUND = 30.0  # seconds
_TINY = 1e-6  # a sparse matrix holds no arc of weight 0


@dataclass(frozen=True)
class Stop:
    label: str
    spots: Sequence[Spot]


@dataclass(frozen=True)
class Path:
    """The links in order, and the spot that was taken at each stop."""

    cost: float
    links: tuple[Link, ...]
    spots: tuple[Spot, ...]


def quickest_path(links: Sequence[Link], turns: Turns, stops: Sequence[Stop]) -> Path:
    """The path along `links` of least free-flow time, among those that stray least from the stops."""
    index = {link.id: number for number, link in enumerate(links)}
    arcs = {
        (index[link.id], index[name]): _time(link) + _TINY for link in links for name in turns[link.id] if name in index
    }
    paths = [Path(_straying(spot, stops[0]), (spot.link,), (spot,)) for spot in stops[0].spots if spot.fraction < 1]
    for before, stop in pairwise(stops):
        if not (paths := _extended(paths, stop, links, index, arcs, turns)):
            raise InputError(
                f"no path leads from {before.label} to {stop.label}; "
                "mind one-way roads, forbidden turns, and roads too low or too narrow for an ambulance"
            )
    return min(paths, key=lambda path: path.cost)


def _time(link: Link) -> float:
    return link.time * (_DOOR_FACTOR if link.door_only and link.open_to != "ambulance" else 1.0)


def _straying(spot: Spot, stop: Stop) -> float:
    return _SECONDS_PER_METRE * max(0.0, spot.gap - stop.spots[0].gap - AS_NEAR) + _TINY * spot.gap


def _extended(
    paths: Sequence[Path],
    stop: Stop,
    links: Sequence[Link],
    index: Mapping[str, int],
    arcs: Mapping[tuple[int, int], float],
    turns: Turns,
) -> list[Path]:
    """For each spot of the stop, the best of the paths once it is led on to there.

    A vertex is the entry into a link; one more vertex stands for all that the paths have driven so far.
    """
    origin, (_, leaving) = len(links), by_node(links)
    entries: dict[int, tuple[float, Path]] = {}
    for path in paths:
        link, cost = path.links[-1], path.cost + (1 - path.spots[-1].fraction) * _time(path.links[-1]) + _TINY
        onward = {name: cost for name in turns[link.id] if name in index}
        if len(path.spots) > 1 and (link.door_only or not onward):  # after a call in a dead end
            onward = {back.id: cost + _TURNING_ROUND for back in leaving[link.end] if back.reverses(link)} | onward
        for name, cost in onward.items():
            if cost < entries.get(index[name], (math.inf,))[0]:
                entries[index[name]] = cost, path
    weights = {(origin, origin): 1.0, **arcs} | {(origin, head): cost for head, (cost, _) in entries.items()}
    graph = csr_matrix((list(weights.values()), tuple(zip(*weights, strict=True))), shape=(origin + 1,) * 2)
    costs, previous = dijkstra(graph, indices=origin, return_predecessors=True)

    on_link = {path.links[-1].id: path for path in sorted(paths, key=lambda path: -path.cost)}
    extended = []
    for spot in (spot for spot in stop.spots if spot.fraction > 0):
        vertex, straying = index[spot.link.id], _straying(spot, stop)
        cost = costs[vertex] + spot.fraction * _time(spot.link)
        behind = on_link.get(spot.link.id)
        ahead = spot.fraction - behind.spots[-1].fraction if behind else -1.0
        if behind and ahead > 0 and (direct := behind.cost + ahead * _time(spot.link)) <= cost:
            extended.append(Path(direct + straying, behind.links, (*behind.spots, spot)))
        elif cost < math.inf:
            driven = [vertex]
            while previous[driven[-1]] != origin:
                driven.append(previous[driven[-1]])
            path = entries[driven[-1]][1]
            extended.append(
                Path(cost + straying, (*path.links, *(links[v] for v in driven[::-1])), (*path.spots, spot))
            )
    return extended
