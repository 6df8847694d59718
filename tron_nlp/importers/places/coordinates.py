"""Coordinates as people type or paste them."""

import re
from collections.abc import Sequence

from tron_nlp.files.errors import InputError, shown
from tron_nlp.importers.graph.geometry import distance, to_point
from tron_nlp.importers.graph.streets import Notes
from tron_nlp.importers.places.request import Place
from tron_nlp.problem.network import Point

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_PAIR = re.compile(rf"({_NUMBER})°?\s*[,;\s]\s*({_NUMBER})°?", re.I | re.A)
_COMMA_PAIR = re.compile(r"([+-]?\d+,\d+)(?:\s*;\s*|,?\s+)([+-]?\d+,\d+)", re.A)
_ANGLE = r"""(\d+(?:\.\d+)?)\s*°?\s*(?:(\d+(?:\.\d+)?)['′]\s*)?(?:(\d+(?:\.\d+)?)["″]\s*)?([NSEW])"""
_COMPASS_PAIR = re.compile(rf"{_ANGLE}[,;\s]*{_ANGLE}", re.I | re.A)
_MARGIN = 0.25  # of the map's diagonal: how far outside a point may lie
_LONGEST = 80


def as_point(place: Place) -> Point | None:
    """The point that a place gives, in the order written unless it has compass letters."""
    if not isinstance(place, str):
        if not hasattr(place, "__len__"):
            return None
        if len(pair := list(place)) != 2:  # type: ignore[arg-type]
            raise InputError(f"expected a node, a name or two coordinates, not {shown(place)}")
        return to_point(*pair)
    text = place.replace("\u2212", "-").strip("()[] ")[:_LONGEST]
    if match := _PAIR.fullmatch(text) or _COMMA_PAIR.fullmatch(text):
        return to_point(*(number.replace(",", ".") for number in match.groups()))
    if match := _COMPASS_PAIR.fullmatch(text):
        angles = {}
        for degrees, minutes, seconds, letter in match.groups("0")[:4], match.groups("0")[4:]:
            size = float(degrees) + float(minutes) / 60 + float(seconds) / 3600
            angles["x" if letter in "EWew" else "y"] = -size if letter in "SWsw" else size
        return to_point(angles.get("x"), angles.get("y"))
    return None


def written(point: Sequence[float]) -> str:
    return ",".join(f"{number:.6f}".rstrip("0").rstrip(".") for number in point)


def on_map(point: Point, low: Point, high: Point, lonlat: bool, notes: Notes) -> Point:
    """The point, or its two numbers swapped if only that puts it on the map with these corners."""

    def beyond(x: float, y: float) -> float:
        return distance((x, y), (min(max(x, low[0]), high[0]), min(max(y, low[1]), high[1])), lonlat)

    swapped, margin = (point[1], point[0]), _MARGIN * distance(low, high, lonlat)
    if beyond(*point) <= margin and (beyond(*point) == 0 or beyond(*swapped) > 0 or not lonlat):
        return point
    if lonlat and beyond(*swapped) <= margin:
        notes.say(f"The numbers in {written(point)} look swapped, so they were read as {written(swapped)}.")
        return swapped
    order = "longitude,latitude" if lonlat else "x,y"
    raise InputError(f"{written(point)} lies off the map, which spans {written(low)} to {written(high)} ({order})")
