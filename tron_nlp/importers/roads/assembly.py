"""Links as the roads and positions of a problem, for either model."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from tron_nlp.importers.graph.streets import Link, Notes, RoadMap, Streets, Turns
from tron_nlp.problem.fluxes.greenshields import Greenshields
from tron_nlp.problem.network import Junction, Point, Road
from tron_nlp.problem.sections import Uncertainty

_USUAL_CELLS = 50_000  # a larger network gets longer cells, unless the user chooses


@dataclass(frozen=True)
class Network:
    """What a model makes of a map. `streets` are those of the selection, with the nodes that the roads have."""

    selection: RoadMap
    streets: Streets
    roads: Sequence[Road]
    junctions: Sequence[Junction]
    cfl: float
    uncertainty: Uncertainty | None = None

    @property
    def drive(self) -> float:
        """The seconds that the route takes at the speed limits."""
        on_route = set(self.selection.route)
        return sum(road.length / road.max_speed for road in self.roads if road.id in on_route)


def parabolic_jam_density(link: Link) -> float:
    """That which gives the link its capacity under Greenshields' flux."""
    return float(link.capacity / Greenshields(link.speed).capacity)


def shortest_affordable_cell(links: Sequence[Link]) -> float:
    return round(sum(link.length for link in links) / _USUAL_CELLS)


def with_exits(streets: Streets, turns: Turns, notes: Notes) -> Streets:
    """Give a link with no allowed turn an end node of its own, where other links do cross the junction."""
    crossed = {link.end for link in streets.links if turns[link.id]}
    nodes = {node for link in streets.links for node in (link.start, link.end)}
    links, positions = [], dict(streets.positions)
    for link in streets.links:
        if link.end in crossed and not turns[link.id]:
            end = f"{link.end}:{link.id}"
            while end in nodes:
                end += "'"
            nodes.add(end)
            if link.end in positions:
                positions[end] = positions[link.end]
            link = replace(link, end=end)
            notes.count("Roads with no allowed turn, which became exits")
        links.append(link)
    return replace(streets, links=links, positions=positions)


def positions(streets: Streets) -> dict[str, Point]:
    nodes = (node for link in streets.links for node in (link.start, link.end) if node in streets.positions)
    return {node: _rounded_point(streets.positions[node], streets.lonlat) for node in nodes}


def plain_road(link: Link, jam_density: float, cell_length: float, cell_time: float, lonlat: bool) -> Road:
    """An empty road. Cells are near `cell_length`, but none is crossed in less than `cell_time`."""
    speed, jam = rounded(link.speed), rounded(jam_density)
    least = math.ceil(100 * speed * cell_time) / 100
    length = max(round(link.length, 2), least)
    shape = tuple(point for point, _ in groupby(_rounded_point(point, lonlat) for point in link.shape))
    return Road(
        link.id,
        link.start,
        link.end,
        length,
        speed,
        jam,
        cells=max(1, min(round(length / cell_length), int(length / least))),
        name=unicodedata.normalize("NFC", " ".join(link.name.split())),
        shape=shape if len(shape) > 2 else (),
        source_ids=() if link.source_ids == (link.id,) else link.source_ids,
    )


def rounded(value: float, digits: int = 5) -> float:
    """Few digits, so that the case file is easy to read and to edit."""
    return float(f"{value:.{digits}g}")


def _rounded_point(point: Point, lonlat: bool) -> Point:
    x, y = (round(value, 6) if lonlat else float(f"{value:.9g}") for value in point)
    return x, y
