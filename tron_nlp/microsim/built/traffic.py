"""Vehicles that match a case's densities, inflows, sources, sinks and turning shares."""

import math
import random
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from xml.etree.ElementTree import Element

import numpy as np

from tron_nlp.files import limits
from tron_nlp.microsim.built.junctions import START
from tron_nlp.microsim.built.network import LANE_SPACING, edge_id, element, lane_count, open_turns, write_xml
from tron_nlp.microsim.drivers import ROOM_TO_START
from tron_nlp.microsim.edges import delay_window
from tron_nlp.microsim.scenario import Scenario
from tron_nlp.problem.network import Rate
from tron_nlp.problem.problem import Problem

_BODY = 2 / 3  # of the room that a car takes in a queue; the rest is its gap
_REACTION = 1.0  # seconds, as SUMO has it


def write_scenario(problem: Problem, network: Path, seed: int) -> Scenario:
    """One seed's vehicles, written beside the network. Each draws its way at every junction by the shares."""
    rng, turns = random.Random(seed), open_turns(problem)
    duration = delay_window(problem)
    spacing = median(lane_count(road) / road.max_density for road in problem.roads)
    spacing = min(max(spacing, LANE_SPACING / 2), 2 * LANE_SPACING)
    built = [index for index, road in enumerate(problem.roads) if road.start != road.end]
    rates = [(index, span) for index in built for rate in _rates(problem, index) for span in _spans(rate, duration)]
    present = float(problem.initial_density @ problem.mesh.per_cell(problem.mesh.cell_lengths))
    limits.REPLAY_VEHICLES.check(present + sum((end - begin) * rate for _, (begin, end, rate) in rates))

    def route(first: int, time: float) -> Element:
        roads = [first]
        while turns[roads[-1]] and time < duration and rng.random() >= (problem.roads[roads[-1]].sink or 0.0):
            roads += rng.choices(list(turns[roads[-1]]), list(turns[roads[-1]].values()))
            time += max(problem.roads[roads[-1]].length / problem.roads[roads[-1]].max_speed, _REACTION)
        return element("route", edges=" ".join(map(edge_id, roads)))

    vehicles = [
        element("vehicle", [route(index, 0.0)], depart=0, insertionChecks="none", **place)
        for index in built
        for place in _places(problem, index, spacing, rng)
    ]
    for time, index in sorted((time, index) for index, span in rates for time in _arrivals(*span, rng)):
        departure = {"depart": f"{START + time:.2f}", "departLane": "best", "departSpeed": "max"}
        departure["departPos"] = (
            f"{min(ROOM_TO_START * spacing / LANE_SPACING, 0.99 * problem.roads[index].length):.2f}"
        )
        vehicles.append(element("vehicle", [route(index, time)], **departure))
    for number, vehicle in enumerate(vehicles):
        vehicle.attrib |= {"id": str(number), "type": "car"}
    # SUMO's patient drivers take only gaps at which nobody need brake. Turns then carry far less than the case's.
    car = element("vType", id="car", length=_BODY * spacing, minGap=(1 - _BODY) * spacing, impatience=1)
    routes = write_xml(network.with_name("case.rou.xml"), "routes", [car, *vehicles])
    options = ("net-file", str(network)), ("route-files", str(routes))
    return Scenario(Path(network.name), network, 0.0, math.inf, options)


def _rates(problem: Problem, index: int) -> Iterator[Rate]:
    road = problem.roads[index]
    if road.inflow is not None:
        yield road.inflow
    elif index in problem.topology.entries:
        yield float(problem.laws[index].demand(road.feed_density))
    if road.source is not None:
        yield road.source


def _spans(rate: Rate, duration: float) -> Iterator[tuple[float, float, float]]:
    """(from, until, vehicles a second)."""
    steps = rate if isinstance(rate, tuple) else ((0.0, rate),)
    for (begin, value), (end, _) in zip(steps, (*steps[1:], (duration, 0.0)), strict=False):
        if value > 0 and begin < duration:
            yield begin, min(end, duration), value


def _arrivals(begin: float, end: float, rate: float, rng: random.Random) -> Iterator[float]:
    while (begin := begin + rng.expovariate(rate)) < end:
        yield begin


def _places(problem: Problem, index: int, spacing: float, rng: random.Random) -> Iterator[dict[str, str]]:
    """The vehicles on a road at the start: one for each unit of ∫ρ, from a random phase, in the lanes by turns."""
    road, density = problem.roads[index], problem.initial_density[problem.mesh.road_cells(index)]
    faces, lanes = np.linspace(0, road.length, road.cells + 1), lane_count(road)
    behind = np.concatenate([[0.0], np.cumsum(density) * road.length / road.cells])
    first_lane = rng.randrange(lanes)
    for number, position in enumerate(np.interp(np.arange(rng.random(), behind[-1]), behind, faces)):
        here = max(float(density[min(int(position / road.length * road.cells), road.cells - 1)]), 1e-9)
        safe = max(lanes / here - spacing, 0.0) / _REACTION
        speed = min(float(problem.laws[index].speed(here)), safe, 0.99 * road.max_speed)
        yield {
            "departPos": f"{min(position, 0.999 * road.length):.3f}",
            "departLane": str((first_lane + number) % lanes),
            "departSpeed": f"{max(speed, 0.0):.2f}",
        }
