"""The network as a figure: with its route, or with its densities. The route lies above the other roads."""

from typing import get_args

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tron_nlp.files.schema import Array
from tron_nlp.problem.columns import MeasureKind
from tron_nlp.problem.problem import Problem
from tron_nlp.report.figures.map_canvas import MapCanvas
from tron_nlp.report.map import density_scale
from tron_nlp.report.map.frames import Frames, roads_with
from tron_nlp.report.map.geometry import Geometry
from tron_nlp.report.style import INK, ROAD, ROUTE, literal
from tron_nlp.report.words import time_text

_OVERLAP = 0.4  # points


def network_figure(problem: Problem, geometry: Geometry, control: Array, zoom: bool) -> Figure:
    canvas = MapCanvas(problem, geometry, zoom)
    canvas.title.set_text(literal(problem.name, 50))
    canvas.stroke([canvas.path(canvas.other_segments)], ROAD, canvas.width, "round")
    canvas.stroke([canvas.path(canvas.route_segments)], ROUTE, max(canvas.width, 3), "round")
    canvas.arrows("none")
    canvas.label_roads()
    canvas.legend(list(_marks(canvas, control).values()))
    return canvas.figure


def _marks(canvas: MapCanvas, control: Array) -> dict[MeasureKind, Line2D]:
    """For each kind that the control uses, marks at all its places."""
    marks = {}
    for kind in get_args(MeasureKind):
        if len(roads := roads_with(kind, canvas.problem, control.max(axis=0))):
            marks[kind] = canvas.marks(kind, int(np.isin(roads, canvas.roads).sum()))
            canvas.move(marks[kind], roads)
    return marks


class DensityMap:
    """A figure of the roads coloured by density. `show` turns it to any frame."""

    def __init__(self, problem: Problem, geometry: Geometry, control: Array, zoom: bool) -> None:
        self.canvas = canvas = MapCanvas(problem, geometry, zoom)
        self.figure, outer = canvas.figure, canvas.width + 2 * canvas.edge
        canvas.stroke([canvas.path(canvas.other_segments)], ROAD, outer, "round")
        others = canvas.stroke([], ROAD, canvas.width, "butt")
        canvas.stroke([canvas.path(canvas.route_segments)], ROUTE, outer + 2.8, "round")
        route = canvas.stroke([], ROAD, canvas.width, "butt")
        self._layers = (others, canvas.other_segments), (route, canvas.route_segments)
        self._measures = _marks(canvas, control)
        self._ambulance = [canvas.ambulance()] if problem.aim.follows_ambulance else []
        self.marks: list[Artist] = [*self._measures.values(), *self._ambulance, canvas.title]
        canvas.arrows(INK)
        canvas.label_roads()
        canvas.legend([*self._measures.values(), *self._ambulance])
        canvas.colour_bar()

    def show(self, frames: Frames, frame: int = 0) -> Figure:
        canvas, colours = self.canvas, density_scale.level_colours()
        levels = density_scale.levels(canvas.geometry.piece_means(frames.occupancy[frame]))
        for lines, segments in self._layers:
            own = levels[canvas.geometry.pieces[segments]]
            lines.set_paths([canvas.path(segments[own == level], _OVERLAP) for level in np.unique(own)])
            lines.set_edgecolor(colours[np.unique(own)].tolist())
        self.mark(frames, frame)
        return self.figure

    def mark(self, frames: Frames, frame: int) -> None:
        """Only the barriers, the greens, the ambulance and the title."""
        for kind, marks in self._measures.items():
            self.canvas.move(marks, frames.roads_with(kind, frame))
        for mark in self._ambulance:
            where = frames.ambulance(frame)
            place = self.canvas.at(np.array(where[:1]), np.array(where[1:])) if where else np.zeros(0, complex)
            mark.set_data(place.real, place.imag)
        self.canvas.title.set_text(f"Density at time {time_text(self.canvas.problem, frames.times[frame])}")

    def paint(self, colour: str) -> None:
        """All roads in one colour, with no marks."""
        for lines, segments in self._layers:
            lines.set_paths([self.canvas.path(segments, _OVERLAP)])
            lines.set_edgecolor(colour)
        for marks in *self._measures.values(), *self._ambulance:
            marks.set_data([], [])
        self.canvas.title.set_text("")
