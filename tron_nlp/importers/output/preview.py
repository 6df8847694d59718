"""A picture of an import: the route, the roads that were kept and those that were dropped."""

import io
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tron_nlp.files.errors import InputError
from tron_nlp.files.storage import check_folder, write_file
from tron_nlp.files.text import PathLike
from tron_nlp.importers.graph.geometry import metres_per_degree
from tron_nlp.importers.graph.streets import Link, RoadMap, Streets

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = {".png": "png", ".svg": "svg", ".pdf": "pdf"}
_MARK = "tron-nlp preview"  # in a picture's metadata, so that only an earlier preview is replaced
_ROUTE, _KEPT, _BEYOND, _DOOR, _CLOSED = "#0072b2", "#1c2430", "#b4bcc7", "#e69f00", "#cc79a7"
_SURROUNDINGS = 0.15  # of the kept map's size, on each side
_MOST_ARROWS = 400
_LEAST_ARROWED = 30.0  # metres; arrows on shorter roads would hide a junction


def check_preview(path: PathLike) -> None:
    """Refuse, before the work, a name that is no picture's or a file that is not an earlier preview."""
    path = Path(path)
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a preview's name ends in .png, .svg or .pdf")
    check_folder(path.parent, [])
    if os.path.lexists(path) and not (
        os.access(path, os.R_OK) and path.is_file() and _MARK.encode() in path.read_bytes()
    ):
        raise InputError(f"{path}: this file is not an earlier preview; move it, or choose another --preview")


def draw_preview(path: PathLike, name: str, road_map: RoadMap, selection: RoadMap) -> None:
    """Save the picture as PNG, SVG or PDF, by the ending of `path`."""
    import matplotlib.style
    from matplotlib.figure import Figure

    if not any(map(selection.streets.line, selection.streets.links)):
        raise InputError("the network has no coordinates, so it cannot be drawn; leave out --preview")
    with matplotlib.style.context(["default", {"text.parse_math": False}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(10, 9), layout="constrained")
        axes = figure.add_subplot()
        _draw_roads(axes, road_map, selection)
        _frame(axes, selection.streets)
        axes.set_title("".join(filter(str.isprintable, name[:80])), loc="left")
        axes.set_title(selection.streets.credit, loc="right", fontsize=8, color="#5d6877")
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
        picture = io.BytesIO()
        figure.savefig(picture, format=_FORMATS[Path(path).suffix.lower()], dpi=150, metadata={"Creator": _MARK})
    write_file(path, picture.getvalue())


def _draw_roads(axes: "Axes", road_map: RoadMap, selection: RoadMap) -> None:
    from matplotlib.collections import LineCollection

    whole, kept = road_map.streets, selection.streets
    route = selection.route_links
    beyond = [link for link in whole.links if selection.road_of[link.id] not in selection.turns]
    roads_beyond = {selection.road_of[link.id] for link in beyond}

    def draw(links: Sequence[Link], label: str, count: int = 0, **style: Any) -> None:
        if lines := [line for link in links if (line := whole.line(link))]:
            axes.add_collection(LineCollection(lines, label=f"{label} ({count or len(links):,})", **style))

    draw([k for k in whole.closed if not k.door_only], "dropped: not for cars", color=_CLOSED, lw=0.7, linestyle=":")
    draw([k for k in whole.closed if k.door_only], "dropped: service or private", color=_DOOR, lw=0.8)
    draw(beyond, "dropped: beyond the radius", len(roads_beyond), color=_BEYOND, lw=1.0)
    draw(kept.links, "kept; arrows mark one-way roads", color=_KEPT, lw=1.1)
    draw(route, "route", color=_ROUTE, lw=4.5, alpha=0.85, capstyle="round")
    _draw_arrows(axes, kept)
    ends = {node for link in kept.links for node in (link.start, link.end)}
    if stops := [kept.positions[node] for node in sorted(ends & kept.boundaries & kept.positions.keys())]:
        axes.plot(*zip(*stops, strict=True), "x", color="#d55e00", label=f"barrier or zone ({len(stops):,})")
    if route and (first := kept.line(route[0])) and (last := kept.line(route[-1])):
        axes.plot(*first[0], "o", color=_ROUTE, markerfacecolor="white", ms=10, mew=2.5, label="start")
        axes.plot(*last[-1], "s", color=_ROUTE, markeredgecolor="white", ms=11, label="end")


def _draw_arrows(axes: "Axes", streets: Streets) -> None:
    """On the longest one-way roads, in the middle of their longest straight piece."""
    pairs = {(link.start, link.end) for link in streets.links}
    one_way = [link for link in streets.links if (link.end, link.start) not in pairs and streets.line(link)]
    style = {"arrowstyle": "-|>", "color": _KEPT, "lw": 0, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 11}
    one_way = [link for link in one_way if link.length > _LEAST_ARROWED]
    for link in sorted(one_way, key=lambda link: -link.length)[:_MOST_ARROWS]:
        line = np.array(streets.line(link))
        longest = int(np.hypot(*np.diff(line, axis=0).T).argmax())
        tail, head = line[longest : longest + 2]
        axes.annotate("", tuple(0.4 * tail + 0.6 * head), tuple(0.6 * tail + 0.4 * head), arrowprops=style)


def _frame(axes: "Axes", streets: Streets) -> None:
    """Show the kept roads and their surroundings to scale, with coordinates that --from and --to take."""
    points = np.array([point for link in streets.links for point in streets.line(link)])
    low, high = points.min(axis=0), points.max(axis=0)
    scale = np.array(metres_per_degree(tuple(low)) if streets.lonlat else (1.0, 1.0))
    margin = _SURROUNDINGS * (((high - low) * scale).max() or 1.0) / scale
    axes.set(xlim=(low[0] - margin[0], high[0] + margin[0]), ylim=(low[1] - margin[1], high[1] + margin[1]))
    axes.set(xlabel="longitude" if streets.lonlat else "x", ylabel="latitude" if streets.lonlat else "y")
    axes.set_aspect(scale[1] / scale[0])
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=8)
