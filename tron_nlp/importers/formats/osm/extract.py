"""The part of an OpenStreetMap file that bears on driving, whatever the file's encoding and order."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import groupby
from typing import Any, NamedTuple

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.importers.formats.osm_tags import Tags, is_name_key
from tron_nlp.importers.graph.geometry import line_length, to_point
from tron_nlp.problem.network import Point

NUMBER_KEY, INTERPOLATION = "addr:housenumber", "addr:interpolation"
ADDRESS_KEYS = (NUMBER_KEY, INTERPOLATION, "addr:conscriptionnumber", "addr:streetnumber")
NODE_KEYS = ("highway", "barrier", "entrance", "emergency", "maxheight", "driving_side")
STREET_RELATIONS = ("associatedStreet", "street")
_COUNTRY_KEYS = ("driving_side", "ISO3166-1", "ISO3166-2")


class Member(NamedTuple):
    kind: str  # node, way or relation
    ref: str
    role: str


@dataclass(frozen=True, slots=True)
class Way:
    nodes: Sequence[str]
    tags: Tags


@dataclass(frozen=True, slots=True)
class Relation:
    members: Sequence[Member]
    tags: Tags


@dataclass
class Extract:
    """Merged files hold an element twice. Its newest version counts, with all that its copies hold."""

    points: dict[str, Point] = field(default_factory=dict)
    node_tags: dict[str, Tags] = field(default_factory=dict)
    ways: dict[str, Way] = field(default_factory=dict)
    relations: dict[str, Relation] = field(default_factory=dict)
    centred: list[tuple[tuple[str, str], Tags, Point]] = field(default_factory=list)  # as the file itself places them
    regions: list[Tags] = field(default_factory=list)  # the countries and provinces that it touches
    lonlat: bool = True
    _other_parts: dict[str, list[Sequence[str]]] = field(default_factory=lambda: defaultdict(list))  # of ways
    _versions: dict[str, dict[str, int]] = field(default_factory=lambda: {"node": {}, "way": {}, "relation": {}})

    def admits(self, kind: str, name: str, version: object, deleted: bool = False) -> bool:
        """Whether this copy of an element is to be added. It displaces any older one."""
        number = int(text) if (text := str(version)).isdecimal() and len(text) < 10 else 0
        known = self._versions[kind].get(name, 0)
        if 0 < number < known:
            return False
        if number > known:
            self._versions[kind][name] = number
        if number > known or deleted:
            stores: dict[str, list[dict[str, Any]]]
            stores = {"node": [self.points, self.node_tags], "way": [self.ways, self._other_parts]}
            for store in stores.get(kind, [self.relations]):
                store.pop(name, None)
        return not deleted

    def add_point(self, node: str, lon: object, lat: object) -> None:
        """Overpass can list a node without coordinates."""
        if lon is not None or lat is not None:
            with located(f"node {shown(node)}"):
                x, y = self.points[node] = to_point(lon, lat)
                if self.lonlat and not (abs(x) <= 180 and abs(y) <= 90):
                    raise InputError(f"{x, y} is not a longitude and a latitude")

    def add_node_tags(self, node: str, tags: Tags) -> None:
        if tags and (any(key in tags for key in NODE_KEYS) or is_named(tags)):
            self.node_tags[node] = tags
        if "driving_side" in tags:
            self.regions.append(tags)

    def add_way(self, name: str, nodes: Sequence[str], tags: Tags) -> None:
        """Of other ways than roads and named places only the outline is kept, which a named relation may need."""
        known = self.ways.get(name, Way((), {}))
        shorter, nodes = sorted(([node for node, _ in groupby(nodes)], known.nodes), key=len)
        if not set(shorter) <= set(nodes):
            self._other_parts[name].append(shorter)
        self.ways[name] = Way(nodes, tags if "highway" in tags or is_named(tags) else known.tags)
        limits.MAP_WAYS.check(len(self.ways))

    def add_relation(self, name: str, members: Sequence[Member], tags: Tags) -> None:
        kind = tags.get("type", "")
        is_place = kind in ("multipolygon", "site", "building") and is_named(tags)
        if is_place or is_about_roads(tags):
            known = self.relations.get(name, Relation((), {}))
            self.relations[name] = Relation(list(dict.fromkeys([*known.members, *members])), tags)
        elif is_region(tags):
            self.regions.append(tags)

    def join_parts(self) -> int:
        """Put together each way that the rims of merged extracts have cut. Returns their number."""
        for name, parts in self._other_parts.items():
            for part in parts:
                self.ways[name] = Way(self._joined(self.ways[name].nodes, part), self.ways[name].tags)
        return len(self._other_parts)

    def _joined(self, ours: Sequence[str], theirs: Sequence[str]) -> list[str]:
        """Both keep their order. Where that leaves a choice, the shorter line is the way."""
        nodes: list[str] = []
        for kind, a, b, c, d in SequenceMatcher(None, ours, theirs, autojunk=False).get_opcodes():
            orders = [[*ours[a:b]]] if kind == "equal" else [[*ours[a:b], *theirs[c:d]], [*theirs[c:d], *ours[a:b]]]
            lengths = [self._length([*nodes[-1:], *order, *ours[b : b + 1]]) for order in orders]
            nodes += orders[lengths.index(min(lengths))]
        return nodes

    def _length(self, nodes: Sequence[str]) -> float:
        return line_length([self.points[node] for node in nodes if node in self.points], self.lonlat)


def is_named(tags: Tags) -> bool:
    return any(key in ADDRESS_KEYS or is_name_key(key) for key in tags)


def is_about_roads(tags: Tags) -> bool:
    """Of a relation: a restriction, a street with its houses, or a numbered road."""
    kind = tags.get("type", "")
    return kind.startswith("restriction") or kind in STREET_RELATIONS or (kind, tags.get("route")) == ("route", "road")


def is_region(tags: Tags) -> bool:
    return any(key in tags for key in _COUNTRY_KEYS)
