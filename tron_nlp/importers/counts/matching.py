"""The links that a count's site and direction mean."""

import re
from collections.abc import Sequence, Set
from itertools import islice, pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from tron_nlp.files.errors import InputError, shown
from tron_nlp.importers.counts.rows import Site
from tron_nlp.importers.counts.titles import Movement, movement_in
from tron_nlp.importers.graph.geometry import distance, heading
from tron_nlp.importers.graph.streets import Notes, by_node
from tron_nlp.importers.places.coordinates import on_map
from tron_nlp.importers.places.dividing import point_at
from tron_nlp.importers.places.gazetteer import Gazetteer
from tron_nlp.importers.places.snapping import Spot
from tron_nlp.importers.street_model.graph import Graph
from tron_nlp.problem.network import Point

Links = tuple[int, ...]  # one link, or those of a turn

_REACH = 40.0  # metres from a counter to its road, or from the middle of a crossing to its nodes
_ALONG, _HARDLY_ALONG = 60.0, 85.0  # degrees; a direction is often that of the whole street
_CLEARLY_NEARER = 10.0  # degrees
_STRETCH = re.compile(r"(.+?),? (?:between|from|btwn?) (.+?) (?:and|&|to) (.+)", re.I)
_BESIDE = re.compile(r"(.+?),? (north|south|east|west|[nsew])(?: of|/o) (.+)", re.I)


def _apart(first: float, second: float) -> float:
    return abs((first - second + 180) % 360 - 180)


class Matcher:
    """Each match is one row of links, or two where a count is of both directions. No match is an `InputError`."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._gazetteer = graph, Gazetteer(graph.streets)
        self._arriving, self._leaving = by_node(graph.links)

    def match(self, site: Site) -> list[Links]:
        """By the names, and else by the point."""
        if stretch := _STRETCH.fullmatch(site.place[:200]):
            site = site._replace(street=stretch[1], start=stretch[2], end=stretch[3], place="")
        try:
            return self._by_names(site)
        except InputError:
            if site.point is None:
                raise
        point = self._on_map(site.point)
        if site.movement.turn is not None:
            return [self._turn(self._nodes_around(point), site.movement)]
        return self._at_point(point, site)

    def on_link(self, link: int, movement: Movement) -> Links:
        """The link, or the turn at its end."""
        if movement.turn is None:
            return (link,)
        return self._turn_from(
            link, self._crossing({self._graph.links[link].end}) - {self._graph.links[link].start}, movement
        )

    def compass(self, link: int) -> float:
        return self._heading(link, 0.0, 1.0)

    def _by_names(self, site: Site) -> list[Links]:
        is_turn = site.movement.turn is not None
        if site.street and site.start and site.end and not is_turn:
            return self._between(site)
        if site.start and site.end and not site.street:
            return [self._from_into(site)]
        if not is_turn and (beside := _BESIDE.fullmatch(site.place[:200])):
            return self._beside(beside[1], (movement_in(beside[2]) or Movement()).heading or 0.0, beside[3], site)
        if site.point is not None:
            raise InputError("it has a point")
        if not site.place and (is_turn or not site.street):
            raise InputError("it names no crossing")
        target = self._gazetteer.find(site.place or site.street, Notes())
        if target.nodes and (is_turn or site.movement.heading is not None):
            nodes = self._crossing(target.nodes)
            return [self._turn(nodes, site.movement) if is_turn else (self._approach(nodes, site.movement),)]
        if is_turn or target.nodes or not target.point:
            raise InputError("a count at a crossing needs a direction, and a turn needs a crossing")
        return self._at_point(target.point, site, target.links if target.is_street else None)

    def _heading(self, link: int, start: float, end: float) -> float:
        """Between two fractions of a link."""
        streets, own = self._graph.streets, self._graph.links[link]
        if not streets.line(own):
            raise InputError("the map has no coordinates, and so no directions")
        return heading(point_at(streets, own, start), point_at(streets, own, end), streets.lonlat)

    def _heading_at(self, link: int, fraction: float) -> float:
        part = _REACH / max(self._graph.links[link].length, _REACH)
        return self._heading(link, max(fraction - part, 0.0), min(fraction + part, 1.0))

    def _street(self, name: str) -> list[int]:
        return [self._graph.index[link.id] for link in self._gazetteer.street(name)]

    def _meeting(self, street: str, other: str) -> Set[str]:
        self._street(other)
        return self._gazetteer.find(f"{street} & {other}", Notes()).nodes

    def _on_map(self, point: Point) -> Point:
        if not self._gazetteer.drawing.links:
            raise InputError("the map has no coordinates")
        return on_map(point, *self._gazetteer.drawing.corners(), self._graph.streets.lonlat, Notes())

    def _at_point(self, point: Point, site: Site, among: Set[str] | None = None) -> list[Links]:
        """The nearest road that runs the right way. It must be of the site's street, if the map knows that."""
        spots = [spot for spot in self._gazetteer.drawing.spots(point, among) if among or spot.gap <= _REACH]
        if named := {link.id for link in self._gazetteer.named(site.street)} if site.street else None:
            spots = [spot for spot in spots if spot.link.id in named]
        if not spots:
            raise InputError(f"no road{f' of {shown(site.street)}' * bool(named)} is within {_REACH:g} m of its point")

        def running(towards: float, spots: Sequence[Spot], within: float) -> list[Links]:
            links = ((self._graph.index[spot.link.id], spot.fraction) for spot in spots)
            along = (n for n, fraction in links if _apart(self._heading_at(n, fraction), towards) <= within)
            return [(n,) for n in islice(along, 1)]

        nearest, own = spots[0], [spot for spot in spots if spot.link.name == spots[0].link.name]
        if (towards := site.movement.heading) is None:
            back = self._heading_at(first := self._graph.index[nearest.link.id], nearest.fraction) + 180
            return [(first,), *running(back, own, _ALONG / 2)]
        if not (
            found := running(towards, own, _ALONG)
            or running(towards, spots, _ALONG)
            or running(towards, own[:2], _HARDLY_ALONG)
        ):
            raise InputError("no road there runs in its direction")
        return found

    def _between(self, site: Site) -> list[Links]:
        """The longest link of the stretch, in each direction that is meant."""
        graph, street = self._graph, self._street(site.street)
        ends = [self._meeting(site.street, other) for other in (site.start, site.end)]
        matrix, found = graph.matrix(graph.values("length"))[street][:, street], list[Links]()
        for here, there in ends, ends[::-1]:
            firsts = [n for n, link in enumerate(street) if graph.links[link].start in here]
            lasts = [n for n, link in enumerate(street) if graph.links[link].end in there]
            if not (firsts and lasts):
                continue
            costs, before, _ = dijkstra(matrix, indices=firsts, min_only=True, return_predecessors=True)
            way = [min(lasts, key=costs.__getitem__)]
            while before[way[-1]] >= 0:
                way.append(before[way[-1]])
            if np.isfinite(costs[way[0]]) and self._runs(street[way[-1]], street[way[0]], site.movement):
                found.append((max((street[n] for n in way), key=lambda link: graph.links[link].length),))
        if not found:
            raise InputError(f"{shown(site.street)} does not run that way between those streets")
        return found

    def _runs(self, first: int, last: int, movement: Movement) -> bool:
        if movement.heading is None:
            return True
        streets, links = self._graph.streets, self._graph.links
        self.compass(first)
        towards = heading(streets.line(links[first])[0], streets.line(links[last])[-1], streets.lonlat)
        return _apart(towards, movement.heading) <= _HARDLY_ALONG

    def _beside(self, street: str, side: float, other: str, site: Site) -> list[Links]:
        nodes, links = self._meeting(street, other), self._graph.links
        found: list[Links] = []
        for link in self._street(street):
            leaves, arrives = links[link].start in nodes, links[link].end in nodes
            if leaves != arrives and _apart(self.compass(link) + 180 * arrives, side) <= _HARDLY_ALONG:
                found += [(link,)] * self._runs(link, link, site.movement)
        if not found:
            raise InputError(f"{shown(street)} does not run that way on that side of {shown(other)}")
        return found

    def _nodes_around(self, point: Point) -> set[str]:
        streets = self._graph.streets
        ends = {node for spot in self._gazetteer.drawing.spots(point) for node in (spot.link.start, spot.link.end)}
        gaps = {
            node: distance(streets.positions[node], point, streets.lonlat) for node in ends & streets.positions.keys()
        }
        forks = [
            node
            for node in sorted(gaps)
            if gaps[node] <= _REACH and len(self._arriving[node] + self._leaving[node]) > 2
        ]
        if not forks:
            raise InputError(f"no crossing is within {_REACH:g} m of its point")
        return self._crossing({min(forks, key=gaps.__getitem__)})

    def _crossing(self, nodes: Set[str]) -> set[str]:
        """With the nodes of its other carriageways, and of its whole ring."""
        found, front = set(nodes), [(node, 0.0) for node in nodes]
        for node, gone in front:
            for link in (*self._arriving[node], *self._leaving[node]):
                onward = gone + link.length * (not link.roundabout)
                for other in {link.start, link.end} - found if onward <= _REACH else ():
                    if self._graph.arriving.get(other):
                        found.add(other)
                        front.append((other, onward))
        return found

    def _approach(self, nodes: Set[str], movement: Movement) -> int:
        if movement.heading is None:
            raise InputError("a turn needs the direction of its approach")
        links = [link for node in nodes for link in self._arriving[node] if link.start not in nodes]
        headings = {(n := self._graph.index[link.id]): self._heading_at(n, 1.0) for link in links}
        return _nearest(headings, movement.heading, "no one road arrives there in its direction")

    def _turn(self, nodes: Set[str], movement: Movement) -> Links:
        return self._turn_from(self._approach(nodes, movement), nodes, movement)

    def _turn_from(self, start: int, nodes: Set[str], movement: Movement) -> Links:
        ways = self._ways_through(start, nodes)
        headings = {end: self._heading_at(end, 0.0) for end in ways}
        towards = self._heading_at(start, 1.0) - (movement.turn or 0.0)
        return ways[_nearest(headings, towards, "the map has no such turn, or forbids it")]

    def _ways_through(self, start: int, nodes: Set[str]) -> dict[int, Links]:
        """By each link that leaves the crossing."""
        ways: dict[int, Links] = {start: (start,)}
        for link in (front := [start]):
            for end in self._graph.following[link] if self._graph.links[link].end in nodes else ():
                if end not in ways:
                    ways[end] = (*ways[link], end)
                    front.append(end)
        return {end: way for end, way in ways.items() if self._graph.links[end].end not in nodes}

    def _from_into(self, site: Site) -> Links:
        """A turn by the ids of its two roads, or by their streets and the direction of the first."""
        graph = self._graph
        by_id = {name: n for n, link in enumerate(graph.links) for name in (*link.source_ids, link.id)}
        firsts, lasts = ([by_id[name]] if name in by_id else self._street(name) for name in (site.start, site.end))
        ways = [(first, last) for first in firsts for last in graph.following[first] if last in lasts]
        ways = [way for way in ways if self._runs(way[0], way[0], site.movement)]
        if site.movement.turn is not None:
            ways = [way for way in ways if _apart(graph.angle(*way), site.movement.turn) <= _ALONG]
        if len(ways) != 1:
            turn = f"from {shown(site.start)} into {shown(site.end)}"
            raise InputError(f"several turns lead {turn}; add a direction" if ways else f"no turn leads {turn}")
        return ways[0]


def _nearest(headings: dict[int, float], wanted: float, fault: str) -> int:
    misses = sorted((_apart(towards, wanted), link) for link, towards in headings.items())
    if not misses or misses[0][0] > _ALONG or any(b[0] - a[0] < _CLEARLY_NEARER for a, b in pairwise(misses[:2])):
        raise InputError(fault)
    return misses[0][1]
