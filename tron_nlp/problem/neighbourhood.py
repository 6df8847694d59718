"""The part of a problem around its route."""

import math
from dataclasses import replace
from heapq import heappop, heappush
from typing import Any

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.problem.network import Junction, mean_rate
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.sections import Numerics


def junction_distances(problem: Problem) -> dict[int, float]:
    """The free-flow time between the route and each crossing, with or against the traffic; nearest first."""
    crossings, roads = problem.topology.crossings, problem.roads
    starts = {road: index for index, crossing in enumerate(crossings) for road in crossing.outgoing}
    ends = {road: index for index, crossing in enumerate(crossings) for road in crossing.incoming}
    on_route = sorted({side[road] for road in problem.route for side in (starts, ends) if road in side})
    if not on_route:
        return {}
    times = {road: roads[road].length / roads[road].max_speed for road in starts.keys() & ends.keys()}
    distances = distances_from(on_route, len(crossings), [(starts[road], ends[road], times[road]) for road in times])
    return {
        index: float(distances[index])
        for index in np.argsort(distances, kind="stable").tolist()
        if distances[index] < np.inf
    }


def distances_from(sources: list[int], nodes: int, edges: list[tuple[int, int, float]]) -> Array:
    """The shortest way from any source to each node, along the edges either way."""
    # Dijkstra's method. Importing SciPy's takes longer than a town's whole plan.
    neighbours: list[list[tuple[int, float]]] = [[] for _ in range(nodes)]
    for start, end, length in edges:
        neighbours[start].append((end, length))
        neighbours[end].append((start, length))
    distances, waiting = [math.inf] * nodes, [(0.0, source) for source in sorted(sources)]
    while waiting:
        distance, node = heappop(waiting)
        if distance < distances[node]:
            distances[node] = distance
            for other, length in neighbours[node]:
                if distances[other] == math.inf:
                    heappush(waiting, (distance + length, other))
    return np.array(distances)


def neighbourhood(problem: Problem, kept_crossings: list[int], inflow: Array) -> tuple[Problem, list[int]]:
    """The route and the roads of these crossings, on the same time grid; and the whole's index of each of its columns.

    Where a road was cut off upstream it is fed steadily, so that it takes in its `inflow` of vehicles.
    """
    crossings = [problem.topology.crossings[index] for index in kept_crossings]
    kept = sorted({*problem.route, *(road for crossing in crossings for road in crossing.incoming + crossing.outgoing)})
    inside, entries = {crossing.node for crossing in crossings}, set(problem.topology.entries)
    crossing_over = {problem.roads[road].id for crossing in crossings for road in crossing.incoming}
    roads = []
    for index in kept:
        road, flow = problem.roads[index], float(inflow[index]) / problem.goal.horizon
        changes: dict[str, Any] = {"diversion": {a: row for a, row in road.diversion.items() if a in crossing_over}}
        if index not in entries and road.start not in inside:
            if problem.model == "street":
                changes["inflow"] = max(flow - mean_rate(road.source, problem.goal.horizon), 0)
            else:
                changes["inflow_density"] = float(problem.laws[index].free_density(flow))
        roads.append(replace(road, shape=(), **changes))

    edge = sorted({node for road in roads for node in (road.start, road.end)} - inside)
    junctions = [junction for junction in problem.junctions if junction.node in inside]
    junctions += [Junction(node, "boundary") for node in edge]
    mesh = problem.mesh
    cfl = mesh.time_step / min(mesh.cell_lengths[index] / problem.laws[index].fastest_wave for index in kept)
    numerics = Numerics(min(cfl, 1), mesh.interval_length if mesh.steps_per_interval > 1 else None)
    part = Problem(
        tuple(roads),
        problem.goal,
        tuple(junctions),
        numerics=numerics,
        model=problem.model,
        flux=problem.flux,
        map=problem.map,
        signals=problem.signals,
        uncertainty=problem.uncertainty,
    )
    return part, kept + [problem.columns.green_of[kept[road]] for road in part.columns.greens]
