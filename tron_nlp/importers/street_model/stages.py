"""Which streets have green together at a signal that a map only marks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tron_nlp.importers.graph.geometry import heading
from tron_nlp.importers.street_model.graph import Graph

_ONE_CROSSING = 35.0  # metres between the nodes of one large crossing, as where dual carriageways meet
_ALONG = 45.0  # degrees


class Stage(NamedTuple):
    """An approach has green in stage 0, with the largest road, or in stage 1. Inside a crossing it has none."""

    crossing: int
    number: int | None


def stages(graph: Graph) -> dict[int, Stage]:
    """By link, for all that end at a marked signal."""
    found: dict[int, Stage] = {}
    for crossing, nodes in enumerate(_crossings(graph)):
        arriving = [link for node in sorted(nodes) for link in graph.arriving[node]]
        inner = [link for link in arriving if graph.links[link].start in nodes and _is_short(graph, link)]
        outer = [link for link in arriving if link not in inner]
        found |= dict.fromkeys(inner, Stage(crossing, None))
        found |= {link: Stage(crossing, number) for link, number in _by_axis(graph, outer).items()}
    return found


def _is_short(graph: Graph, link: int) -> bool:
    return graph.links[link].length <= _ONE_CROSSING


def _crossings(graph: Graph) -> Iterator[set[str]]:
    """Signals so near to each other that the cars between them could not queue."""
    marked = (link for link in graph.links if link.control == "signal" and graph.turns[link.id])
    index = {node: number for number, node in enumerate(dict.fromkeys(link.end for link in marked))}
    near = [
        (index[link.start], index[link.end])
        for number, link in enumerate(graph.links)
        if link.start in index and link.end in index and _is_short(graph, number)
    ]
    if index:
        pairs = coo_array((np.ones(len(near)), np.array(near, dtype=np.int32).reshape(-1, 2).T), (len(index),) * 2)
        groups = defaultdict(set)
        for node, group in zip(index, connected_components(pairs, directed=False)[1], strict=True):
            groups[group].add(node)
        yield from groups.values()


def _by_axis(graph: Graph, approaches: list[int]) -> Mapping[int, int]:
    """Stage 0 is the largest road and what comes from the opposite side. With no drawing, size alone tells."""
    links = graph.links
    by_size = sorted(approaches, key=lambda link: (-links[link].rank, -links[link].capacity))
    lines = {link: graph.streets.line(links[link]) for link in by_size}
    if not all(lines.values()):
        return {link: int(place > 1) for place, link in enumerate(by_size)}
    headings = {link: heading(line[-2], line[-1], graph.streets.lonlat) for link, line in lines.items()}
    facing = {link: abs((headings[link] - headings[by_size[0]]) % 360 - 180) for link in by_size[1:]}
    opposite = sorted((link for link in facing if facing[link] <= _ALONG), key=facing.__getitem__)
    return {link: int(link not in (by_size[0], *opposite[:1])) for link in by_size}
