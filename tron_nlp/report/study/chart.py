"""What the figures of a study share: a grid of panels, one look for each solver, and the data behind them."""

import colorsys
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from tron_nlp.report.style import PALETTE, literal, new_figure, style_axes

WIDTH = 9.0
_MARKERS = "os^DvPX<>*h"
# After the palette's own, which suit colour-blind readers, come the most distinct of Kelly's and Trubetskoy's.
_COLOURS: tuple[str, ...] = (
    *PALETTE,
    "#911eb4",
    "#800000",
    "#9acd32",
    "#f032e6",
    "#000075",
    "#9a6324",
    "#00d5d5",
    "#e6194b",
)
_COLOURS += ("#006400", "#b39ddb", "#d4c400", "#ff9e80")
_GOLDEN = (5**0.5 - 1) / 2  # steps of this share of the circle of hues never come back to one


@dataclass(frozen=True)
class Chart:
    name: str  # of its files
    caption: str
    figure: Figure
    csv: str


def look(solver_index: int) -> dict[str, Any]:
    """A colour of its own, and a marker."""
    further = colorsys.hsv_to_rgb(solver_index * _GOLDEN % 1, 0.6, 0.45 + 0.15 * (solver_index % 3))
    return {
        "color": _COLOURS[solver_index] if solver_index < len(_COLOURS) else further,
        "marker": _MARKERS[solver_index % len(_MARKERS)],
    }


def panels(count: int, columns: int, height: float, *, extra_height: float = 0.4) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = new_figure(WIDTH, rows * height + extra_height)
    figure.set_layout_engine("constrained", hspace=0.06, wspace=0.04)
    return figure, [style_axes(figure.add_subplot(rows, columns, index + 1)) for index in range(count)]


def title(axes: Axes, text: str, across: int, *below: str) -> None:
    """Users' text over one of `across` panels. What stands in brackets goes on a second line if need be."""
    longest = 105 // across
    lines = text.replace(" (", "\0(", 1).split("\0", 1) if len(text) > longest else [text]
    axes.set_title("\n".join(literal(line, longest) for line in (*lines, *below)), fontsize=9.5)


def legend(figure: Figure, solvers: Sequence[str]) -> None:
    """Under the panels, in a strip that is added to the figure."""
    labels = [literal(solver, 70) for solver in solvers]
    columns = max(1, min(len(labels), 125 // (max(map(len, labels)) + 9)))
    handles = [Line2D([], [], markersize=5, **look(index)) for index in range(len(labels))]
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(labels) / columns))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def log_axis(axes: Axes, which: str, low: float, high: float) -> None:
    """A logarithmic axis over [low, high] with a few plain labels. Matplotlib's own are slow, or absent in a decade."""
    margin = max(high / low, 2) ** 0.05
    low, high = low / margin, high * margin
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    first, last = math.ceil(math.log10(low)), math.floor(math.log10(high))
    ticks = [10.0**power for power in range(last, first - 1, -(1 + max(last - first, 0) // 5))]
    if high / low < 30:
        ticks = [factor * 10.0**power for power in range(first - 1, last + 1) for factor in (1, 2, 5)]
    if sum(low <= tick <= high for tick in ticks) < 2:
        ticks = list(MaxNLocator(3).tick_values(low, high))
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_ticks([tick for tick in ticks if low <= tick <= high])
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:g}" if 1e-3 <= tick < 1e4 else _short(tick)))


def _short(value: float) -> str:
    return re.sub(r"\.?0*e\+?(-?)0?", r"e\1", f"{value:.3e}")
