"""The route and the timetable as GeoJSON (RFC 7946)."""

import json
from collections.abc import Mapping
from typing import Any

from tron_nlp.problem.network import Point, Road
from tron_nlp.problem.places import known_positions
from tron_nlp.protocol.result import Result
from tron_nlp.protocol.timetable import row_columns

FORMAT = 1


def geojson_text(result: Result) -> str:
    """Lines for the route's roads, and points for barriers and greens. What has no position has no geometry."""
    problem, positions = result.problem, known_positions(result.problem)
    features = []
    for order, index in enumerate(problem.route, 1):
        road = problem.roads[index]
        properties = {"kind": "route", "road": road.id, "name": road.name, "order": order}
        features.append(_feature("LineString", _line(road, positions), properties))
    for row in result.timetable:
        columns = row_columns(row)
        point = columns.pop("x"), columns.pop("y")
        known = {key: value for key, value in columns.items() if key == "name" or value not in (None, "")}
        features.append(_feature("Point", None if row.x is None else point, known))
    about = {"type": "FeatureCollection", "format": FORMAT, "name": problem.name, "credit": problem.map.credit}
    return json.dumps(about | {"features": features}, ensure_ascii=False) + "\n"


def _line(road: Road, positions: Mapping[str, Point]) -> tuple[Point, ...] | None:
    if len(road.shape) > 1:
        return road.shape
    return (positions[road.start], positions[road.end]) if {road.start, road.end} <= positions.keys() else None


def _feature(kind: str, coordinates: object, properties: Mapping[str, Any]) -> dict[str, Any]:
    geometry = None if coordinates is None else {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
