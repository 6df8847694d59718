"""The network as a figure: with its route, or with its densities. The route lies above the other roads."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from tron_nlp.files.schema import Array
from tron_nlp.problem.control import UP
from tron_nlp.problem.problem import Problem
from tron_nlp.report.figures.map_canvas import MapCanvas
from tron_nlp.report.map import density_scale
from tron_nlp.report.map.frames import Frames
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
    barriers = np.flatnonzero((control > UP).any(axis=0))
    marks = canvas.barrier_marks(len(barriers))
    canvas.move_barriers(marks, barriers)
    canvas.legend(marks if len(barriers) else None)
    return canvas.figure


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
        ever_up = control.max(axis=0) > UP
        self._barriers = canvas.barrier_marks(int(ever_up[canvas.roads].sum()))
        self.marks: list[Artist] = [self._barriers, canvas.title]
        canvas.arrows(INK)
        canvas.label_roads()
        canvas.legend(self._barriers if ever_up.any() else None)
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
        """Only the barriers and the title."""
        self.canvas.move_barriers(self._barriers, frames.barriers(frame))
        self.canvas.title.set_text(f"Density at time {time_text(self.canvas.problem, frames.times[frame])}")

    def paint(self, colour: str) -> None:
        """All roads in one colour, with no marks."""
        for lines, segments in self._layers:
            lines.set_paths([self.canvas.path(segments, _OVERLAP)])
            lines.set_edgecolor(colour)
        self._barriers.set_data([], [])
        self.canvas.title.set_text("")
