"""OSMnx graphs, saved as GraphML or in memory, as streets by the rules for OpenStreetMap."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tron_nlp.files import limits
from tron_nlp.files.errors import located, shown
from tron_nlp.files.schema import to_id
from tron_nlp.importers.formats import osm_tags
from tron_nlp.importers.formats.lengths import in_metres
from tron_nlp.importers.formats.osm.controls import sign, with_controls
from tron_nlp.importers.formats.osm.description import described, open_to, side_of_the_country
from tron_nlp.importers.formats.osm.lanes import arrows, turn_lanes
from tron_nlp.importers.formats.osm_tags import Use
from tron_nlp.importers.formats.units import KMH, METRE, Units
from tron_nlp.importers.formats.xml_stream import attribute, elements
from tron_nlp.importers.graph.geometry import georeferenced, oriented, parse_wkt, to_point
from tron_nlp.importers.graph.streets import NAME_SEPARATOR, Link, Notes, PairIds, Streets, check_links, to_amount

Attributes = Mapping[str, Any]
Edge = tuple[Any, Any, Attributes]

_LIST_ITEM = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([^\s,'"]+)""")


@dataclass(frozen=True)
class _Edge:
    start: str
    end: str
    tags: osm_tags.Tags
    geometry: object


def read_graphml(document: bytes, units: Units, notes: Notes) -> Streets:
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    graph: dict[str, str] = {}
    nodes: list[tuple[str, Attributes]] = []
    edges: list[Edge] = []
    for element in elements(document, ("key", "data", "node", "edge")):
        if element.tag == "key":
            name = names[attribute(element, "id")] = element.get("attr.name") or attribute(element, "id")
            if default := element.findtext("default"):
                defaults.get(element.get("for", ""), {})[name] = default
        elif element.tag == "data":
            graph[names.get(element.get("key", ""), "")] = element.text or ""
        else:
            own = {names.get(data.get("key", ""), ""): data.text or "" for data in element.findall("data")}
            own = defaults[element.tag] | own
            if element.tag == "node":
                nodes.append((attribute(element, "id"), own))
            else:
                edges.append((attribute(element, "source"), attribute(element, "target"), own))
                limits.ROADS.check(len(edges))
    directed = not re.search(rb"""edgedefault\s*=\s*["']undirected""", document)
    return graph_streets(nodes, edges, directed, graph.get("crs", ""), units, notes)


def read_graph(graph: Any, units: Units, notes: Notes) -> Streets:
    """A networkx graph with OSMnx's attributes. It is left as it was."""
    limits.ROADS.check(graph.number_of_edges())
    crs = str(graph.graph.get("crs") or "")
    return graph_streets(graph.nodes(data=True), graph.edges(data=True), graph.is_directed(), crs, units, notes)


def graph_streets(
    nodes: Iterable[tuple[Any, Attributes]], edges: Iterable[Edge], directed: bool, crs: str, units: Units, notes: Notes
) -> Streets:
    """The streets of a graph with OSMnx's attributes, from whatever file."""
    positions, node_tags = {}, {}
    for node, attributes in nodes:
        node_tags[to_id(str(node))] = _tags(attributes)
        if "x" in attributes or "y" in attributes:
            with located(f"node {shown(node)}"):
                positions[to_id(str(node))] = to_point(attributes.get("x"), attributes.get("y"))
    rows = [
        _Edge(to_id(str(source)), to_id(str(target)), _tags(own), own.get("geometry")) for source, target, own in edges
    ]
    as_ways = directed and _holds_ways(rows)
    if as_ways:
        notes.say("The graph holds each way once, as with OSMnx's all_oneway, so directions follow the oneway tags.")
    uses = _uses(rows, notes)
    links: list[Link] = []
    closed: list[Link] = []
    backward, marked, pair_id = set(), {}, PairIds()
    for edge, use in zip(rows, uses, strict=True):
        with located(f"edge from {shown(edge.start)} to {shown(edge.end)}"):
            shape = parse_wkt(str(edge.geometry))  # a shapely line prints as well-known text
            if use is not Use.THROUGH and not use.leads_to_doors:
                closed.append(Link("", edge.start, edge.end, 0.0, shape=shape))
                continue
            for start, end, side, two_way in _directions(edge, directed, as_ways, notes):
                who = open_to(edge.tags, use, side)
                is_shut = use is Use.THROUGH and osm_tags.access(edge.tags, side) is False
                notes.count("Links dropped as closed to cars in their direction", is_shut)
                if is_shut and who != "ambulance":
                    continue
                if not is_shut and use is Use.THROUGH:  # the graph itself says which ways cars drive
                    who = "cars" if osm_tags.ambulance_access(edge.tags, side) is False else "all"
                line, name = oriented(shape, positions.get(start), positions.get(end)), pair_id(start, end)
                link = Link(name, start, end, *_length_and_speed(edge.tags), shape=line, open_to=who or "all")
                link = described(link, edge.tags, use, side, two_way, notes)
                links.append(replace(link, name=link.name.replace(";", NAME_SEPARATOR)))
                if not two_way and link.open_to != "cars" and edge.tags.get("oneway:emergency") == "no":
                    against = replace(links[-1], id=pair_id(end, start), start=end, end=start, shape=line[::-1])
                    links.append(replace(against, open_to="ambulance", door_only=True))
                backward.update([name] if side == "backward" else [])
                if lane_arrows := arrows(edge.tags, side, two_way):
                    marked[name] = lane_arrows
    check_links(links)
    credit = osm_tags.CREDIT if any("osmid" in edge.tags for edge in rows) else ""
    public = {node for link in links if not link.door_only for node in (link.start, link.end)}
    drives = {node for link in links if link.door_only for node in (link.start, link.end)}
    obstacles = osm_tags.obstacles(node_tags, public, drives)
    notes.count("Bollards, gates and other barriers, which became dead ends", len(obstacles & public))
    streets = Streets(links, positions, boundaries=obstacles, credit=credit, closed=closed, divisible=True)
    gates = {node for node in obstacles if osm_tags.opens_to_ambulance(node_tags[node], on_its_own_way=False)}
    streets = replace(streets, ambulance_gates=gates, driving_side=side_of_the_country(edge.tags for edge in rows))
    streets = in_metres(georeferenced(streets, crs.strip(), notes), units.length, METRE, notes)[0]
    signs = {point: found for node, point in streets.positions.items() if (found := sign(node_tags[node]))}
    return replace(with_controls(streets, signs, backward), turn_lanes=turn_lanes(streets, marked))


def _tags(attributes: Attributes) -> osm_tags.Tags:
    """Attributes as OSM would write them. Any part of a joined edge that is closed closes it all."""
    tags = {
        str(key): ";".join(items) for key, value in attributes.items() if key != "geometry" and (items := _items(value))
    }
    for key in (key for key in osm_tags.CAR_KEYS if ";" in tags.get(key, "")):
        shut = [item for item in _items(attributes[key]) if osm_tags.access({key: item}) is False]
        tags[key] = "no" if "no" in shut else shut[0] if shut else tags[key]
    return osm_tags.in_force(tags)[0]


def _items(value: Any) -> list[str]:
    """OSMnx keeps the values of joined ways in a list, and saves that list's repr."""
    if isinstance(value, str) and (value := value.strip()).startswith("[") and value.endswith("]"):
        value = ["".join(groups).replace("\\'", "'") for groups in _LIST_ITEM.findall(value[1:-1])]
    items = value if isinstance(value, list | tuple | set) else [value]
    return sorted(text for item in items if (text := str(item)) not in ("", "nan", "None"))


def _holds_ways(edges: Sequence[_Edge]) -> bool:
    """Whether a directed graph has OSM's own oneway tags, and no way in both directions."""
    ways = {(edge.start, edge.end, edge.tags.get("osmid")) for edge in edges if edge.start != edge.end}
    returning = sum((end, start, way) in ways for start, end, way in ways)  # as the two halves of a closed way do
    raw = all("osmid" in edge.tags and edge.tags.get("oneway") not in ("True", "False") for edge in edges)
    return raw and 2 * returning <= len(ways) and all(edge.tags.get("reversed") != "True" for edge in edges)


def _uses(edges: Sequence[_Edge], notes: Notes) -> list[Use]:
    """A graph made from a raw file holds the outlines of buildings too, which have no class of highway."""
    from_osm = any("highway" in edge.tags and "osmid" in edge.tags for edge in edges)
    uses = [Use.PATH if from_osm and "highway" not in edge.tags else osm_tags.use(edge.tags) for edge in edges]
    if Use.THROUGH not in uses:
        uses = [Use.THROUGH if use is Use.SERVICE else use for use in uses]
    for use in uses:
        notes.count(f"Edges dropped as {use.value}", use is not Use.THROUGH)
    return uses


def _directions(edge: _Edge, directed: bool, as_ways: bool, notes: Notes) -> Iterator[tuple[str, str, str, bool]]:
    """The start and the end of each link, its direction along the OSM way, and whether that way has two."""
    tags, start, end = edge.tags, edge.start, edge.end
    flag = {*osm_tags.values(tags, "oneway")}
    flagged = not as_ways and bool(flag & {"true", "yes", "1", "-1"})
    # OSMnx's False means only that it saw no oneway tag and no roundabout. The other tags still count.
    unflagged = tags if as_ways else {key: text for key, text in tags.items() if key != "oneway"}
    sides = ("forward",) if flagged else osm_tags.directions(unflagged)
    if not directed and (tags.get("from"), tags.get("to")) == (end, start):
        start, end = end, start
    elif not directed and len(sides) == 1 and (tags.get("from"), tags.get("to")) != (start, end):
        notes.count("One-way edges of an undirected graph, assumed to run as they are listed")
    # OSMnx turns a way with oneway=-1 round as it reads it.
    against = bool(flag & {"-1", "reverse"}) if as_ways else tags.get("reversed") == "True" and not flagged
    there, back = ("backward", "forward") if against else ("forward", "backward")
    if there in sides or ";" in tags.get("reversed", ""):
        yield start, end, there, len(sides) == 2
    if back in sides and (as_ways or not directed):
        yield end, start, back, len(sides) == 2


def _length_and_speed(tags: osm_tags.Tags) -> tuple[float, float]:
    with located("length"):
        length = to_amount(tags["length"]) if "length" in tags else math.nan
    with located("speed_kph"):
        return length, KMH.size * to_amount(tags.get("speed_kph", 0))
