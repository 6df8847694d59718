"""What a place means on a map: a node, a point, a street, a named place, an address or a crossing, in that order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from tron_nlp.files.errors import InputError, shown, unknown
from tron_nlp.files.schema import Array, to_id
from tron_nlp.importers.graph.geometry import centre
from tron_nlp.importers.graph.streets import NAME_SEPARATOR, Link, Notes, Streets
from tron_nlp.importers.places.addresses import AddressBook, House
from tron_nlp.importers.places.coordinates import as_point, on_map, written
from tron_nlp.importers.places.names import compact, crossings, folded, not_found, readings
from tron_nlp.importers.places.request import Place
from tron_nlp.importers.places.snapping import Drawing
from tron_nlp.problem.network import Point

# In metres.
_ONE_STREET = 400.0  # the widest gap between parts of one street
_ONE_PLACE = 200.0  # between a building and the node of its name, or the two halves of a crossing
_ACROSS_A_RING = 60.0  # between two streets that meet at a roundabout or a square
_FROM_ITS_STREET = 100.0  # to an address; one farther away is reached by some other road
_ON_THE_ROAD = 8.0  # coordinates so near to a tunnel or a motorway mean that road, and not a building beside it
_MOST_LISTED = 8


@dataclass(frozen=True)
class Target:
    """Any of some nodes, else the road nearest to a point. `links` narrows the roads, as to those of one street."""

    label: str
    nodes: Set[str] = frozenset()
    point: Point | None = None
    links: Set[str] | None = None
    is_street: bool = False


class Gazetteer:
    """Finds places among a map's links. `other_names` are suggested too, where only part of a map was read."""

    def __init__(self, streets: Streets, other_names: Iterable[str] = ()) -> None:
        self._streets, self._other_names = streets, other_names
        self._nodes = {node for link in streets.links for node in (link.start, link.end)}

    @cached_property
    def drawing(self) -> Drawing:
        return Drawing(self._streets, self._streets.links)

    @cached_property
    def _by_name(self) -> dict[str, list[Link]]:
        return _indexed(self._streets.links, lambda link: map(folded, _names(link)))

    @cached_property
    def _by_any_name(self) -> dict[str, list[Link]]:
        return _indexed(self._streets.links, lambda link: map(compact, (*_names(link), *link.other_names)))

    @cached_property
    def _book(self) -> AddressBook:
        def nearest_street(point: Point) -> str:
            named = {link.id for link in self.drawing.links if link.name and link.surface}
            return self.drawing.spots(point, named)[0].link.name if named else ""

        return AddressBook(self._streets.houses, self._street_names(), nearest_street)

    def named(self, name: str) -> list[Link]:
        """A street's own name goes before another street's old one. A number means all streets that bear it."""
        own = None if any(map(str.isdigit, name)) else self._by_name.get(folded(name))
        return own or self._by_any_name.get(compact(name), [])

    def _street_names(self) -> set[str]:
        names = {name for link in self._streets.links for name in (*_names(link), *link.other_names)}
        return names.union(self._other_names)

    def street(self, name: str) -> list[Link]:
        """Every link with this name."""
        if links := self.named(name):
            return links
        if not (names := self._street_names()):
            raise InputError("the network has no street names; give the route with --route, or with --from and --to")
        raise not_found("street", name, names)

    def find(self, place: Place, notes: Notes) -> Target:
        text = to_id(place) if isinstance(place, str) or not hasattr(place, "__len__") else ""
        if text in self._nodes:
            return Target(f"node {shown(text)}", {text})
        if point := as_point(place):
            if not self.drawing.links:
                raise InputError("the network has no coordinates; give a node's id")
            point = on_map(point, *self.drawing.corners(), self._streets.lonlat, notes)
            is_on_a_road = self.drawing.spots(point)[0].gap <= _ON_THE_ROAD
            return Target(written(point), point=point, links=None if is_on_a_road else self._at_the_surface())
        for reading in readings(text):
            if target := self._street(reading) or self._landmark(reading):
                return target
            if target := self._address(reading, text) or self._crossing(reading):
                return target
        _, _, rest = text.partition(",")  # after a flat, or a firm
        for reading in readings(rest):
            if target := self._address(reading, text):
                return target
        raise self._unknown(text)

    def _street(self, text: str) -> Target | None:
        """The middle of the street."""
        if not (links := self.named(text)):
            return None
        label, ids = shown(text), {link.id for link in links}
        if not (lines := [line for link in links if (line := self._streets.line(link))]):
            return Target(label, links=ids, is_street=True)
        return Target(label, point=self._the_one(text, lines, _ONE_STREET), links=ids, is_street=True)

    def _landmark(self, text: str) -> Target | None:
        name = compact(text)
        found = [landmark for landmark in self._streets.landmarks if compact(landmark.name) == name]
        found = [landmark for landmark in found if not landmark.minor] or found
        return self._building(text, [House(one.point, one.doors) for one in found], []) if found else None

    def _address(self, text: str, whole_text: str) -> Target | None:
        for address in self._book.readings(text) if self._streets.houses else ():
            links = self.named(" ".join(address.street))
            names = {name for link in links for name in (*_names(link), *link.other_names)}
            if houses := self._book.houses(address, names, whole_text):
                return self._building(text, houses, links)
        return None

    def _building(self, text: str, parts: Sequence[House], street: Sequence[Link]) -> Target:
        """It is reached from a road at the surface: the one nearest to a door, or else its own street."""
        point = self._the_one(text, [[part.point] for part in parts], _ONE_PLACE)
        roads, doors = self._at_the_surface(), [door for part in parts for door in part.doors]
        if not self.drawing.links:
            return Target(shown(text), point=point)
        own = {link.id for link in street if link.surface and self._streets.line(link)}
        if own and not doors and self.drawing.spots(point, own)[0].gap <= _FROM_ITS_STREET:
            roads = own
        point = min(doors, key=lambda door: self.drawing.spots(door, roads)[0].gap, default=point)
        return Target(shown(text), point=point, links=roads)

    def _at_the_surface(self) -> set[str] | None:
        return {link.id for link in self.drawing.links if link.surface} or None

    def _crossing(self, text: str) -> Target | None:
        for names in crossings(text):
            first, second = ({node for link in self.named(name) for node in (link.start, link.end)} for name in names)
            if first and second and folded(names[0]) != folded(names[1]):
                if not (nodes := first & second or self._facing(first, second)):
                    raise InputError(f"the streets {shown(names[0])} and {shown(names[1])} do not meet on this map")
                positions = self._streets.positions
                points = [[positions[node]] for node in sorted(nodes) if node in positions]
                return Target(shown(text), nodes, self._the_one(text, points, _ONE_PLACE) if points else None)
        return None

    def _facing(self, first: Set[str], second: Set[str]) -> set[str]:
        """The nodes of two streets that are nearest to each other, if only a ring or a square parts them."""
        positions = self._streets.positions
        ours, theirs = (sorted(nodes & positions.keys()) for nodes in (first, second))
        if not (ours and theirs):
            return set()
        here, there = (self.drawing.metres([positions[n] for n in side], positions[ours[0]]) for side in (ours, theirs))
        gaps, nearest = _tree(there).query(here)
        best = int(gaps.argmin())
        return {ours[best], theirs[nearest[best]]} if gaps[best] <= _ACROSS_A_RING else set()

    def _the_one(self, text: str, lines: Sequence[Sequence[Point]], reach: float) -> Point:
        """The centre of the lines, if they make one group with no gap wider than `reach`."""
        if len(lines) == 1:
            return centre(lines[0])
        owners = np.array([number for number, line in enumerate(lines) for _ in line])
        metres = self.drawing.metres([point for line in lines for point in line], lines[0][0])
        pairs = owners[_tree(metres).query_pairs(reach, output_type="ndarray")]
        touching = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(lines),) * 2)
        groups: dict[int, list[Point]] = defaultdict(list)
        for line, group in zip(lines, connected_components(touching, directed=False)[1], strict=True):
            groups[group] += list(line)
        if len(groups) == 1:
            return centre(groups[0])
        listed = "; ".join(self._described(group[len(group) // 2], text) for group in [*groups.values()][:_MOST_LISTED])
        more = "; and more" if len(groups) > _MOST_LISTED else ""
        raise InputError(f"{len(groups)} places are called {shown(text)}; give the coordinates of one: {listed}{more}")

    def _described(self, point: Point, text: str) -> str:
        spots = self.drawing.spots(point) if self.drawing.links else []
        near = next((spot.link.name for spot in spots if folded(spot.link.name) not in folded(text)), "")
        return written(point) + (f" (near {shown(near)})" if near else "")

    def _unknown(self, text: str) -> InputError:
        streets = self._street_names()
        names = streets | {landmark.name for landmark in self._streets.landmarks}
        if not names or not any(map(str.isalpha, text)):
            return unknown("junction node", text, sorted(self._nodes))
        for address in (address for reading in readings(text) for address in self._book.readings(reading)[:1]):
            number, links = (*address.before, *address.after), self.named(" ".join(address.street))
            if links and len(number) < 3 and any(map(str.isdecimal, number)):
                near = " or ".join(shown(f"{one} {links[0].name}") for one in self._book.numbers_near(address)[:2])
                hint = f"did you mean {near}?" if near else "give a crossing, or coordinates"
                return InputError(f"unknown place {shown(text)}: the map lacks that house number; {hint}")
        for pair in crossings(text):
            if len(missing := [name for name in pair if not self.named(name)]) == 1:
                return not_found("street", missing[0], streets)
        return not_found("place", text, names)


def _tree(points: Array) -> Any:
    from scipy.spatial import KDTree  # slow to load

    return KDTree(points)


def _indexed(links: Iterable[Link], keys: Callable[[Link], Iterable[str]]) -> dict[str, list[Link]]:
    """A service road counts only where no street has its name."""
    found = defaultdict(list)
    for link in links:
        for key in set(keys(link)):
            found[key].append(link)
    return {key: [k for k in own if not k.door_only or k.open_to == "ambulance"] or own for key, own in found.items()}


def _names(link: Link) -> set[str]:
    return {link.name, *link.name.split(NAME_SEPARATOR)} - {""}
