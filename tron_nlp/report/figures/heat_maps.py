"""Figures with time across: the control and the mean density by road, and the density along the route."""

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

from tron_nlp.files.schema import Array
from tron_nlp.problem.control import timetable
from tron_nlp.problem.network import Road
from tron_nlp.problem.problem import Problem
from tron_nlp.report.map import density_scale
from tron_nlp.report.map.frames import Frames
from tron_nlp.report.style import (
    DENSITY,
    GREEN,
    INK,
    MUTED,
    ROAD,
    ROUTE,
    colour_bar,
    framed_axes,
    legend_above,
    literal,
    new_figure,
)
from tron_nlp.report.words import axis_label
from tron_nlp.sweep.simulation import Simulation

_MOST_ROWS = 30
_VISIBLE_CONTROL = 0.01
_ROUTE_SAMPLES = 600
_FOOT, _BAR_MARGIN = 0.55, 0.9  # inches


def roads_that_matter(run: Simulation) -> list[int]:
    """All roads if they are few. Else the route's and those most shut; failing both, those that end fullest."""
    problem, route = run.problem, run.problem.route
    if len(problem.roads) <= _MOST_ROWS:
        return list(range(len(problem.roads)))
    barriers = problem.columns.barriers(run.control)
    order = np.argsort(-barriers.sum(axis=0), kind="stable")
    shut = order[barriers.max(axis=0)[order] > _VISIBLE_CONTROL]
    beside = shut[~np.isin(shut, route)][: _MOST_ROWS - min(len(route), _MOST_ROWS // 2)].tolist()
    room = min(len(route), _MOST_ROWS - len(beside))
    spread = [route[round(rank)] for rank in np.linspace(0, len(route) - 1, room)]
    kept = list(dict.fromkeys([*shut[np.isin(shut, route)].tolist(), *spread]))[:room]
    rows = [road for road in route if road in kept] + sorted(beside)
    fullest = np.argsort(-_road_means(problem, run.final_density / problem.max_density), kind="stable")
    return rows or fullest[:_MOST_ROWS].tolist()


def control_figure(run: Simulation) -> Figure:
    """A row for each barrier that matters, and below them one for each green that is used."""
    columns, roads = run.problem.columns, roads_that_matter(run)
    greens = np.flatnonzero((run.control.max(axis=0) > _VISIBLE_CONTROL) & ~columns.counted)[:_MOST_ROWS].tolist()
    return _by_road(run.problem, roads + greens, run.control[:, roads + greens], 0.0, "Greys", "control")


def mean_density_figure(frames: Frames) -> Figure:
    problem, roads = frames.run.problem, roads_that_matter(frames.run)
    means = _road_means(problem, frames.occupancy)[:, roads]
    return _by_road(problem, roads, means, _half_frame(frames), DENSITY, f"mean {density_scale.LABEL}")


def space_time_figure(frames: Frames, idle: Simulation | None = None) -> Figure:
    """The route's roads end to end, with the ambulance's drive if the model has one, and that of the `idle` run."""
    problem, mesh = frames.run.problem, frames.run.problem.mesh
    roads = [problem.roads[index] for index in problem.route]
    cells = np.concatenate([np.arange(mesh.offsets[index], mesh.offsets[index + 1]) for index in problem.route])
    cell_ends = np.cumsum(mesh.per_cell(mesh.cell_lengths)[cells])
    length = float(cell_ends[-1])
    sampled = cells[np.searchsorted(cell_ends, (np.arange(_ROUTE_SAMPLES) + 0.5) * length / _ROUTE_SAMPLES)]
    roomy = [rank for rank, road in enumerate(roads) if road.length > length / _MOST_ROWS]
    labels = [_label(roads[rank]) for rank in roomy]
    figure, axes = _time_axes(problem, 4.4, left=0.8, right=_width(labels), top=0.3)
    _fill(axes, frames.occupancy[:, sampled], _half_frame(frames), length, DENSITY, density_scale.LABEL)
    axes.set_ylabel(axis_label(problem, "distance along the route", "m"))

    starts = np.cumsum([0.0, *(road.length for road in roads)])
    axes.hlines(starts[roomy], 0, mesh.horizon, color=ROAD, linewidth=0.5)
    for rank, label in zip(roomy, labels, strict=True):
        axes.text(1.008 * mesh.horizon, starts[rank : rank + 2].mean(), label, fontsize=8, color=ROUTE, va="center")
    _draw_measures(axes, frames.run, starts)
    for run, style, label in (frames.run, "-", "ambulance"), (idle, "--", "with nothing done"):
        if run and run.trip:
            axes.plot((problem.goal.depart, *run.trip.leaves), starts, style, color=ROUTE, linewidth=2, label=label)
    if axes.get_legend_handles_labels()[0]:
        legend_above(axes, 1)
    return figure


def _draw_measures(axes: Axes, run: Simulation, starts: Array) -> None:
    """Barriers at the starts of the route's roads, and greens at their ends."""
    closures = timetable(run.problem, run.control)
    for kind, colour, distances in ("barrier", "black", starts), ("green", GREEN, starts[1:]):
        place = dict(zip(run.problem.goal.route, distances, strict=False))
        if own := [(place[one.road], one.up, one.down) for one in closures if one.kind == kind and one.road in place]:
            places, ups, downs = zip(*own, strict=True)
            axes.hlines(places, ups, downs, color="white", linewidth=4)
            axes.hlines(places, ups, downs, color=colour, linewidth=2.5, clip_on=False, zorder=3, label=kind)


def _road_means(problem: Problem, per_cell: Array) -> Array:
    offsets = problem.mesh.offsets
    return np.asarray(np.add.reduceat(per_cell, offsets[:-1], axis=-1) / np.diff(offsets))


def _half_frame(frames: Frames) -> float:
    """A frame is an instant, so its column is centred on its time."""
    return float(frames.times[-1] / (2 * (len(frames.times) - 1)))


def _label(road: Road) -> str:
    return f"{literal(road.name, 24)} ({literal(road.id, 16)})" if road.name else literal(road.id, 24)


def _by_road(
    problem: Problem, columns: list[int], values: Array, overhang: float, colours: Colormap | str, label: str
) -> Figure:
    """The first columns of a control are the roads."""
    rows, shown = len(columns), [problem.columns[column] for column in columns]
    labels = ["green: " * (one.kind == "green") + _label(problem.roads[one.road]) for one in shown]
    figure, axes = _time_axes(problem, max(2.6, 1 + 0.15 * rows), left=0.35 + _width(labels), right=0.0, top=0.12)
    _fill(axes, values, overhang, rows, colours, label)
    axes.invert_yaxis()
    axes.hlines(range(1, rows), 0, problem.goal.horizon, color="white", linewidth=0.8)
    axes.set_yticks(np.arange(rows) + 0.5, labels, fontsize=8)
    axes.tick_params(axis="y", left=False)
    for one, text in zip(shown, axes.get_yticklabels(), strict=True):
        if one.kind == "green" or one.road in problem.route:
            text.set(color=GREEN if one.kind == "green" else ROUTE, fontweight="bold")
    roads = len({one.road for one in shown})
    axes.set_ylabel("road" if roads == len(problem.roads) else f"{roads} of {len(problem.roads):,} roads")
    axes.yaxis.set_label_coords(0.25 / figure.get_figwidth(), 0.5, figure.transFigure)
    return figure


def _width(labels: list[str]) -> float:
    """Of the longest, in inches."""
    font = FontProperties(size=8, weight="bold")
    longest = sorted(labels, key=len)[-3:]
    widths = (text_to_path.get_text_width_height_descent(label, font, ismath=False)[0] for label in longest)
    return 0.15 + 1.05 * float(max(widths, default=0.0)) / 72


def _time_axes(problem: Problem, height: float, left: float, right: float, top: float) -> tuple[Figure, Axes]:
    """The margins are in inches; that of the colour bar is added."""
    figure = new_figure(max(7.0, 5.6 + left + right), height)
    axes = framed_axes(figure, left, _FOOT, right + _BAR_MARGIN, top, grid=False)
    axes.set(xlim=(0, problem.goal.horizon), xlabel=axis_label(problem, "time", "s"))
    axes.xaxis.set_label_coords(0.5, 0.25 / height, figure.transFigure)
    axes.spines[:].set(visible=True, color=MUTED)
    return figure, axes


def _fill(axes: Axes, values: Array, overhang: float, top: float, colours: Colormap | str, label: str) -> None:
    """`values` is (times, rows), from 0 to 1. The rows fill the axis from 0 to `top`."""
    style: dict[str, Any] = {"cmap": colours, "vmin": 0, "vmax": 1, "origin": "lower", "interpolation": "nearest"}
    style |= {"interpolation_stage": "data", "aspect": "auto"}
    axes.imshow(values.T, extent=(-overhang, axes.get_xlim()[1] + overhang, 0.0, top), **style)
    figure, box = cast(Figure, axes.figure), axes.get_position()
    inch = 1 / figure.get_figwidth()
    left = 1 - (_BAR_MARGIN - 0.12) * inch
    colour_bar(figure, Bbox.from_bounds(left, box.y0, 0.14 * inch, box.height), colours, upright=True)
    for value in 0, 0.5, 1:
        figure.text(left + 0.19 * inch, box.y0 + value * box.height, f"{value:g}", fontsize=9, color=INK, va="center")
    figure.text(1 - 0.2 * inch, box.y0 + box.height / 2, label, rotation=90, ha="center", va="center")
