"""MATSim networks (network_v1.dtd and network_v2.dtd): metres, seconds, and capacities of whole links."""

import math
import re
from xml.etree.ElementTree import Element

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.importers.formats import osm_tags
from tron_nlp.importers.formats.lengths import with_degrees_recognised
from tron_nlp.importers.formats.osm.long_restrictions import Restriction, with_restrictions
from tron_nlp.importers.formats.xml_stream import attribute, elements
from tron_nlp.importers.graph.geometry import georeferenced, to_point
from tron_nlp.importers.graph.streets import HOUR, Link, Notes, Streets, check_links, to_amount

_FASTEST = 200.0  # m/s; artificial links are given more, or Infinity


def read_matsim(document: bytes, notes: Notes) -> Streets:
    positions, crs, period = {}, "", _capacity_period(document)
    links: list[Link] = []
    closed: list[Link] = []
    forbidden: list[tuple[str, ...]] = []
    for element in elements(document, ("attribute", "node", "link")):
        if element.tag == "attribute":
            crs = (element.text or "").strip() if element.get("name") == "coordinateReferenceSystem" else crs
            continue
        name = attribute(element, "id")
        with located(f"{element.tag} {shown(name)}"):
            if element.tag == "node":
                positions[name] = to_point(element.get("x"), element.get("y"))
            elif (link := _link(name, element, period)).capacity and "car" in _modes(element):
                links.append(link)
                forbidden += [(name, *row) for row in _forbidden_next(element)]
                limits.ROADS.check(len(links))
            else:
                closed.append(link)
    notes.count("Links dropped as closed to cars", len(closed))
    check_links(links)
    streets = Streets(links, positions, banned_turns={(r[0], r[1]) for r in forbidden if len(r) == 2}, closed=closed)
    streets = with_restrictions(streets, [Restriction(row, only=False) for row in forbidden if len(row) > 2], notes)
    streets = georeferenced(streets, "" if crs == "Atlantis" else crs, notes)  # MATSim's name for no system
    return with_degrees_recognised(streets, notes)


def _capacity_period(document: bytes) -> float:
    """Seconds."""
    if not (stated := re.search(rb"""<links\s[^>]{0,300}?capperiod\s*=\s*["']([^"']*)""", document)):
        return HOUR
    with located("capperiod"):
        parts = [to_amount(part) for part in stated[1].decode(errors="replace").split(":")]
        seconds = parts[0] if len(parts) == 1 else sum(p * size for p, size in zip(parts, (HOUR, 60, 1), strict=False))
        if seconds < 1:
            raise InputError("expected a time such as 01:00:00")
    return float(seconds)


def _modes(link: Element) -> list[str]:
    return link.get("modes", "car").replace(",", " ").split()


def _own(link: Element) -> dict[str, str]:
    return {each.get("name", ""): (each.text or "").strip() for each in link.findall("attributes/attribute")}


def _link(name: str, link: Element, period: float) -> Link:
    """Converters from OpenStreetMap keep its tags among a link's attributes."""
    tags = {key.removeprefix("osm:way:"): text for key, text in _own(link).items()}
    kind = (tags.get("highway") or tags.get("type") or link.get("type", "")).removeprefix("highway.")
    speed = math.inf if "inf" in attribute(link, "freespeed").lower() else to_amount(link.get("freespeed"))
    return Link(
        name,
        attribute(link, "from"),
        attribute(link, "to"),
        to_amount(attribute(link, "length")),
        speed if speed <= _FASTEST else 0.0,
        to_amount(link.get("permlanes", 0)),
        to_amount(attribute(link, "capacity")) / period,
        name=tags.get("name", ""),
        rank=osm_tags.CLASSES[kind].rank if kind in osm_tags.CLASSES else 0,
        roundabout=osm_tags.is_roundabout(tags),
    )


def _forbidden_next(link: Element) -> list[list[str]]:
    """From `disallowedNextLinks`, which holds for each mode the rows of links that may not follow."""
    if not (for_cars := re.search(r'"car"\s*:\s*\[(.*?\])\s*\]', _own(link).get("disallowedNextLinks", ""), re.S)):
        return []
    return [re.findall(r'"([^"]+)"', row) for row in for_cars[1].split("]")]
