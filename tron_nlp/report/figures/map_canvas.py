"""A figure with the network placed on it, and the marks that all maps share."""

import math
import textwrap

import numpy as np
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from matplotlib.typing import CapStyleType, ColorType
from numpy.typing import NDArray

from tron_nlp.files.schema import Array, Indices, Points
from tron_nlp.problem.columns import MeasureKind
from tron_nlp.problem.problem import Problem
from tron_nlp.report.map import density_scale
from tron_nlp.report.map.geometry import Geometry, scale_bar, unit
from tron_nlp.report.style import DENSITY, GREEN, INK, MUTED, ROUTE, colour_bar, legend_above, literal

_WIDTH, _MARGIN, _HEAD, _FOOT = 504.0, 22.0, 22.0, 42.0  # in points, like all sizes here
_TALLEST, _FLATTEST = 380.0, 90.0
_MOST_LABELS = 40
_SHORTEST_WITH_ARROW = 26.0
_NO_ENTRY = Path.make_compound_path(Path.unit_circle(), Path([(-0.55, 0), (0.55, 0)], [Path.MOVETO, Path.LINETO]))


class MapCanvas:
    """A figure on which the roads in view stand at their places, in points."""

    def __init__(self, problem: Problem, geometry: Geometry, zoom: bool) -> None:
        self.problem, self.geometry = problem, geometry
        low, high = geometry.box(problem.route if zoom else ())
        size = high - low
        self.scale = 1 / (max(size.real / (_WIDTH - 2 * _MARGIN), size.imag / _TALLEST) or 1.0)
        self.height = max(_FLATTEST, self.scale * size.imag) + 2 * _MARGIN
        self.origin = complex(_WIDTH, self.height) / 2 - self.scale * (low + high) / 2
        self.credit = textwrap.wrap(problem.map.credit, 130, max_lines=3)
        foot = _FOOT + 9 * len(self.credit)
        total = self.height + _HEAD + foot
        self.figure = Figure(figsize=(_WIDTH / 72, total / 72), facecolor="white")
        self.figure.set_layout_engine("none")
        self.axes = self.figure.add_axes((0, foot / total, 1, self.height / total))
        self.axes.set(xlim=(0, _WIDTH), ylim=(0, self.height), aspect="equal")
        self.axes.set_axis_off()

        centres = self.origin + self.scale * geometry.points
        segments = np.flatnonzero((geometry.pieces[:-1] >= 0) & self._in_view(centres[:-1], centres[1:]))
        segment_roads = (geometry.along[segments] // 2).astype(np.int64)
        self.roads = np.unique(segment_roads)
        typical = self.scale * float(np.median(geometry.lengths[self.roads]))
        self.width = float(np.clip(0.13 * typical, 0.9, 8.0))
        self.edge = min(0.6, 0.2 * self.width)
        self.shift = 0.5 * self.width + self.edge
        self.points = centres + self.shift * geometry.sideways
        on_route = np.isin(segment_roads, problem.route)
        self.route_segments, self.other_segments = segments[on_route], segments[~on_route]
        self.title = self.axes.text(10, self.height + 5, "", color=INK, fontsize=11)
        self._footnotes()

    def _in_view(self, starts: Points, ends: Points) -> NDArray[np.bool_]:
        x, y = np.array([starts.real, ends.real]), np.array([starts.imag, ends.imag])
        return np.asarray((x.max(0) >= 0) & (x.min(0) <= _WIDTH) & (y.max(0) >= 0) & (y.min(0) <= self.height))

    def at(self, roads: Indices, fractions: Array | float) -> Points:
        return np.asarray(self.origin + self.scale * self.geometry.at(roads, fractions, self.shift / self.scale))

    def path(self, segments: Indices, overlap: float = 0.0) -> Path:
        """One path for many segments, which draws far faster than one each. Overlap hides the seams between paths."""
        vertices = np.union1d(segments, segments + 1)
        points, first = self.points[vertices], ~np.isin(vertices - 1, segments)
        points[first] += overlap * unit(points[first] - self.points[vertices[first] + 1])
        return Path(_xy(points), np.where(first, Path.MOVETO, Path.LINETO))

    def stroke(self, paths: list[Path], colours: ColorType | Array, width: float, cap: CapStyleType) -> PathCollection:
        lines = PathCollection(paths, facecolors="none", edgecolors=colours, linewidths=width, capstyle=cap, snap=False)
        lines.set_joinstyle("round")
        self.axes.add_collection(lines, autolim=False)
        return lines

    def arrows(self, edge: ColorType) -> None:
        if self.width <= 2.5:
            return
        roads = self.roads[self.scale * self.geometry.lengths[self.roads] > _SHORTEST_WITH_ARROW]
        size = max(1.8, 0.42 * self.width) * self._headings(roads)[:, np.newaxis]
        darts = self.at(roads, 0.5)[:, np.newaxis] + size * np.array([1.2, -1 + 0.9j, -0.4, -1 - 0.9j])
        arrows = PolyCollection(list(_xy(darts)), facecolors="white", edgecolors=edge, linewidths=0.4, zorder=3)
        self.axes.add_collection(arrows, autolim=False)

    def _headings(self, roads: Indices) -> Points:
        return unit(self.at(roads, 0.51) - self.at(roads, 0.49))

    def label_roads(self) -> None:
        """Where roads are few: ids to their right, and dots on their nodes."""
        if len(roads := self.roads) > _MOST_LABELS:
            return
        for index, middle, side in zip(roads, self.at(roads, 0.5), -1j * self._headings(roads), strict=True):
            place = middle + side * (0.5 * self.width + 5)
            across = "left" if side.real > 0.4 else "right" if side.real < -0.4 else "center"
            upright = "bottom" if side.imag > 0.4 else "top" if side.imag < -0.4 else "center"
            text = literal(self.problem.roads[index].id, 14)
            self.axes.text(place.real, place.imag, text, ha=across, va=upright, fontsize=8, color=INK, clip_on=True)
        nodes = self.origin + self.scale * np.append(self.geometry.at(roads, 0.0), self.geometry.at(roads, 1.0))
        self.axes.plot(nodes.real, nodes.imag, "o", color=MUTED, mec="white", ms=0.8 * self.width, zorder=3)

    def marks(self, kind: MeasureKind, count: int) -> Line2D:
        """No-entry signs or green lights, small enough that `count` of them leave the roads in sight."""
        size = min(float(np.clip(self.width + 5, 9, 12)), max(2.5, 100 / math.sqrt(count + 1)))
        colour, marker = ("black", _NO_ENTRY) if kind == "barrier" else (GREEN, "s")
        (marks,) = self.axes.plot([], [], color=colour, ls="", marker=marker, ms=size, mec="white", mew=0.14 * size)
        marks.set(zorder=4, label=kind)
        return marks

    def ambulance(self) -> Line2D:
        (mark,) = self.axes.plot([], [], "P", color="black", ms=13, mec="white", mew=1.5, zorder=5, label="ambulance")
        return mark

    def move(self, marks: Line2D, roads: Indices) -> None:
        """Barriers to their roads' starts, and greens to their ends: just inside, so that the road is plain."""
        lengths = np.maximum(self.scale * self.geometry.lengths[roads], 1e-9)
        inside = np.minimum(0.3, marks.get_markersize() / lengths)
        places = self.at(roads, inside if marks.get_label() == "barrier" else 1 - inside)
        marks.set_data(places.real, places.imag)

    def legend(self, marks: list[Line2D]) -> None:
        handles = [Line2D([], [], color=ROUTE, linewidth=4, label="route")] if self.problem.route else []
        if handles := handles + marks:
            legend_above(self.axes, 0.985, handles=handles)

    def colour_bar(self) -> None:
        box = Bbox.from_bounds(_WIDTH - 175, -18, 160, 7).transformed(self.axes.transData - self.figure.transFigure)
        colour_bar(self.figure, box, DENSITY, upright=False)
        for x, text in (175, "empty"), (95, density_scale.LABEL), (15, "jam"):
            self.axes.text(_WIDTH - x, -29, text, fontsize=8, color=INK, ha="center")

    def _footnotes(self) -> None:
        geometry = self.geometry
        if geometry.metres_per_unit:
            length, text = scale_bar(geometry.metres_per_unit / self.scale, 100)
            end = 12 + length
            self.axes.plot([12, 12, end, end], [-12, -16, -16, -12], color=INK, linewidth=1, clip_on=False)
            self.axes.text(end + 5, -17, text, fontsize=8, color=INK)
        if geometry.laid_out:
            self.axes.text(12, -32, f"Nodes placed automatically: {geometry.laid_out:,}", fontsize=7, color=MUTED)
        for row, line in enumerate(self.credit):
            self.axes.text(12, -_FOOT - 3 - 9 * row, literal(line, len(line)), fontsize=6.5, color=MUTED)


def _xy(points: Points) -> Array:
    return np.stack([points.real, points.imag], axis=-1)
