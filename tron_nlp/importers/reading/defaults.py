"""Speeds and capacities, where the file leaves them open."""

import math
from collections.abc import Set
from dataclasses import replace
from statistics import median

from tron_nlp.files.errors import InputError, shown
from tron_nlp.importers.formats.units import KMH
from tron_nlp.importers.graph.streets import HOUR, Link, Notes, Streets, by_node
from tron_nlp.problem.fluxes.greenshields import Greenshields

_DEFAULT_SPEED = 50 * KMH.size
_SPEEDS = (0.01, 1000.0)
_LONGEST = 1e7
_LANE_JAM_DENSITY = 1 / 7.5
_LANE_CAPACITY = 2000 / HOUR
_WIDEST_ROAD = 10 * _LANE_CAPACITY
_UNLIMITED = 99_999 / HOUR  # and above: a planning model's infinity
_LEAST_CAPACITY = 1e-3 / HOUR


def completed(streets: Streets, notes: Notes) -> Streets:
    """The notes count public roads only, since few of the others will be kept."""
    links = [link if link.source_ids else replace(link, source_ids=(link.id,)) for link in streets.links]
    public = _completed([link for link in links if not link.door_only], streets.boundaries, notes)
    doors = [link for link in links if link.door_only]
    return replace(streets, links=public + (doors and _completed(doors, streets.boundaries, Notes())))


def _completed(stated: list[Link], zones: Set[str], notes: Notes) -> list[Link]:
    typical = median([link.speed for link in stated if link.speed] or [_DEFAULT_SPEED])
    links = []
    for link in stated:
        speed, capacity = link.speed or typical, link.capacity
        notes.count(f"Links with no speed or time, given {typical / KMH.size:.0f} km/h", not link.speed)
        if not (_SPEEDS[0] <= speed <= _SPEEDS[1] and link.length <= _LONGEST):
            figures = f"{link.length:.4g} m long with a speed of {speed / KMH.size:.4g} km/h"
            raise InputError(f"link {shown(link.id)} would be {figures}; check the file and its units")
        if not capacity:
            notes.count("Links with no capacity, given one by their lanes and speed")
            notes.count("Links with no count of lanes, given one lane", not link.lanes)
            capacity = (link.lanes or 1) * min(Greenshields(speed, _LANE_JAM_DENSITY).capacity, _LANE_CAPACITY)
        links.append(
            replace(link, speed=speed, capacity=max(capacity, _LEAST_CAPACITY), assumed_capacity=not link.capacity)
        )
    if (usual := median(link.capacity for link in links) * HOUR) < 50:
        notes.say(
            f"The median capacity, in vehicles an hour, is only {usual:.3g}: counts of vehicles will mean little."
        )
    untimed = {link.id for link in stated if link.capacity and not link.speed}
    return _with_finite_connectors(links, zones, untimed, notes)


def _with_finite_connectors(links: list[Link], zones: Set[str], untimed: set[str], notes: Notes) -> list[Link]:
    """Planning models give connectors a capacity that stands for infinity, which would fill them with cars."""
    connectors = untimed | {link.id for link in links if {link.start, link.end} & zones}
    connectors |= {link.id for link in links if link.capacity >= _UNLIMITED}
    arriving, leaving = by_node(link for link in links if link.id not in connectors)
    widest = max((link.capacity for link in links if link.id not in connectors), default=math.inf)
    bounded = []
    for link in links:
        if link.capacity > max(widest, _WIDEST_ROAD):
            met = [other.capacity for node in (link.start, link.end) for other in arriving[node] + leaving[node]]
            link = replace(link, capacity=min(link.capacity, max(*met or [widest], link.flow or 0.0)))
            notes.count("Connectors wider than any road, given the capacity of the widest road that they meet")
        bounded.append(link)
    return bounded
