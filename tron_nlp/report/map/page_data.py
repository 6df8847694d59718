"""What the page's map draws, packed small. `templates/map_view.js` reads it."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tron_nlp.problem.aims.wording import vehicles_text
from tron_nlp.report.map import density_scale
from tron_nlp.report.map.frames import Frames
from tron_nlp.report.map.geometry import Geometry
from tron_nlp.report.words import time_text

_MOST_FRAMES = 151
_MOST_VALUES = 2_000_000
_LEVEL_ZERO = ord("?")  # a density is one character; from here on come 64 that HTML leaves alone


def map_data(frames: Frames, geometry: Geometry) -> dict[str, Any]:
    problem = frames.run.problem
    frames = frames.shortened(min(_MOST_FRAMES, _MOST_VALUES // len(geometry.first_cells)))
    characters = density_scale.levels(geometry.piece_means(frames.occupancy)) + np.uint8(_LEVEL_ZERO)
    listed = [
        {
            "time": float(time),
            "clock": time_text(problem, time),
            "vehicles": vehicles_text(frames.run.route_vehicles[step]),
            "barriers": frames.roads_with("barrier", frame).tolist(),
            "greens": frames.roads_with("green", frame).tolist(),
            "ambulance": frames.ambulance(frame),
            "levels": characters[frame].tobytes().decode(),
        }
        for frame, (step, time) in enumerate(zip(frames.steps, frames.times, strict=True))
    ]
    return {
        "points": _packed(geometry.points.view(float), "<f4"),
        "sideways": _packed(np.rint(127 * geometry.sideways.view(float)), "i1"),
        "pieces": _packed(geometry.pieces, "<i4"),
        "firstVertices": _packed(geometry.first_vertices, "<i4"),
        "lengths": _packed(geometry.lengths, "<f4"),
        "typicalLength": float(np.median(geometry.lengths)),
        "ids": [road.id for road in problem.roads],
        "names": [road.name for road in problem.roads],
        "route": problem.route,
        "wholeBox": np.array(geometry.box()).view(float).tolist(),
        "routeBox": np.array(geometry.box(problem.route)).view(float).tolist(),
        "metresPerUnit": geometry.metres_per_unit,
        "colours": [f"#{bytes(rgb).hex()}" for rgb in np.rint(255 * density_scale.level_colours()).astype(np.uint8)],
        "levelZero": _LEVEL_ZERO,
        "frames": listed,
    }


def _packed(values: NDArray[Any], kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
