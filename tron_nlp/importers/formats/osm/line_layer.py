"""A layer of lines as OpenStreetMap's ways: their properties are tags, and they meet where they share a point."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from tron_nlp.files.errors import shown
from tron_nlp.files.table import column_key
from tron_nlp.importers.formats import osm_tags
from tron_nlp.importers.formats.osm.extract import Extract
from tron_nlp.importers.formats.osm.ways import streets_of
from tron_nlp.importers.formats.units import Units, ask_for, find_unit
from tron_nlp.importers.graph.geometry import in_degree_range, in_degrees
from tron_nlp.importers.graph.streets import Notes, Streets
from tron_nlp.problem.network import Point

# The titles that Geofabrik's shapefiles, a shapefile's ten letters and other layers give to tags.
_TITLES = {
    "highway": ("highway", "fclass"),
    "name": ("name", "street", "street_name", "streetname", "st_name", "road_name", "fullname", "full_name"),
    "oneway": ("oneway", "one_way"),
    "maxspeed": ("maxspeed", "max_speed", "speed_limit", "speedlimit", "speed_limi", "speed", "speed_kph", "speed_mph"),
    "lanes": ("lanes", "num_lanes", "numlanes"),
    "motor_vehicle": ("motor_vehicle", "motor_vehi"),
}
_ONEWAY = {"b": "no", "f": "yes", "t": "-1", "ft": "yes", "tf": "-1", "y": "yes", "n": "no"}
_ID_TITLES = ("@id", "osm_id", "osmid", "id")
_HSTORE = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')  # GDAL's column other_tags
_DECIMALS = {True: 7, False: 2}  # points within about a centimetre are one, in degrees and on the plane


@dataclass(frozen=True, slots=True)
class Feature:
    properties: Mapping[str, str]
    kind: str  # Point, LineString or Polygon
    parts: Sequence[Sequence[Point]]


def layer_streets(features: Sequence[Feature], crs: str, units: Units, notes: Notes) -> Streets:
    place, lonlat = _places([point for each in features for part in each.parts for point in part], crs, units, notes)
    tagged = [(each, _tags(each.properties, units)) for each in features if each.parts]
    lines = [tags for each, tags in tagged if each.kind == "LineString"]
    from_osm = any(tags.get("highway") in (*osm_tags.CLASSES, *osm_tags.NOT_FOR_CARS, "service") for tags in lines)
    if not from_osm:
        notes.say("The lines have no class of highway, so all were taken for roads.")
        if any("maxspeed" in tags for tags in lines):
            notes.say(f"Bare speeds are in {units.speed.name if units.speed else 'km/h; --speed-unit changes that'}.")
    extract = Extract(lonlat=lonlat)
    node_at: dict[Point, str] = {}
    for each, tags in tagged:
        if each.kind == "Point":
            point = place[each.parts[0][0]]
            if point not in node_at:
                name = _id(each)
                node_at[point] = name if name and name not in extract.points else f"n{len(node_at) + 1}"
                extract.add_point(node_at[point], *point)
            extract.add_node_tags(node_at[point], {**extract.node_tags.get(node_at[point], {}), **tags})
    drawn: set[tuple[str, ...]] = set()
    for number, (each, tags) in enumerate(tagged, 1):
        if each.kind == "Polygon" and tags.get("highway") not in osm_tags.CLASSES:
            ring = [node_at.get(place[point], f"p{number}_{n}") for n, point in enumerate(each.parts[0])]
            extract.points.update((node, place[point]) for node, point in zip(ring, each.parts[0], strict=True))
            extract.add_way(f"area{number}", ring, _as_area(tags))
        elif each.kind != "Point":  # exports draw a closed way, such as a roundabout, as a polygon
            for part in each.parts:
                nodes = [node_at.setdefault(place[point], f"n{len(node_at) + 1}") for point in part]
                extract.points.update((node, place[point]) for node, point in zip(nodes, part, strict=True))
                name = _id(each) or str(number)
                name = f"{name}_{len(extract.ways)}" if name in extract.ways else name
                if _is_new(nodes, tags, drawn):
                    extract.add_way(name, nodes, tags if from_osm else {**tags, "highway": "road"})
                else:
                    notes.count("Lines dropped as repeats of another")
    return replace(streets_of(extract, notes), credit=osm_tags.CREDIT if from_osm else "")


def _as_area(tags: osm_tags.Tags) -> osm_tags.Tags:
    return {key: text for key, text in tags.items() if key != "highway"} | {"area": "yes"}


def _is_new(nodes: Sequence[str], tags: osm_tags.Tags, drawn: set[tuple[str, ...]]) -> bool:
    """Merged layers hold a line twice, and some hold a two-way street once for each direction."""
    rows = [nodes if side == "forward" else nodes[::-1] for side in osm_tags.directions(tags)]
    keys = {(tags.get("highway", ""), *row) for row in rows}
    is_new = not (keys and keys <= drawn)
    drawn |= keys
    return is_new


def _places(points: list[Point], crs: str, units: Units, notes: Notes) -> tuple[dict[Point, Point], bool]:
    """Each point in degrees if its system is known, else in metres on the plane; and which of the two."""
    moved = in_degrees(points, crs, notes)
    if not (moved or units.length) and in_degree_range(points) and not crs:
        notes.say("Assumed that the coordinates are longitude and latitude.")
        moved = points
    if not (lonlat := bool(moved)):
        if not units.length:
            system = f"do not fit their system {shown(crs)}" if crs else "have no system"
            raise ask_for("length", f"the coordinates {system}, so their unit is not known")
        moved = [(x * units.length.size, y * units.length.size) for x, y in points]
    digits = _DECIMALS[lonlat]
    return {point: (round(x, digits), round(y, digits)) for point, (x, y) in zip(points, moved, strict=True)}, lonlat


def _id(feature: Feature) -> str:
    text = next((feature.properties[title] for title in _ID_TITLES if title in feature.properties), "")
    return re.sub(r"^(way/|node/|[wn](?=\d+$))", "", text)


def _tags(properties: Mapping[str, str], units: Units) -> dict[str, str]:
    tags = dict(_HSTORE.findall(properties.get("other_tags", ""))) | dict(properties)
    by_key = {column_key(title): text for title, text in tags.items()}
    for tag, titles in _TITLES.items():
        if title := next((title for title in titles if title in by_key), None):
            tags[tag] = by_key[title]
            unit = find_unit("speed", title.rpartition("_")[2]) or units.speed
            if tag == "maxspeed" and unit and tags[tag].replace(".", "").isdecimal():
                tags[tag] += f" {unit.name}"
    if "oneway" in tags:
        tags["oneway"] = _ONEWAY.get(tags["oneway"].lower(), tags["oneway"])
    if tags.get("maxspeed") == "0":
        del tags["maxspeed"]
    return tags
