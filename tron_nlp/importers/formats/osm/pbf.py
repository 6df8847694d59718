"""OpenStreetMap's binary format, through pyosmium. The coordinates of all nodes stay in its compact table."""

from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

import osmium
from osmium.filter import IdFilter, KeyFilter
from osmium.osm import NODE, RELATION, WAY

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError
from tron_nlp.importers.formats.files import CUT_SHORT
from tron_nlp.importers.formats.osm.extract import (
    ADDRESS_KEYS,
    NODE_KEYS,
    STREET_RELATIONS,
    Extract,
    Member,
    is_about_roads,
    is_region,
)
from tron_nlp.importers.formats.osm_tags import NAME_KEYS

PLACE_KEYS = (*NAME_KEYS, *ADDRESS_KEYS)

# In a large file a named way is a place only with one of these, so that its roads need not be passed over again.
_KINDS_OF_PLACE = ["building", "amenity", "healthcare", "emergency", "shop", "office", "craft", "tourism", "historic"]
_KINDS_OF_PLACE += ["leisure", "landuse", "natural", "place", "area", "aeroway", "man_made", "military", *ADDRESS_KEYS]
_MEMBER_KINDS = {"n": "node", "w": "way", "r": "relation"}
_FILTERED_IDS = 2**31  # pyosmium's quick filter takes a bit for every id up to the largest
_TELLING_WAYS = 100
_DATA_SIZE, _RAW_SIZE = 3, 2  # the numbers of these fields in a BlobHeader and in a Blob

Keep = Callable[[Any], bool]


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(f"not a valid PBF file ({error}); download it again") from None


class Pbf:
    """A file that can be passed over many times. pyosmium is handed its bytes, so it opens no address."""

    def __init__(self, content: bytes) -> None:
        _check_blocks(content)
        self._file = osmium.io.FileBuffer(content, "pbf")
        self._table = osmium.index.create_map("flex_mem")
        self._locations = osmium.NodeLocationsForWays(self._table)
        self._locations.ignore_errors()
        with _reading(), osmium.io.Reader(self._file, NODE) as reader:
            osmium.apply(reader, self._locations)
        # A file with its locations on the ways leaves out their nodes, so the table would only blank them.
        self._locating: list[Any] = []
        if not any(node.location.valid() for way in islice(self.each(WAY), _TELLING_WAYS) for node in way.nodes):
            self._locating = [self._locations]

    def each(self, kind: Any, *filters: Any) -> Iterator[Any]:
        """The elements of one kind that pass the filters. Each lasts only until the next."""
        with _reading(), osmium.io.Reader(self._file, kind) as reader:
            yield from osmium.OsmFileIterator(reader, *filters, *(self._locating if kind == WAY else []))

    def point(self, node: int) -> tuple[float, float] | None:
        try:
            location = self._table.get(node)
        except (KeyError, TypeError):
            return None
        return (location.lon, location.lat) if location.valid() else None

    def extract(self, road_ids: Set[int] | None, keep_place: Keep | None = None) -> Extract:
        """These roads, or all; and the places that pass the test. With their nodes and restrictions."""
        extract = Extract()
        with _reading():
            outlines, houses = self._add_relations(extract, keep_place)
            keys = (*NODE_KEYS, *(PLACE_KEYS if keep_place else ()))
            for way in chain(self._ways(road_ids), self._ways(outlines)):
                _add_way(extract, way)
            if keep_place:
                kinds = [] if road_ids is None else [KeyFilter(*_KINDS_OF_PLACE)]
                for way in filter(keep_place, self.each(WAY, KeyFilter(*PLACE_KEYS), *kinds)):
                    _add_way(extract, way)
            for node in self.each(NODE, KeyFilter(*keys)):
                is_wanted = keep_place and (node.id in houses or keep_place(node))
                if str(node.id) in extract.points or node.id < 0 or is_wanted or "driving_side" in node.tags:
                    extract.add_point(str(node.id), node.lon, node.lat)
                    extract.add_node_tags(str(node.id), tags_of(node))
            if any(node.startswith("-") for way in extract.ways.values() for node in way.nodes):
                for node in self.each(NODE):  # an editor's new nodes, which the table cannot hold
                    if node.id < 0:
                        extract.add_point(str(node.id), node.lon, node.lat)
        extract.relations = {
            name: relation
            for name, relation in extract.relations.items()
            if any(ref in (extract.ways if kind == "way" else extract.points) for kind, ref, _ in relation.members)
        }
        return extract

    def _ways(self, ids: Set[int] | None) -> Iterator[Any]:
        if ids is None:
            yield from self.each(WAY, KeyFilter("highway"))
        elif ids:
            filters = [IdFilter(ids)] if 0 < min(ids) <= max(ids) < _FILTERED_IDS else []
            yield from (way for way in self.each(WAY, *filters) if way.id in ids)

    def _add_relations(self, extract: Extract, keep_place: Keep | None) -> tuple[set[int], set[int]]:
        """Returns the ways and the nodes that belong to the places."""
        parts: dict[str, set[int]] = {kind: set() for kind in _MEMBER_KINDS.values()}
        for relation in self.each(RELATION, KeyFilter("type")):
            may_be_place = relation.tags["type"] in ("multipolygon", "site", "building", *STREET_RELATIONS)
            is_place = may_be_place and keep_place and keep_place(relation)
            wanted = is_place or is_region(relation.tags) or (is_about_roads(relation.tags) and not may_be_place)
            if wanted and extract.admits("relation", str(relation.id), relation.version, relation.deleted):
                members = [Member(_MEMBER_KINDS[each.type], str(each.ref), each.role) for each in relation.members]
                extract.add_relation(str(relation.id), members, tags_of(relation))
                for member in members if is_place else ():
                    parts[member.kind].add(int(member.ref))
        return parts["way"], parts["node"]


def tags_of(element: Any) -> dict[str, str]:
    return {key: text for key, value in element.tags if (text := value.strip())}


def _add_way(extract: Extract, way: Any) -> None:
    if extract.admits("way", str(way.id), way.version, way.deleted):
        nodes = []
        for node in way.nodes:
            nodes.append(str(node.ref))
            if node.location.valid():
                extract.points[nodes[-1]] = node.lon, node.lat
        extract.add_way(str(way.id), nodes, tags_of(way))


def _check_blocks(content: bytes) -> None:
    """Each block states its size once unpacked, so a file too large or cut short is refused unread."""
    position = unpacked = 0
    while position < len(content):
        start = position + 4
        blob = start + int.from_bytes(content[position:start], "big")
        position = blob + (size := _number_field(content[start : min(blob, start + 2**16)], _DATA_SIZE))
        if position > len(content) or not size:
            raise InputError(f"not a valid PBF file{CUT_SHORT}")
        unpacked += _number_field(content[blob:position], _RAW_SIZE) or size
        limits.DECOMPRESSED_BYTES.check(unpacked)


def _number_field(message: bytes, wanted: int) -> int:
    """An integer field of a protocol buffer whose fields are integers and byte strings; 0 if it is absent."""
    position, numbers = 0, []
    while position < len(message):
        number = shift = 0
        for byte in message[position : position + 10]:
            number, shift, position = number | (byte & 127) << shift, shift + 7, position + 1
            if byte < 128:
                break
        numbers.append(number)
        if len(numbers) == 2:
            (key, value), numbers = numbers, []
            if key == wanted << 3:
                return value
            position += value if key & 7 == 2 else 0
    return 0
