"""Lines and points with properties, as GeoJSON, a GeoPackage or a shapefile holds them.

Their columns tell who wrote them: OSMnx, a traffic model, an export of OpenStreetMap, or anyone else.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, located
from tron_nlp.files.table import Row, Table, column_key
from tron_nlp.importers.formats.gmns import gmns_streets
from tron_nlp.importers.formats.gmns_tables import LINK_ENDS, Tables
from tron_nlp.importers.formats.json_values import as_list, as_object, as_text
from tron_nlp.importers.formats.osm.line_layer import Feature, layer_streets
from tron_nlp.importers.formats.osmnx import graph_streets
from tron_nlp.importers.formats.units import Units
from tron_nlp.importers.graph.geometry import to_point
from tron_nlp.importers.graph.streets import Notes, Streets
from tron_nlp.problem.network import Point

_DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}


def read_geojson(texts: Sequence[Any], units: Units, notes: Notes) -> Streets:
    """A collection or a sequence of features, in degrees (RFC 7946) unless an older `crs` names a system."""
    system = as_object(as_object(texts[0].get("crs") or {}).get("properties") or {})
    return feature_streets(geojson_features(texts), as_text(system.get("name")) or "EPSG:4326", units, notes)


def geojson_features(texts: Sequence[Any]) -> list[Feature]:
    listed = [each for text in texts for each in as_list(as_object(text).get("features", [text]), "features")]
    features = []
    for number, each in enumerate(listed, 1):
        with located(f"feature {number}"):
            properties = dict(as_object(as_object(each).get("properties") or {}))
            if isinstance(properties.get("tags"), dict):  # as osmtogeojson nests them
                properties |= properties.pop("tags")
            features.append(feature({"id": each.get("id")} | properties, each.get("geometry", each)))
    return features


def feature(properties: Mapping[str, Any], geometry: Any) -> Feature:
    """From a geometry in GeoJSON's form."""
    kind = as_text(as_object(geometry or {}).get("type"))
    parts = [part for part in _parts(geometry.get("coordinates"), _DEPTHS[kind]) if part] if kind in _DEPTHS else []
    texts = {str(key): text for key, value in properties.items() if (text := as_text(value))}
    return Feature(texts, kind.removeprefix("Multi"), parts)


def _parts(coordinates: Any, depth: int) -> Iterator[tuple[Point, ...]]:
    items = as_list(coordinates, "coordinates")
    if depth > 1:
        yield from (part for item in items for part in _parts(item, depth - 1))
    elif items:
        yield tuple(
            to_point(*[*as_list(each, "coordinates"), None, None][:2]) for each in (items if depth else [items])
        )


def feature_streets(features: Sequence[Feature], crs: str, units: Units, notes: Notes) -> Streets:
    lines = [each for each in features if each.kind == "LineString" and each.parts]
    points = [each for each in features if each.kind == "Point" and each.parts]
    limits.ROADS.check(len(lines))
    if not lines:
        raise InputError("it holds no lines, and so no roads; export the layer of the roads' centre lines")
    titles = {column_key(title) for line in lines for title in line.properties}
    if all({"u", "v"} <= line.properties.keys() for line in lines):
        return _osmnx_streets(lines, points, crs, units, notes)
    if all(titles.intersection(names) for names in LINK_ENDS):
        nodes = [each for each in points if "node_id" in map(column_key, each.properties)]
        tables = Tables({}, {"link": _table(lines)} | ({"node": _table(nodes)} if nodes else {}))
        return gmns_streets(tables, crs, units, notes)
    return layer_streets(features, crs, units, notes)


def _wkt(line: Feature) -> str:
    return f"LINESTRING ({', '.join(f'{x} {y}' for part in line.parts for x, y in part)})"


def _osmnx_streets(
    lines: Sequence[Feature], points: Sequence[Feature], crs: str, units: Units, notes: Notes
) -> Streets:
    """An undirected graph has the columns `from` and `to`, between which its lines run."""
    directed = not all({"from", "to"} <= line.properties.keys() for line in lines)
    nodes: dict[str, dict[str, Any]] = {}
    for line in lines:
        ends = (line.properties[title] for title in (("u", "v") if directed else ("from", "to")))
        for node, (x, y) in zip(ends, (line.parts[0][0], line.parts[-1][-1]), strict=True):
            nodes[node] = {"x": x, "y": y}
    for point in points:
        if (node := point.properties.get("osmid", "")) in nodes:
            nodes[node] = {**point.properties, "x": point.parts[0][0][0], "y": point.parts[0][0][1]}
    edges = []
    for line in lines:
        own = dict(line.properties, geometry=_wkt(line))
        own |= {
            key: {"0": "False", "1": "True"}.get(own[key], own[key]) for key in ("oneway", "reversed") if key in own
        }
        edges.append((own["u"], own["v"], own))
    return graph_streets(nodes.items(), edges, directed, crs, units, notes)


def _table(features: Sequence[Feature]) -> Table:
    """The properties, after the geometry in the columns that GMNS has for it."""
    rows = []
    for each in features:
        x, y = map(str, each.parts[0][0])
        drawn = {"x_coord": x, "y_coord": y} if each.kind == "Point" else {"geometry": _wkt(each)}
        rows.append({column_key(title): text for title, text in each.properties.items()} | drawn)
    header = tuple(dict.fromkeys(title for row in rows for title in row))
    cells = (tuple(row.get(title, "") for title in header) for row in rows)
    return Table(header, tuple(Row(number, own) for number, own in enumerate(cells, 1)), ",")
