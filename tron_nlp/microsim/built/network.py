"""A case's roads, turns, right of way and signals as a SUMO network, by netconvert.

Edges and nodes are numbered, since SUMO admits few characters in an id. Junctions have no inner lanes: a case's
lengths already count the way through them.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from tron_nlp.files.errors import InputError, shown
from tron_nlp.microsim.built.junctions import follow_the_case, has_signal, has_times
from tron_nlp.microsim.built.netconvert import netconvert
from tron_nlp.problem.network import Point, Road
from tron_nlp.problem.problem import Problem

LANE_SPACING = 7.5  # metres for each car in a queue, as SUMO has it
_MOST_LANES = 12
_METRES_PER_DEGREE = 111_195.0
_VISIBILITY = 30.0  # metres from which a driver who must yield sees the way free; at SUMO's 4.5, each all but stops
_RANKS = 100  # steps of an edge's priority
# The lights of one large crossing share a program, or each would stop the cars that the last let go.
_OWN_SIGNALS = ("--tls.join", "--tls.join-dist=35", "--tls.default-type=actuated")


def edge_id(road: int) -> str:
    return f"e{road}"


def built_edges(problem: Problem) -> dict[str, tuple[str]]:
    return {road.id: (edge_id(index),) for index, road in enumerate(problem.roads)}


def lane_count(road: Road) -> int:
    return min(max(1, round(road.lanes or road.max_density * LANE_SPACING)), _MOST_LANES)


def element(tag: str, children: Iterable[Element] = (), **attributes: object) -> Element:
    made = Element(tag, {name.rstrip("_"): str(value) for name, value in attributes.items()})
    made.extend(list(children))
    return made


def write_xml(path: Path, tag: str, children: Iterable[Element]) -> Path:
    ElementTree.ElementTree(element(tag, children)).write(path, encoding="utf-8")
    return path


def build_network(problem: Problem, folder: Path) -> Path:
    """Write `case.net.xml` into the folder."""
    nodes = dict.fromkeys(node for road in problem.roads for node in (road.start, road.end))
    names, place = {node: f"n{number}" for number, node in enumerate(nodes)}, _in_metres(problem, nodes)
    signals = {junction.node: junction for junction in problem.junctions if has_signal(junction)}
    node_elements = []
    for node, name in names.items():
        x, y = place(problem.positions[node])
        node_elements.append(
            element("node", id=name, x=x, y=y, type="traffic_light" if node in signals else "priority")
        )
    files = {
        "node": write_xml(folder / "case.nod.xml", "nodes", node_elements),
        "edge": write_xml(folder / "case.edg.xml", "edges", _edges(problem, names, place)),
        "connection": write_xml(folder / "case.con.xml", "connections", _connections(problem)),
    }
    network = folder / "case.net.xml"
    timed = any(map(has_times, signals.values()))
    inputs = (f"--{kind}-files={path}" for kind, path in files.items())
    side = f"--lefthand={problem.map.driving_side == 'left'}"
    netconvert(*inputs, f"--output-file={network}", side, *(() if timed else _OWN_SIGNALS))
    roads = {edge_id(index): road.id for index, road in enumerate(problem.roads)}
    follow_the_case(network, roads, {names[junction.node]: junction for junction in problem.junctions})
    return network


def _in_metres(problem: Problem, nodes: Iterable[str]) -> Callable[[Point], Point]:
    """Plane coordinates may be in any unit, so they are scaled to fit the roads' lengths."""
    for node in nodes:
        if node not in problem.positions:
            raise InputError(f"node {shown(node)} has no position, and SUMO needs one for each; see [positions]")
    x0, y0 = next(iter(problem.positions.values()))
    if problem.map.coordinates == "lonlat":
        north, east = _METRES_PER_DEGREE, _METRES_PER_DEGREE * math.cos(math.radians(y0))
    else:
        drawn = sum(math.dist(problem.positions[road.start], problem.positions[road.end]) for road in problem.roads)
        north = east = sum(road.length for road in problem.roads) / drawn if drawn else 1.0
    return lambda point: ((point[0] - x0) * east, (point[1] - y0) * north)


def _edges(problem: Problem, names: Mapping[str, str], place: Callable[[Point], Point]) -> Iterator[Element]:
    ranks, reached = _ranks(problem), {target for targets in open_turns(problem) for target in targets}
    for index, road in enumerate(problem.roads):
        if road.start == road.end:  # SUMO drops an edge that ends where it starts
            continue
        edge = element("edge", id=edge_id(index), from_=names[road.start], to=names[road.end], length=road.length)
        edge.attrib |= {"numLanes": str(lane_count(road)), "speed": str(road.max_speed), "priority": str(ranks[index])}
        is_fed = road.inflow or road.source or road.feed_density or np.any(road.initial_density)
        if index in problem.route and index not in reached and not is_fed:  # a way of the ambulance's own
            edge.set("allow", "emergency")
        if road.shape:
            edge.set("shape", " ".join("{:.3f},{:.3f}".format(*place(point)) for point in road.shape))
        yield edge


def _ranks(problem: Problem) -> list[int]:
    """SUMO gives right of way by an edge's priority: here its weight, less for each turn that yields."""
    yielding = Counter(turn.start for junction in problem.junctions for turn in junction.turns if turn.yields_to)
    ranks = [_RANKS] * len(problem.roads)
    for crossing in problem.topology.crossings:
        for road, weight, shares in zip(crossing.incoming, crossing.priorities, crossing.shares, strict=True):
            free = 1 - yielding[problem.roads[road].id] / max(1, sum(share > 0 for share in shares))
            ranks[road] = 1 + round(_RANKS * max(free, 0.0) * weight / max(crossing.priorities))
    return ranks


def open_turns(problem: Problem) -> list[dict[int, float]]:
    """For each road, the share of each road that it leads into in the built network."""
    turns: list[dict[int, float]] = [{} for _ in problem.roads]
    is_built = [road.start != road.end for road in problem.roads]
    for crossing in problem.topology.crossings:
        for road, shares in zip(crossing.incoming, crossing.shares, strict=True):
            pairs = zip(crossing.outgoing, shares, strict=True)
            turns[road] = {out: share for out, share in pairs if share > 0 and is_built[out] and is_built[road]}
    return turns


def _connections(problem: Problem) -> Iterator[Element]:
    roads, turns = problem.roads, open_turns(problem)
    # The route may take a turn that cars do not. A U-turn there only joins the two ways of a street, which are pieces.
    own = {
        index: target
        for index, target in pairwise(problem.route)
        if roads[index].end == roads[target].start and target not in turns[index]
        if len({roads[index].start, roads[index].end, roads[target].end}) == 3
    }
    for index, (road, targets) in enumerate(zip(roads, turns, strict=True)):
        if index in own:
            yield from _from_each_lane(problem, index, own[index])
        elif not targets and road.start != road.end:
            yield element("connection", from_=edge_id(index))  # it leads nowhere
        for target in targets:
            yield from _from_each_lane(problem, index, target)


def _from_each_lane(problem: Problem, road: int, target: int) -> Iterator[Element]:
    """A case has no turning lanes. With them, two cars that each need the other's lane would stand for good."""
    last = lane_count(problem.roads[target]) - 1
    for lane in range(lane_count(problem.roads[road])):
        lanes = {"fromLane": lane, "toLane": min(lane, last), "visibility": _VISIBILITY}
        yield element("connection", (), from_=edge_id(road), to=edge_id(target), **lanes)
