"""The densities over time, as a GIF.

Matplotlib draws the map only twice, with the roads black and with them white. The difference is how much of each
pixel is road, so a frame need only tint those pixels.
"""

import io
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from tron_nlp.report.figures.network_maps import DensityMap
from tron_nlp.report.map import density_scale
from tron_nlp.report.map.frames import Frames
from tron_nlp.report.style import GREEN, INK, ROAD, ROUTE

Pixels = NDArray[np.uint8]

_MOST_FRAMES = 41
_MILLISECONDS, _LAST_MILLISECONDS = 150, 1500
_GREYS = 16
_FAINTEST_MARK = 48  # of 255: fainter edges of a barrier or a letter are left out


def animation_bytes(view: DensityMap, frames: Frames) -> bytes:
    frames, palette = frames.shortened(_MOST_FRAMES), _palette()
    agg: Any = FigureCanvasAgg(view.figure)
    dark, light = (_with_roads_in(colour, view, agg) for colour in ("black", "white"))
    on_road = np.flatnonzero(light[:, 1] != dark[:, 1])
    shades, shade_of = np.unique(_packed(dark[on_road], light[on_road, 1] - dark[on_road, 1]), return_inverse=True)
    tinted, piece_of = _tinted(shades, palette), _piece_by_pixel(view, agg)[on_road]
    background, images = _indexed(light, palette), []
    for frame, levels in enumerate(density_scale.levels(view.canvas.geometry.piece_means(frames.occupancy))):
        pixels = background.copy()
        pixels[on_road] = tinted[shade_of, levels[piece_of]]
        view.mark(frames, frame)
        _draw_marks(view, agg, pixels)
        images.append(Image.frombytes("P", agg.get_width_height(), pixels.tobytes()))
        images[-1].putpalette(palette.tobytes())
    buffer, durations = io.BytesIO(), [_MILLISECONDS] * (len(images) - 1) + [_LAST_MILLISECONDS]
    images[0].save(buffer, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0, optimize=False)
    return buffer.getvalue()


def _with_roads_in(colour: str, view: DensityMap, agg: Any) -> Pixels:
    """(pixels, RGB), with neither barriers nor a title."""
    view.paint(colour)
    agg.draw()
    return np.array(agg.buffer_rgba()).reshape(-1, 4)[:, :3]


def _packed(dark: Pixels, coverage: Pixels) -> NDArray[np.uint32]:
    """A pixel's four bytes as one number. The lowest bits go, which leaves few distinct shades."""
    return (np.column_stack([dark, coverage]) | np.uint8(3)).view(np.uint32).ravel()


def _tinted(shades: NDArray[np.uint32], palette: Pixels) -> Pixels:
    """[shade, level of density]: the place in the palette."""
    parts = shades.view(np.uint8).reshape(-1, 1, 4).astype(np.float32)
    colours = parts[..., :3] - 3 + parts[..., 3:] * density_scale.level_colours().astype(np.float32)
    return _indexed(colours.clip(0, 255).astype(np.uint8).reshape(-1, 3), palette).reshape(len(shades), -1)


def _piece_by_pixel(view: DensityMap, agg: Any) -> NDArray[np.int32]:
    """Which piece of road lies uppermost at each pixel. A wider pass goes first, for the roads' soft edges."""
    canvas, (width, height) = view.canvas, agg.get_width_height()
    x, y = canvas.axes.transData.transform(np.column_stack([canvas.points.real, canvas.points.imag])).T
    ends = np.column_stack([x[:-1], height - y[:-1], x[1:], height - y[1:]]) - 0.5
    image = Image.new("I", (width, height))
    draw, thickness = ImageDraw.Draw(image), round(canvas.width * view.figure.dpi / 72)
    segments = np.concatenate([canvas.other_segments, canvas.route_segments])
    lines = list(zip(ends[segments].round().tolist(), canvas.geometry.pieces[segments].tolist(), strict=True))
    for line, piece in lines:
        draw.rectangle([line[0] - thickness, line[1] - thickness, line[0] + thickness, line[1] + thickness], piece)
    for pass_width in thickness + 4, thickness:
        for line, piece in lines:
            draw.line(line, piece, pass_width)
    return np.asarray(image).ravel()


def _draw_marks(view: DensityMap, agg: Any, pixels: Pixels) -> None:
    """Barriers and title in the palette's first colours, which run from white to black, and greens in the next."""
    agg.renderer.clear()
    for artist in view.marks:
        view.figure.draw_artist(artist)
    rgba = np.asarray(agg.buffer_rgba()).reshape(-1, 4)
    inked = np.flatnonzero(rgba[:, 3] > _FAINTEST_MARK)
    pixels[inked] = np.rint((_GREYS - 1) * (1 - rgba[inked, 1] / 255) * (rgba[inked, 3] / 255))
    pixels[inked[rgba[inked, 1] // 2 > rgba[inked, 0]]] = _GREYS


def _palette() -> Pixels:
    """One for all frames, or they would flicker: greys, green, the densities, and the blends at the edges of things."""
    densities = density_scale.level_colours()
    greys, *ramps = (np.linspace((1, 1, 1), to_rgb(colour), _GREYS) for colour in ("black", INK, ROAD, ROUTE))
    edges = [(densities[::2] + to_rgb(colour)) / 2 for colour in (ROAD, ROUTE, "white")]
    return np.asarray(np.rint(255 * np.vstack([greys, to_rgb(GREEN), densities, *ramps, *edges])), dtype=np.uint8)


def _indexed(colours: Pixels, palette: Pixels) -> Pixels:
    """The place in the palette of the nearest to each colour. Pillow's search is coarse, so white is set apart."""
    holder = Image.new("P", (1, 1))
    holder.putpalette(palette.tobytes())
    strip = Image.frombytes("RGB", (len(colours), 1), colours.tobytes())
    nearest: Pixels = np.array(strip.quantize(palette=holder, dither=Image.Dither.NONE))[0]
    nearest[(colours[:, 0] & colours[:, 1] & colours[:, 2]) == 255] = 0
    return nearest
