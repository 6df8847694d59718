"""A case's roads as the edges of a scenario, and a result as a trial there."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.microsim.child import Line, run_in_child
from tron_nlp.microsim.drivers import Roads
from tron_nlp.microsim.running import is_internal, start_sumo
from tron_nlp.microsim.scenario import Scenario
from tron_nlp.microsim.trial import Barrier, Green, Trial
from tron_nlp.problem.network import Road
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.ambulance import longest_drive
from tron_nlp.protocol.result import Result

RoadEdges = Mapping[str, Sequence[str]]  # by road id, in driving order

_SHORTEST_WINDOW = 720.0  # seconds
_AFTERMATH = 120.0  # seconds in which the queues go that stand at the horizon


@dataclass(frozen=True)
class _Edge:
    start: str
    end: str
    before: list[str]  # by turns that are open to cars
    after: list[str]


def trial_of(result: Result, edges: RoadEdges | None = None) -> Trial:
    """A result's timetable on SUMO's edges, with the departure that its aim gives.

    Args:
        result: The plan.
        edges: Each road's edges. Default: its `source_ids`.
    """
    problem = result.problem
    edges = edges or source_edges(problem)
    barriers, greens = [], []
    for row in result.timetable:
        down = math.inf if row.until == "ambulance" else row.down
        if row.kind == "green":
            greens.append(Green(edges[row.road][-1], row.up, down))
        else:
            barriers.append(Barrier(edges[row.road][0], row.up, down))
    sets_out = problem.aim.departure(result.clear_time)
    return replace(idle_trial(problem, edges), barriers=tuple(barriers), greens=tuple(greens), sets_out=sets_out)


def idle_trial(problem: Problem, edges: RoadEdges) -> Trial:
    """The trial in which nothing is done."""
    return Trial(
        tuple(dict.fromkeys(edge for road in problem.goal.route for edge in edges[road])),
        problem.goal.horizon,
        sets_out=problem.aim.departure(None),
        window=delay_window(problem),
        clears_first=not problem.aim.follows_ambulance,
        longest_drive=longest_drive(problem),
    )


def delay_window(problem: Problem) -> float:
    """The seconds over which delay is counted. They outlast the drive, the measures and their queues."""
    latest_arrival = problem.aim.departure(None) + longest_drive(problem)
    return max(_SHORTEST_WINDOW, latest_arrival, problem.goal.horizon + _AFTERMATH)


def source_edges(problem: Problem) -> RoadEdges:
    return {road.id: road.source_ids or (road.id,) for road in problem.roads}


def scenario_edges(problem: Problem, scenario: Scenario) -> RoadEdges:
    """A case of format 1 names only the longest edge of each road. The others are found between its two nodes."""
    if all(road.source_ids for road in problem.roads):
        return source_edges(problem)
    with located(scenario.path):
        network = run_in_child(_read_network, scenario)
        if not any(road.id in network for road in problem.roads):
            raise InputError(f"its network has none of the roads of case {shown(problem.name)}")
    return {road.id: road.source_ids or _joined(road, network, problem) for road in problem.roads}


def _joined(road: Road, network: Mapping[str, _Edge], problem: Problem) -> list[str]:
    def beyond(neighbours: Callable[[_Edge], list[str]], is_last: Callable[[_Edge], bool]) -> list[str]:
        run = [road.id]
        while not is_last(network[run[-1]]):
            others = neighbours(network[run[-1]])
            if len(others) != 1 or others[0] in run or others[0] in problem.topology.road_index:
                return []
            run += others
        return run[1:]

    if road.id not in network:
        return [road.id]
    earlier = beyond(lambda edge: edge.before, lambda edge: edge.start == road.start)
    later = beyond(lambda edge: edge.after, lambda edge: road.end in (edge.end, f"{edge.end}:{road.id}"))
    return [*reversed(earlier), road.id, *later]


def _read_network(line: Line, scenario: Scenario) -> dict[str, _Edge]:
    running = start_sumo(line, 0.0)
    running.load(scenario, 0)
    roads, edge = Roads(running.sumo), running.sumo.edge
    names = [name for name in roads.lengths if not is_internal(name)]
    network = {name: _Edge(edge.getFromJunction(name), edge.getToJunction(name), [], []) for name in names}
    for name in names:
        for target in {turn.target for turn in roads.turns[name] if turn.admits("passenger")}:
            network[name].after.append(target)
            network[target].before.append(name)
    return network
