"""Points and lines, on the plane or in degrees of longitude and latitude."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from tron_nlp.files.errors import InputError, shown
from tron_nlp.importers.graph.streets import Notes, Streets
from tron_nlp.problem.network import Point

METRES_PER_DEGREE = math.radians(6_371_009)  # on the sphere of the Earth's mean radius


def to_point(x: Any, y: Any) -> Point:
    try:
        if abs(float(x)) < 1e12 > abs(float(y)):
            return float(x), float(y)
    except (TypeError, ValueError):
        pass
    raise InputError(f"expected two coordinates, not {shown(x)} and {shown(y)}")


def to_line(points: Iterable[Sequence[Any]]) -> tuple[Point, ...]:
    """Points without their heights. One point alone is no line."""
    line = tuple(to_point(*[*point, None, None][:2]) for point in points)
    return line if len(line) > 1 else ()


def parse_wkt(text: str) -> tuple[Point, ...]:
    """The points of a LINESTRING or MULTILINESTRING in well-known text; nothing for any other text."""
    if not (match := re.match(r"(?i)\s*(srid=\d+;)?(multi)?linestring[ zm]*\(", text)):
        return ()
    return to_line(point.split() for point in re.sub(r"[()]", " ", text[match.end() :]).split(","))


def oriented(line: tuple[Point, ...], start: Point | None, end: Point | None) -> tuple[Point, ...]:
    """The line, reversed if it runs from `end` to `start`."""
    if not (line and start and end):
        return line
    forwards = math.dist(line[0], start) + math.dist(line[-1], end)
    return line if forwards <= math.dist(line[0], end) + math.dist(line[-1], start) else line[::-1]


def distance(a: Point, b: Point, lonlat: bool) -> float:
    """Metres along the great circle between two points in degrees; else the distance on the plane."""
    if not lonlat:
        return math.dist(a, b)
    east, north = math.sin(math.radians(b[0] - a[0]) / 2) ** 2, math.sin(math.radians(b[1] - a[1]) / 2) ** 2
    haversine = north + east * math.cos(math.radians(a[1])) * math.cos(math.radians(b[1]))
    return 2 * math.degrees(math.asin(math.sqrt(min(max(haversine, 0), 1)))) * METRES_PER_DEGREE


def line_length(line: Sequence[Point], lonlat: bool) -> float:
    return sum(distance(a, b, lonlat) for a, b in pairwise(line))


def centre(points: Sequence[Point]) -> Point:
    """The middle of the points' bounding box."""
    x, y = ((min(axis) + max(axis)) / 2 for axis in zip(*points, strict=True))
    return x, y


def metres_per_degree(point: Point) -> Point:
    """Eastwards and northwards, near this point."""
    return METRES_PER_DEGREE * math.cos(math.radians(point[1])), METRES_PER_DEGREE


def heading(start: Point, end: Point, lonlat: bool) -> float:
    """Degrees clockwise from north."""
    east, north = metres_per_degree(start) if lonlat else (1.0, 1.0)
    return math.degrees(math.atan2(east * (end[0] - start[0]), north * (end[1] - start[1]))) % 360


def turn_angle(before: Sequence[Point], after: Sequence[Point], lonlat: bool) -> float:
    """Degrees to the left, from the end of one line into the start of the next."""
    east, north = metres_per_degree(after[0]) if lonlat else (1.0, 1.0)
    old, new = (math.atan2(north * (b[1] - a[1]), east * (b[0] - a[0])) for a, b in (before[-2:], after[:2]))
    return (math.degrees(new - old) + 180) % 360 - 180


def in_degree_range(points: Iterable[Point]) -> bool:
    return all(abs(x) <= 180 and abs(y) <= 90 for x, y in points)


def all_points(streets: Streets) -> list[Point]:
    return [*streets.positions.values(), *(point for link in streets.links for point in link.shape)]


def georeferenced(streets: Streets, crs: str, notes: Notes, origin: Point = (0.0, 0.0)) -> Streets:
    """The streets in longitude and latitude, if their coordinates plus `origin` can be read in the system `crs`."""
    points = all_points(streets) + [point for link in streets.closed for point in link.shape]
    points += [landmark.point for landmark in streets.landmarks]
    if not (degrees := in_degrees([(x + origin[0], y + origin[1]) for x, y in points], crs, notes)):
        return streets
    moved = dict(zip(points, degrees, strict=True))
    links, closed = (
        [replace(link, shape=tuple(moved[point] for point in link.shape)) for link in group]
        for group in (streets.links, streets.closed)
    )
    positions = {node: moved[point] for node, point in streets.positions.items()}
    landmarks = [replace(landmark, point=moved[landmark.point]) for landmark in streets.landmarks]
    return replace(streets, links=links, positions=positions, lonlat=True, closed=closed, landmarks=landmarks)


def in_degrees(points: list[Point], crs: str, notes: Notes) -> list[Point]:
    """The points of the system `crs` as longitudes and latitudes; none if that cannot be done."""
    if not crs or not points:
        return []
    try:
        plain = re.search(r"(?i)\b4326$|^wgs ?84$|proj=longlat|crs84$", crs)
        degrees = points if plain else _unprojected(points, crs)
    except ImportError:
        notes.say("Coordinates stay on the plane: longitude and latitude need the extra `osm` (tron-nlp[osm]).")
        return []
    if not degrees or not in_degree_range(degrees):
        notes.say(f"Ignored the coordinate system {shown(crs)}, which is unknown or does not fit the coordinates.")
        return []
    return degrees


def _unprojected(points: list[Point], crs: str) -> list[Point]:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        source = re.sub(r"(?i)^(\+init=epsg:)?(\d+)(\.0)?$", r"EPSG:\2", crs)
        return [(x, y) for x, y in Transformer.from_crs(source, "EPSG:4326", always_xy=True).itransform(points)]
    except (ProjError, ValueError):
        return []
