"""The colours of density, the same in every figure and on the page."""

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files.schema import Array

LEVELS = 64
LABEL = "density / jam density"
# Lightness falls all the way, so the order survives grey print and colour blindness.
STOPS = {0: "#ffffff", 0.1: "#fdeaa0", 0.3: "#f9b04b", 0.55: "#e35933", 0.8: "#9c1f50", 1: "#3b0f4f"}


def levels(occupancy: Array) -> NDArray[np.uint8]:
    """The nearest of the levels, which run evenly from empty to jammed."""
    return np.asarray(np.rint(np.clip(occupancy, 0, 1) * (LEVELS - 1)), dtype=np.uint8)


def level_colours() -> Array:
    """(levels, RGB), from 0 to 1."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in STOPS.values()]).T / 255
    return np.column_stack([np.interp(np.linspace(0, 1, LEVELS), list(STOPS), channel) for channel in channels])
