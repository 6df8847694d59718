"""Speeds, capacities and densities, where the file leaves them open."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import mean, median

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.text import PathLike
from tron_nlp.importers.formats.units import KMH, MILE
from tron_nlp.importers.graph.streets import HOUR, Link, Notes, Streets, by_node
from tron_nlp.importers.roads.measurements import read_measurements
from tron_nlp.problem.fluxes.greenshields import Greenshields

DEFAULT_DENSITY = 0.25

_DEFAULT_SPEED = 50 * KMH.size
_SPEEDS = (0.01, 1000.0)
_LONGEST = 1e7
_LANE_JAM_DENSITY = 1 / 7.5
_LANE_CAPACITY = 2000 / HOUR
_WIDEST_ROAD = 10 * _LANE_CAPACITY
_UNLIMITED = 99_999 / HOUR  # and above: a planning model's infinity
_LEAST_CAPACITY = 1e-3 / HOUR
# Vehicles a metre for each unit of a column; 0 stands for a fraction of the jam density.
_DENSITY_TITLES = {
    title.format(unit): 1 / metres
    for unit, metres in (("km", 1000.0), ("mile", MILE.size), ("m", 1.0))
    for title in ("vehicles_per_{}", "veh_per_{}", "veh/{}", "density_(veh/{})")
} | {"density": 0.0}


def jam_density(link: Link) -> float:
    """That which gives the link its capacity under Greenshields' flux."""
    return float(link.capacity / Greenshields(link.speed).capacity)


def completed(streets: Streets, notes: Notes) -> Streets:
    """The streets with a speed and a capacity on every link."""
    typical = median([link.speed for link in streets.links if link.speed] or [_DEFAULT_SPEED])
    links = []
    for link in streets.links:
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
    untimed = {link.id for link in streets.links if link.capacity and not link.speed}
    return replace(streets, links=_with_finite_connectors(links, streets, untimed, notes))


def _with_finite_connectors(links: list[Link], streets: Streets, untimed: set[str], notes: Notes) -> list[Link]:
    """Planning models give connectors a capacity that stands for infinity, which would fill them with cars."""
    connectors = untimed | {link.id for link in links if {link.start, link.end} & streets.boundaries}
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


def initial_fractions(links: Sequence[Link], density: float | None, notes: Notes) -> dict[str, float]:
    """ρ / ρ_max for each link: `density`, else that of free traffic with the link's flow, else the default."""
    fractions = {}
    for link in links:
        if density is None and link.flow is not None:
            fractions[link.id] = float(Greenshields(link.speed).free_density(link.flow / jam_density(link)))
            notes.count("Roads whose density follows from their flow")
            notes.count("Roads with a flow above capacity, started at capacity", link.flow > link.capacity)
        else:
            fractions[link.id] = DEFAULT_DENSITY if density is None else density
            notes.count(f"Roads started at {fractions[link.id]:g} of their jam density")
    return fractions


def measured_fractions(
    path: PathLike | None, jam_densities: Mapping[str, float], road_of: Mapping[str, str], notes: Notes
) -> dict[str, float]:
    """ρ / ρ_max for the roads in a CSV file. `road_of` maps each id in the network file to its id after joining."""
    if path is None:
        return {}
    found: dict[str, list[float]] = defaultdict(list)
    with located(path):
        rows = read_measurements(path, tuple(_DENSITY_TITLES), "densities", road_of, notes)
        for row in rows:
            if (road := road_of[row.road]) in jam_densities:
                with located(f"line {row.line}"):
                    found[road].append(_fraction(row.value, row.title, road, jam_densities[road]))
            else:
                notes.count("Measured densities ignored because their road lies beyond the radius")
    unit = rows[0].title.replace("_", " ") if _DENSITY_TITLES[rows[0].title] else "fractions of the jam density"
    notes.count(f"Roads with a measured density, read as {unit}", len(found))
    return {name: mean(fractions) for name, fractions in found.items()}


def _fraction(value: float, title: str, road: str, jam_density: float) -> float:
    if not (unit := _DENSITY_TITLES[title]):
        if value > 1:
            raise InputError(f"a density is a fraction of the jam density, not {value:g}; or title it vehicles_per_km")
        return value
    if value > (jam := jam_density / unit) * 1.001:
        raise InputError(f"{value:g} is above the jam density of road {shown(road)}, {jam:.4g} {title}")
    return min(value / jam, 1.0)
