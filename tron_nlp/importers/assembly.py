"""Links and their turns as the roads, junctions and positions of a problem."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby

from tron_nlp.importers.streets import HOUR, Link, Notes, Streets, Turns, by_node
from tron_nlp.importers.traffic import jam_density
from tron_nlp.importers.turns import turning_shares
from tron_nlp.problem.network import Junction, Point, Road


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


def junctions(streets: Streets, turns: Turns, notes: Notes) -> list[Junction]:
    arriving, leaving = by_node(streets.links)
    built = []
    for node, sources in arriving.items():
        targets = leaving[node]
        if turns[sources[0].id]:
            priority = {link.id: _rounded(link.capacity * HOUR) for link in sources} if len(sources) > 1 else {}
            built.append(Junction(node, "priority", turning_shares(sources, targets, turns), priority))
            if len(targets) > 1:
                known = all(link.flow is not None for link in sources + targets)
                notes.count(f"Junctions whose turning shares follow the {'flows' if known else 'capacities'}")
        elif targets:
            built.append(Junction(node, "boundary"))
    return built


def roads(streets: Streets, fractions: Mapping[str, float], cell_length: float, cell_time: float) -> list[Road]:
    return [_road(link, fractions[link.id], cell_length, cell_time, streets.lonlat) for link in streets.links]


def positions(streets: Streets) -> dict[str, Point]:
    nodes = (node for link in streets.links for node in (link.start, link.end) if node in streets.positions)
    return {node: _rounded_point(streets.positions[node], streets.lonlat) for node in nodes}


def _road(link: Link, fraction: float, cell_length: float, cell_time: float, lonlat: bool) -> Road:
    """Cells are near `cell_length`, but none is crossed in less than `cell_time`."""
    speed, jam = _rounded(link.speed), _rounded(jam_density(link))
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
        initial_density=_rounded(fraction * jam),
        name=unicodedata.normalize("NFC", " ".join(link.name.split())),
        shape=shape if len(shape) > 2 else (),
    )


def _rounded(value: float) -> float:
    """Five digits, so that the case file is easy to read and to edit."""
    return float(f"{value:.5g}")


def _rounded_point(point: Point, lonlat: bool) -> Point:
    x, y = (round(value, 6) if lonlat else float(f"{value:.9g}") for value in point)
    return x, y
