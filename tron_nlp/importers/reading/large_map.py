"""A PBF file may hold a whole region. Of such a file, only the roads in a corridor along the route are read."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import osmium
from numpy.typing import NDArray
from osmium.filter import TagFilter
from osmium.osm import WAY

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, located
from tron_nlp.importers.formats.osm.addresses import places
from tron_nlp.importers.formats.osm.extract import INTERPOLATION, STREET_RELATIONS
from tron_nlp.importers.formats.osm.pbf import Pbf, tags_of
from tron_nlp.importers.formats.osm.ways import streets_of
from tron_nlp.importers.formats.osm_tags import CLASSES, NAME_KEYS
from tron_nlp.importers.formats.osm_tags import names as names_of
from tron_nlp.importers.graph.geometry import metres_per_degree
from tron_nlp.importers.graph.streets import Notes, Streets
from tron_nlp.importers.places.coordinates import as_point, on_map
from tron_nlp.importers.places.gazetteer import Gazetteer
from tron_nlp.importers.places.names import compact, crossings, readings
from tron_nlp.importers.places.request import Place, RouteRequest
from tron_nlp.importers.places.route import roles
from tron_nlp.importers.places.snapping import projections
from tron_nlp.problem.network import Point

WHOLE_WAYS = 20_000  # a city's roads; up to so many, the case is that of the whole file
CORRIDOR_WAYS = 4_000  # a town's roads, which take seconds to import; the corridor is widened to hold so many
_MARGIN = 1000.0  # metres beyond the radius, at least, since the route is no straight line
_DRIVEN = [("highway", kind) for kind in (*CLASSES, "service", "track", "pedestrian")]
_WKB_HEADER = 9  # bytes before the points of a line
_CHUNK = 2**19  # points measured at once


@dataclass(frozen=True)
class _Roads:
    """The points of all roads, end to end, in units of 1e-7 degrees."""

    ids: NDArray[np.int64]
    firsts: NDArray[np.int64]
    points: NDArray[np.int32]


def read_pbf(content: bytes, request: RouteRequest, notes: Notes) -> Streets:
    file = Pbf(content)
    names = _Names(request)
    if not request.radius:
        for count, _ in enumerate(file.each(WAY, TagFilter(*_DRIVEN)), 1):
            limits.WHOLE_PBF_ROADS.check(count)
    elif len((roads := _scan(file, names)).ids) > WHOLE_WAYS:
        try:
            named, anchors = _located(file, roads, request, names)
        except InputError:  # to read all of every road's names takes as long again
            for way in file.each(WAY, TagFilter(*_DRIVEN)) if names.wanted else ():
                names.note_road(way, *names_of(tags_of(way), numbers=True))
            named, anchors = _located(file, roads, request, names)
        kept = _corridor(roads, anchors, request.radius, notes)
        del roads
        return replace(streets_of(file.extract(kept), notes), landmarks=named.landmarks, houses=named.houses)
    return streets_of(file.extract(None, _is_no_road if names.wanted else None), notes)


def _located(file: Pbf, roads: _Roads, request: RouteRequest, names: "_Names") -> tuple[Streets, list[Point]]:
    named = _named_streets(file, request, names)
    return named, _anchors(file, roads, request, Gazetteer(named, names.seen))


def _is_no_road(element: Any) -> bool:
    return not (element.is_way() and "highway" in element.tags)


def _scan(file: Pbf, names: "_Names") -> _Roads:
    ids, counts, points, pending = array("q"), array("q"), [], bytearray()
    as_wkb = osmium.geom.WKBFactory().create_linestring  # far quicker than a loop over the nodes

    def flush() -> None:
        points.append(np.rint(np.frombuffer(bytes(pending), "<f8") * 1e7).astype(np.int32).reshape(-1, 2))
        pending.clear()

    for way in file.each(WAY, TagFilter(*_DRIVEN)):
        try:
            line = bytes.fromhex(as_wkb(way.nodes))[_WKB_HEADER:]
        except (osmium.InvalidLocationError, RuntimeError):  # some nodes lie outside the extract
            line = np.array([(node.lon, node.lat) for node in way.nodes if node.location.valid()], "<f8").tobytes()
        if names.wanted:
            names.note_road(way, way.tags.get("name"), way.tags.get("ref"))
        if line:
            ids.append(way.id)
            counts.append(len(line) // 16)
            pending += line
            if len(pending) > 16 * _CHUNK:
                flush()
    flush()
    return _Roads(np.array(ids), np.cumsum(counts) - counts, np.concatenate(points))


def _corridor(roads: _Roads, anchors: Sequence[Point], radius: float, notes: Notes) -> set[int]:
    """The ways near the line through the anchors, and those that meet them, by which their pieces are numbered."""
    scale, gaps = np.array(metres_per_degree(anchors[0])), np.full(len(roads.points), np.inf, np.float32)
    for start in range(0, len(gaps), _CHUNK):
        points, part = roads.points[start : start + _CHUNK] * 1e-7, gaps[start : start + _CHUNK]
        for tail, head in pairwise([*anchors, anchors[-1]][: max(2, len(anchors))]):
            np.minimum(part, projections((tail - points) * scale, (head - points) * scale)[1], out=part)
    by_way = np.minimum.reduceat(gaps, roads.firsts)
    width = max(radius + _MARGIN, float(np.partition(by_way, CORRIDOR_WAYS)[CORRIDOR_WAYS]))
    keys = roads.points.view(np.int64).ravel()
    near = np.unique(keys[np.repeat(by_way <= width, np.diff(roads.firsts, append=len(keys)))])
    meeting = np.logical_or.reduceat(near[np.searchsorted(near[:-1], keys)] == keys, roads.firsts)
    limits.WHOLE_PBF_ROADS.check(meeting.sum())
    notes.count(
        f"Ways left unread, over {width:,.0f} m from the line between the route's places", int((~meeting).sum())
    )
    return set(roads.ids[meeting].tolist())


def _anchors(file: Pbf, roads: _Roads, request: RouteRequest, gazetteer: Gazetteer) -> list[Point]:
    """Points that the route passes, found without building the whole map."""
    if not request.places:
        links = gazetteer.drawing.links if request.street is None else gazetteer.street(request.street)
        if not links:
            raise InputError("the file holds none of the route's roads")
        return [link.shape[0] for link in links[:: 1 + len(links) // 20]]
    low, high = (
        (x * 1e-7, y * 1e-7) for x, y in (roads.points.min(axis=0).tolist(), roads.points.max(axis=0).tolist())
    )
    anchors = []
    for role, place in zip(roles(request), request.places, strict=True):
        with located(role):
            if point := as_point(place):
                point = on_map(point, low, high, True, Notes())
            elif re.fullmatch(r"\d{1,18}", str(place).strip()):
                point = file.point(int(str(place)))
            anchors.append(point or gazetteer.find(place, Notes()).point or low)
    return anchors


def _named_streets(file: Pbf, request: RouteRequest, names: "_Names") -> Streets:
    """The roads and the places that the request names."""
    ways = {int(way) for text in request.ids for way in re.findall(r"(\d{1,18})#", text)}
    if not (ways or names.wanted):
        return Streets([], lonlat=True)
    extract = file.extract(ways | names.roads, names.match_place if names.wanted else None)
    if any("highway" in way.tags for way in extract.ways.values()):
        return streets_of(extract, Notes())
    landmarks, houses = places(extract)
    return Streets([], lonlat=True, landmarks=landmarks, houses=houses)


class _Names:
    """Tells the elements that a request may mean, and remembers the other names for suggestions."""

    def __init__(self, request: RouteRequest) -> None:
        texts = [reading for place in request.places if _is_name(place) for reading in readings(str(place))]
        texts += [name for text in texts for pair in crossings(text) for name in pair]
        self.wanted = {compact(text) for text in (*texts, *filter(None, [request.street]))}
        self._addresses = [compact(text) for text in texts if any(map(str.isdigit, text))]
        self.seen: set[str] = set()
        self.roads: set[int] = set()

    def note_road(self, way: Any, *names: str | None) -> None:
        if any(self._matches(name) or self._is_in_address(name) for text in names if text for name in text.split(";")):
            self.roads.add(way.id)

    def match_place(self, element: Any) -> bool:
        tags = element.tags
        street = tags.get("name") if tags.get("type") in STREET_RELATIONS else tags.get("addr:street")
        if self._is_in_address(street or tags.get("addr:place", "")) or (self._addresses and INTERPOLATION in tags):
            return True
        if tags.get("emergency") == "emergency_ward_entrance":
            return True
        return any(self._matches(name) for key in NAME_KEYS for name in tags.get(key, "").split(";"))

    def _is_in_address(self, street: str) -> bool:
        return bool(street) and any(compact(street) in address for address in self._addresses)

    def _matches(self, name: str) -> bool:
        if name:
            self.seen.add(name)
        return bool(name) and compact(name) in self.wanted


def _is_name(place: Place) -> bool:
    return isinstance(place, str) and any(map(str.isalpha, place)) and not as_point(place)
