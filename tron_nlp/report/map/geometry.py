"""The network as straight segments, each within one piece of a road. The figures and the page both draw these."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from tron_nlp.files.schema import Array, Indices, Points
from tron_nlp.problem.problem import Problem
from tron_nlp.report.map.road_lines import distances_along, road_lines

Box = tuple[complex, complex]  # the lower left and upper right corners

_MOST_PIECES = 40_000  # a piece is a cell, or on a finer mesh than can be seen the mean of a few
_ROADS_NEAR_ROUTE = 200
_ROUTE_SAMPLES = 200  # points from which nearness to the route is measured


@dataclass(frozen=True, eq=False)
class Geometry:
    """Vertices, road after road, on a map whose longer side is 1."""

    points: Points
    sideways: Points  # the unit vector to the right on a two-way street, and 0 on a one-way road
    along: Array  # twice the road's index, plus the fraction of the road that lies behind
    pieces: Indices  # of the segment that starts here; −1 at the end of a road
    first_vertices: Indices  # of each road, and then their count
    first_cells: Indices  # of each piece, and then their count
    lengths: Array  # of each road, as drawn
    metres_per_unit: float | None
    laid_out: int  # the nodes that had no position

    def at(self, roads: Indices, fractions: Array | float, shift: float = 0.0) -> Points:
        """The points so far along these roads, with two-way streets moved `shift` to their right."""
        return np.asarray(np.interp(2 * roads + fractions, self.along, self.points + shift * self.sideways))

    def piece_means(self, per_cell: Array) -> Array:
        """Values by cell, on the last axis, as values by piece."""
        return np.asarray(np.add.reduceat(per_cell, self.first_cells[:-1], axis=-1) / np.diff(self.first_cells))

    def box(self, route: tuple[int, ...] = ()) -> Box:
        """Around the whole network, or around a route and the roads nearest to it."""
        points, road_of = self.points, (self.along // 2).astype(int)
        if route and len(self.lengths) > len(route) + _ROADS_NEAR_ROUTE:
            own = points[np.isin(road_of, route)]
            middles = self.at(np.arange(len(self.lengths)), 0.5)
            samples = own[:: -(-len(own) // _ROUTE_SAMPLES)]
            distances = functools.reduce(np.minimum, (np.abs(middles - point) for point in samples))
            points = np.append(own, middles[np.argsort(distances)[: len(route) + _ROADS_NEAR_ROUTE]])
        return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())


def geometry_of(problem: Problem) -> Geometry:
    lines, offsets = road_lines(problem), problem.mesh.offsets
    corners = np.concatenate(lines.roads)
    corners -= complex(corners.real.min(), corners.imag.min())
    size = max(corners.real.max(), corners.imag.max()) or 1.0
    corners /= size
    fractions, lengths = zip(*map(_fractions, lines.roads), strict=True)
    corners_along = np.concatenate([2 * road + own for road, own in enumerate(fractions)])

    cells = np.diff(offsets)
    merged = -(-problem.mesh.cells // _MOST_PIECES)
    cell_road = np.repeat(np.arange(len(cells)), cells)
    rank = np.arange(offsets[-1]) - offsets[cell_road]
    first_cells = np.flatnonzero(rank % merged == 0)
    faces = (2 * cell_road + rank / cells[cell_road])[first_cells]

    along = np.unique(np.append(corners_along, faces).round(9))
    road_of = (along // 2).astype(int)
    points = np.interp(along, corners_along, corners)
    first_vertices = np.searchsorted(road_of, np.arange(len(cells) + 1))
    pieces = np.searchsorted(faces.round(9), along, side="right") - 1
    pieces[first_vertices[1:] - 1] = -1
    headings = unit(np.diff(points, append=0)) * (pieces >= 0)
    return Geometry(
        points=points,
        sideways=-1j * unit(headings + np.roll(headings, 1)) * lines.two_way[road_of],
        along=along,
        pieces=pieces,
        first_vertices=first_vertices,
        first_cells=np.append(first_cells, offsets[-1]),
        lengths=np.array(lengths) / size,
        metres_per_unit=lines.metres_per_unit and lines.metres_per_unit * size,
        laid_out=lines.laid_out,
    )


def scale_bar(metres_per_unit: float, longest: float) -> tuple[float, str]:
    """The length, in a picture's units and at most `longest`, of a round distance; and that distance in words."""
    decade = 10.0 ** math.floor(math.log10(longest * metres_per_unit))
    metres = max(k * decade for k in (1, 2, 5) if k * decade <= 1.01 * longest * metres_per_unit)
    return metres / metres_per_unit, f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"


def unit(vectors: Points) -> Points:
    """Each vector at length 1, or 0 if it has none."""
    return np.asarray(vectors / np.maximum(np.abs(vectors), 1e-300))


def _fractions(line: Points) -> tuple[Array, float]:
    """How far along the line each of its points lies, from 0 to 1, and its length."""
    distances = distances_along(line)
    return distances / distances[-1] if distances[-1] else np.linspace(0, 1, len(line)), float(distances[-1])
