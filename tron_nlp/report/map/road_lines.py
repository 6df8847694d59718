"""Each road's line on a flat map: its own shape where it has one, else a line between its nodes."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files.schema import Array, Points
from tron_nlp.problem.network import Point, Road
from tron_nlp.problem.places import EARTH_RADIUS, known_positions
from tron_nlp.problem.problem import Problem

Projection = Callable[[Sequence[Point]], Points]

_ARC = np.linspace(0, 1, 25)
_SCALE_SPREAD = 1.3  # where the quartiles of length over drawn length differ more, the map is a sketch


@dataclass(frozen=True, eq=False)
class RoadLines:
    roads: list[Points]
    two_way: NDArray[np.bool_]  # whether another road runs the other way between the same points
    metres_per_unit: float | None  # None where the map is not to scale
    laid_out: int  # the nodes that had no position


def road_lines(problem: Problem) -> RoadLines:
    roads, known = problem.roads, known_positions(problem)
    everything = {*known.values(), *(point for road in roads for point in road.shape)}
    if len(everything) < 2:  # one point alone says nothing of where roads lie
        known, everything = {}, set()
    project, metres_per_unit = _projection(sorted(everything), problem.map.coordinates == "lonlat")
    nodes = {node: index for index, node in enumerate(dict.fromkeys(n for r in roads for n in (r.start, r.end)))}
    starts, ends = np.array([(nodes[road.start], nodes[road.end]) for road in roads]).T
    lengths = np.array([road.length for road in roads])
    points = project([known.get(node, (math.nan, math.nan)) for node in nodes])
    if np.isnan(points).any():
        from tron_nlp.report.map.placement import placed  # it needs SciPy, which is slow to import

        points = placed(points, starts, ends, lengths)

    pairs = list(zip(points[starts].tolist(), points[ends].tolist(), strict=True))
    lines = _lines(roads, pairs, project)

    measured = np.array([road.start in known and road.end in known for road in roads])
    if metres_per_unit is None and problem.map.units == "si" and measured.any():
        drawn = np.array([distances_along(line)[-1] for line in lines])
        metres_per_unit = _implied_scale(lengths[measured], drawn[measured])
    drawn_pairs = set(pairs)
    two_way = np.array([start != end and (end, start) in drawn_pairs for start, end in pairs])
    return RoadLines(lines, two_way, metres_per_unit, len(nodes) - len(known))


def distances_along(line: Points) -> Array:
    """From the line's start to each of its points."""
    return np.append(0, np.cumsum(np.abs(line[1:] - line[:-1])))


def _lines(roads: Sequence[Road], pairs: list[tuple[complex, complex]], project: Projection) -> list[Points]:
    """`pairs` holds the two ends of each road."""
    headings = defaultdict(list)
    for road, (start, end) in zip(roads, pairs, strict=True):
        if start != end:
            headings[road.start].append(end - start)
            headings[road.end].append(start - end)
    loop_size = 0.35 * float(np.median([abs(end - start) for start, end in pairs if start != end] or [1.0]))
    lines, seen = [], Counter[object]()
    for road, pair in zip(roads, pairs, strict=True):
        shape = road.shape if len(set(road.shape)) > 1 else ()
        earlier = seen[shape or pair]
        seen[shape or pair] += 1
        if road.start == road.end and not shape:
            lines.append(_loop(pair[0], loop_size * (1 + 0.6 * earlier), headings[road.start]))
        else:
            lines.append(_bowed(project(shape) if shape else np.array(pair), earlier))
    return lines


def _projection(points: list[Point], lonlat: bool) -> tuple[Projection, float | None]:
    """A map from coordinates to the plane, and its scale if that is known. Degrees go by equal rectangles."""
    middle = points[len(points) // 2] if points else (0.0, 0.0)
    unit = max((abs(value) for point in points for value in point), default=1.0)

    def project(line: Sequence[Point]) -> Points:
        x, y = np.array(line).T
        if not lonlat:
            return np.asarray(np.round(x / unit + 1j * (y / unit), 14))  # so that no distance or its square underflows
        east = ((x - middle[0] + 180) % 360 - 180) * math.cos(math.radians(middle[1]))
        north = np.clip(y, -90, 90) - np.clip(middle[1], -90, 90)
        return np.asarray(np.round(math.radians(EARTH_RADIUS) * (east + 1j * north), 6))

    return project, 1.0 if lonlat and points else None


def _implied_scale(lengths: Array, drawn: Array) -> float | None:
    """Plane coordinates have no stated unit. The longer roads, which junctions distort least, tell it."""
    telling = (lengths >= np.median(lengths)) & (drawn > 0)
    if not telling.any():
        return None
    low, median, high = np.percentile(lengths[telling] / drawn[telling], [25, 50, 75])
    return float(median) if high <= _SCALE_SPREAD * low else None


def _loop(node: complex, diameter: float, headings: list[complex]) -> Points:
    """A circle through the node, in the widest gap between its other roads."""
    angles = np.sort(np.angle(headings or [-1j]))
    gaps = np.diff(angles, append=angles[0] + 2 * math.pi)
    radius = 0.5 * diameter * np.exp(1j * (angles + gaps / 2)[gaps.argmax()])
    return np.asarray(node + radius * (1 - np.exp(2j * math.pi * _ARC)))


def _bowed(line: Points, earlier: int) -> Points:
    """The line, bent to its right to clear the `earlier` roads that share it."""
    if not earlier:
        return line
    along = np.interp(_ARC, np.linspace(0, 1, len(line)), line)
    return np.asarray(along - 0.7j * earlier * _ARC * (1 - _ARC) * (line[-1] - line[0]))
