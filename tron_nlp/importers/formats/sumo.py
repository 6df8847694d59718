"""SUMO networks: normal edges with their lanes for cars or an ambulance, and the connections between those lanes."""

import re
from dataclasses import replace
from statistics import mean
from xml.etree.ElementTree import Element

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.importers.formats import osm_tags
from tron_nlp.importers.formats.sumo_junctions import Junctions
from tron_nlp.importers.formats.xml_stream import attribute, elements
from tron_nlp.importers.graph.geometry import georeferenced, to_line, to_point
from tron_nlp.importers.graph.streets import Link, Notes, OpenTo, Streets, by_node, to_amount
from tron_nlp.problem.network import Point

_CLASSES = "passenger", "emergency"
_LEFT_HAND = re.compile(rb"""<net\b[^<>]*\slefthand\s*=\s*["'](true|1)""")
_UNPROJECTED = ("!", "-", ".")


def read_sumo(document: bytes, notes: Notes) -> Streets:
    links: list[Link] = []
    positions: dict[str, Point] = {}
    closed_lanes: dict[str, set[str]] = {kind: set() for kind in _CLASSES}
    junctions = Junctions()
    crs, origin, credit = "", (0.0, 0.0), ""
    for element in elements(document, ("location", "edge", "junction", "connection", "tlLogic")):
        if element.tag == "location":
            if (projection := element.get("projParameter", "!").strip()) not in _UNPROJECTED:
                x, _, y = element.get("netOffset", "0,0").partition(",")
                offset = to_point(x, y.partition(",")[0])
                crs, origin = projection, (-offset[0], -offset[1])
        elif element.tag == "junction":
            with located(f"junction {shown(element.get('id'))}"):
                positions[attribute(element, "id")] = to_point(element.get("x"), element.get("y"))
                junctions.add_junction(element)
        elif element.tag == "connection":
            with located(f"the connection from {shown(element.get('from'))} to {shown(element.get('to'))}"):
                junctions.add_connection(element, {kind for kind in _CLASSES if _admits(element, kind)})
        elif element.tag == "tlLogic":
            with located(f"light {shown(element.get('id'))}"):
                junctions.add_light(element)
        else:
            name = attribute(element, "id")
            for index, lane in enumerate(element.findall("lane")):
                for kind in (kind for kind in _CLASSES if not _admits(lane, kind)):
                    closed_lanes[kind].add(f"{name}_{lane.get('index', index)}")
            if element.get("function") == "internal":
                with located(f"edge {shown(name)}"):
                    junctions.add_internal_edge(element)
            elif element.get("function", "normal") == "normal" and (link := _link(element, notes)):
                links.append(link)
                limits.ROADS.check(len(links))
            if element.get("type", "").startswith("highway."):  # the types that netconvert gives to OSM's ways
                credit = osm_tags.CREDIT

    passages, turn_lanes = junctions.passages(closed_lanes["passenger"])
    only: dict[str, set[str]] = {link.id: set() for link in links if junctions.connections}
    for source, target in passages:
        only.get(source, set()).add(target)
    signalled = {source for (source, _), passage in passages.items() if passage.light}
    links = [replace(link, control="signal") if link.id in signalled else link for link in links]
    links = [_reaching_nodes(link, positions) for link in links]
    streets = Streets(
        links,
        positions,
        only_turns=only,
        credit=credit,
        turn_lanes=turn_lanes,
        passages=passages,
        lights=junctions.lights,
        driving_side="left" if _LEFT_HAND.search(document) else "right",
        ambulance_turns=_ambulance_turns(links, junctions, closed_lanes["emergency"]),
    )
    return georeferenced(streets, crs, notes, origin)


def _admits(element: Element, kind: str) -> bool:
    if allowed := element.get("allow", "").split():
        return not {kind, "all"}.isdisjoint(allowed)
    return {kind, "all"}.isdisjoint(element.get("disallow", "").split())


def _ambulance_turns(links: list[Link], junctions: Junctions, closed_lanes: set[str]) -> dict[tuple[str, str], bool]:
    """Besides the cars' turns it has those of its own class, and no others into or out of its own edges."""
    arriving, leaving = by_node(links)
    own = [link for link in links if link.open_to == "ambulance" and junctions.connections]
    turns = {(link.id, other.id): False for link in own for other in leaving[link.end]}
    turns |= {(other.id, link.id): False for link in own for other in arriving[link.start]}
    return turns | dict.fromkeys(junctions.ways("emergency", closed_lanes), True)


def _link(edge: Element, notes: Notes) -> Link | None:
    name, start, end = (attribute(edge, key) for key in ("id", "from", "to"))
    with located(f"edge {shown(name)}"):
        if not (every_lane := edge.findall("lane")):
            raise InputError("it has no lanes; build the network with netconvert")
        for_cars, for_ambulance = ([lane for lane in every_lane if _admits(lane, kind)] for kind in _CLASSES)
        notes.count("Edges dropped as closed to cars", not for_cars)
        notes.count("Lanes left out as closed to cars", len(every_lane) - len(for_cars) if for_cars else 0)
        if not (lanes := for_cars or for_ambulance):
            return None
        length = mean(to_amount(attribute(lane, "length")) for lane in lanes)
        speed = max(to_amount(attribute(lane, "speed")) for lane in lanes)
        shape = to_line(point.split(",") for point in edge.get("shape", "").split())
    # A list of those allowed that leaves out the ambulance is seldom meant to.
    is_refused = not for_ambulance and all(lane.get("disallow") for lane in lanes)
    who: OpenTo = "ambulance" if not for_cars else "cars" if is_refused else "all"
    link = Link(name, start, end, length, speed, len(lanes), name=edge.get("name", "").strip(), shape=shape)
    return replace(
        link, open_to=who, door_only=not for_cars, surface=not edge.get("type", "").startswith("highway.motorway")
    )


def _reaching_nodes(link: Link, positions: dict[str, Point]) -> Link:
    """An edge's shape may stop at the rim of a junction."""
    if not (link.shape and link.start in positions and link.end in positions):
        return link
    return replace(link, shape=(positions[link.start], *link.shape, positions[link.end]))
