"""How every figure looks, and how it becomes a file."""

import io
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox, TransformedBbox
from PIL import Image

from tron_nlp.report.map.density_scale import STOPS
from tron_nlp.report.words import printable, shortened

INK, MUTED, FAINT = "#1c2430", "#5d6877", "#dfe3e8"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
ROUTE, ROAD, GREEN = PALETTE[0], "#98a2b0", "#0a8f3c"
DENSITY = LinearSegmentedColormap.from_list("density", list(STOPS.items()))

FileFormat = Literal["png", "svg", "pdf"]

_UNDATED: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def literal(text: str, longest: int = 60) -> str:
    """Users' text as Matplotlib must be given it: one line, never mathematics, never hidden from a legend."""
    line = printable(shortened(text, longest)).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + line if line.startswith("_") else line


def new_figure(width: float = 7.0, height: float = 4.0) -> Figure:
    """A figure, in inches, that pyplot does not know of."""
    return Figure(figsize=(width, height), layout="constrained", facecolor="white")


def framed_axes(figure: Figure, left: float, bottom: float, right: float, top: float, *, grid: bool = True) -> Axes:
    """Styled axes at these distances, in inches, from the figure's edges. An automatic layout would draw twice."""
    figure.set_layout_engine("none")
    width, height = figure.get_size_inches()
    box = left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height
    return style_axes(figure.add_axes(box), grid=grid)


def style_axes(axes: Axes, *, grid: bool = True) -> Axes:
    """Give axes the project's look."""
    axes.set_prop_cycle(color=PALETTE)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(which="both", color=MUTED, labelcolor=INK, labelsize=9)
    axes.set_axisbelow(True)
    if grid:
        axes.grid(color=FAINT, linewidth=0.6)
    return axes


def colour_bar(figure: Figure, box: Bbox, colours: Colormap | str, *, upright: bool) -> None:
    """From 0 to 1, in a box on the figure. Matplotlib's own takes as long to draw as a whole heat map."""
    ramp = np.linspace(0, 1, 128).reshape((-1, 1) if upright else (1, -1))
    figure.add_artist(BboxImage(TransformedBbox(box, figure.transFigure), cmap=colours, origin="lower", data=ramp))
    figure.add_artist(Rectangle((box.x0, box.y0), box.width, box.height, fill=False, color=MUTED, linewidth=0.8))


def legend_above(axes: Axes, x: float, **options: Any) -> None:
    """One line that starts at the axes' left edge if `x` is 0, and else ends at that fraction of their width."""
    corner: Literal["lower right", "lower left"] = "lower right" if x else "lower left"
    axes.legend(loc=corner, bbox_to_anchor=(x, 1), ncols=5, frameon=False, fontsize=9, borderpad=0, **options)


@contextmanager
def default_settings() -> Iterator[None]:
    """Inside, the user's matplotlibrc has no say, so that a report looks the same everywhere."""
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # foreign scripts
        yield


def figure_bytes(figure: Figure, file_format: FileFormat = "png", dpi: float = 150) -> bytes:
    """The figure as a file, the same bytes every time."""
    buffer = io.BytesIO()
    settings: dict[Any, Any] = {"svg.hashsalt": "tron_nlp", "pdf.fonttype": 42}
    with default_settings(), matplotlib.rc_context(settings):
        figure.savefig(buffer, format=file_format, dpi=dpi, metadata=_UNDATED[file_format])
    return buffer.getvalue()


def quick_png(figure: Figure, dpi: float = 125) -> bytes:
    """As `figure_bytes`, for a figure with a fixed layout, and quicker. Call it in `default_settings`."""
    own_dpi, buffer = figure.dpi, io.BytesIO()
    figure.set_dpi(dpi)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    figure.set_dpi(own_dpi)
    Image.frombytes("RGB", size, pixels, "raw", "RGBX").save(buffer, "PNG", compress_type=zlib.Z_RLE, dpi=(dpi, dpi))
    return buffer.getvalue()
