"""The part of an OpenStreetMap file that bears on driving, whatever the file's encoding and order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.importers.formats.osm_tags import Tags
from tron_nlp.importers.graph.geometry import centre, to_point
from tron_nlp.importers.graph.streets import Landmark
from tron_nlp.problem.network import Point

NAME_KEYS = ("name", "alt_name", "official_name", "short_name", "loc_name", "old_name", "int_name", "name:en")
NUMBER_KEY = "addr:housenumber"
_STOP_KEYS = ("public_transport", "highway", "information")  # these are often named after the place beside them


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
    """Merged files hold an element twice. Its newest version counts, and of equal versions the fullest copy."""

    points: dict[str, Point] = field(default_factory=dict)
    node_tags: dict[str, Tags] = field(default_factory=dict)
    ways: dict[str, Way] = field(default_factory=dict)
    relations: dict[str, Relation] = field(default_factory=dict)
    centred: list[Landmark] = field(default_factory=list)  # those that the file itself gives a centre
    lonlat: bool = True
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
            for store in {"node": (self.points, self.node_tags), "way": (self.ways,)}.get(kind, (self.relations,)):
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
        if "highway" in tags or "barrier" in tags or is_named(tags):
            self.node_tags[node] = tags

    def add_way(self, name: str, nodes: Sequence[str], tags: Tags) -> None:
        """Of other ways than roads and named places only the outline is kept, which a named relation may need."""
        known = self.ways.get(name, Way((), {}))
        nodes = max(known.nodes, [node for node, _ in groupby(nodes)], key=len)
        self.ways[name] = Way(nodes, tags if "highway" in tags or is_named(tags) else known.tags)
        limits.MAP_WAYS.check(len(self.ways))

    def add_relation(self, name: str, members: Sequence[Member], tags: Tags) -> None:
        kind = tags.get("type", "")
        if kind.startswith("restriction") or (kind in ("multipolygon", "site", "building") and is_named(tags)):
            known = self.relations.get(name, Relation((), {}))
            self.relations[name] = Relation(max(known.members, members, key=len), tags)

    def landmarks(self) -> Iterator[Landmark]:
        """Named places and addresses. One with an outline stands at its centre."""
        yield from self.centred
        outlines: list[tuple[Tags, Sequence[str]]] = [(tags, [node]) for node, tags in self.node_tags.items()]
        outlines += [(way.tags, way.nodes) for way in self.ways.values() if _is_place(way.tags)]
        for relation in self.relations.values():
            ways = [self.ways[ref] for kind, ref, _ in relation.members if kind == "way" and ref in self.ways]
            if not relation.tags["type"].startswith("restriction"):
                outlines.append((relation.tags, [node for way in ways for node in way.nodes]))
        for tags, nodes in outlines:
            if points := [self.points[node] for node in nodes if node in self.points]:
                yield from landmarks_of(tags, centre(points))


def is_named(tags: Tags) -> bool:
    return NUMBER_KEY in tags or any(key in tags for key in NAME_KEYS)


def _is_place(tags: Tags) -> bool:
    """A square is a place; a street, a river or a railway is not."""
    if tags.get("highway") == "pedestrian" or tags.get("area") == "yes":
        return True
    return bool(tags) and not {"highway", "waterway", "boundary"} & tags.keys() and tags.get("railway") != "rail"


def landmarks_of(tags: Tags, point: Point) -> Iterator[Landmark]:
    street = tags.get("addr:street") or tags.get("addr:place", "")
    minor = any(key in tags for key in _STOP_KEYS)
    names = (name for key in tags if key in NAME_KEYS or key.startswith("name:") for name in tags[key].split(";"))
    for name in dict.fromkeys(filter(None, map(str.strip, names))):
        yield Landmark(name, point, minor=minor)
    for number in tags.get(NUMBER_KEY, "").replace(",", ";").split(";") if street else ():
        if number.strip():
            yield Landmark(f"{number.strip()} {street}", point, street)
