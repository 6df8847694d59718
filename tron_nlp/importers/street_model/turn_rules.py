"""Each turn's capacity, green and right of way: as a SUMO network states them, or from a map's tags and shape."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from tron_nlp.importers.graph.streets import Link, Notes, Passage
from tron_nlp.importers.street_model import lights
from tron_nlp.importers.street_model.capacities import lane_capacity
from tron_nlp.importers.street_model.graph import Graph, Pair
from tron_nlp.importers.street_model.stages import Stage
from tron_nlp.problem.network import Pairs

_STRAIGHT_DEGREES = 45
_AT_STOP_SIGN = 0.6  # of a lane's capacity: a follow-up time of about 3.3 s
_LOST_IN_CYCLE = 0.1  # of the time, in changing phases
_ALONE_AT_SIGNAL = 0.75  # the green of a street that only walkers cross
_SIDE_BY_SIDE = 1.0  # degrees between the two directions of one street, which orders them around a junction


@dataclass(frozen=True)
class TurnRule:
    capacity: float
    green: float | Pairs = 1.0
    cycle: float | None = None
    yields_to: tuple[Pair, ...] = ()
    offset: float = 0.0


def turn_rules(
    graph: Graph, programs: Mapping[str, lights.Program], stages: Mapping[int, Stage], spacing: float, notes: Notes
) -> dict[Pair, TurnRule]:
    """In the order of `graph.turn_index`. The signals of `stages` are still to be timed."""
    at_node: dict[str, list[Pair]] = defaultdict(list)
    for turn in graph.turn_index:
        at_node[graph.links[turn[0]].end].append(turn)
    rules: dict[Pair, TurnRule] = {}
    for turns in at_node.values():
        drawn = {turn: passage for turn in turns if (passage := graph.passage(*turn))}
        own = _stated(graph, drawn, programs, spacing) if len(drawn) == len(turns) else _inferred(graph, turns, stages)
        timed = turns[0][0] in stages or any(isinstance(rule.green, tuple) for rule in own.values())
        notes.count("Junctions with fixed-time signals", timed)
        notes.count(
            "Junctions whose signals are taken as shares of green",
            not timed and any(rule.green != 1 for rule in own.values()),
        )
        notes.count("Turns that yield to others", sum(bool(rule.yields_to) for rule in own.values()))
        rules |= own
    return {turn: rules[turn] for turn in graph.turn_index}


def _stated(
    graph: Graph, passages: Mapping[Pair, Passage], programs: Mapping[str, lights.Program], spacing: float
) -> dict[Pair, TurnRule]:
    by_ids = {(graph.links[a].source_ids[-1], graph.links[b].source_ids[0]): (a, b) for a, b in passages}
    rules = {}
    for turn, passage in passages.items():
        start = graph.links[turn[0]]
        lanes = graph.streets.turn_lanes.get((start.id, graph.links[turn[1]].id), start.lanes)
        capacity = lanes * lane_capacity(min(passage.speed or start.speed, start.speed), spacing)
        majors = [by_ids[major] for major in passage.yields_to if major in by_ids]
        if (program := programs.get(passage.light)) and program.cycle:
            majors = [major for major in majors if lights.yields(program, passage, passages[major])]
            rules[turn] = TurnRule(capacity, lights.green(program, passage), round(program.cycle, 3), tuple(majors))
        else:
            rules[turn] = TurnRule(capacity * (_AT_STOP_SIGN if passage.stops else 1), yields_to=tuple(majors))
    return rules


def _inferred(graph: Graph, turns: list[Pair], stages: Mapping[int, Stage]) -> dict[Pair, TurnRule]:
    """A turn to the side has one lane, unless the map says more. A signal gives crossing streets half the time each."""
    leaving = {end: graph.angle(turns[0][0], end) for _, end in turns}  # headings, against the first approach's
    arriving = {start: leaving[end] - graph.angle(start, end) for start, end in turns}
    signalled = any(graph.links[start].control == "signal" for start in arriving)
    phase: dict[int, int | None] = {
        start: signalled and _STRAIGHT_DEGREES < heading % 180 < 180 - _STRAIGHT_DEGREES
        for start, heading in arriving.items()
    }
    green = 1.0 if not signalled else (1 - _LOST_IN_CYCLE) / 2 if any(phase.values()) else _ALONE_AT_SIGNAL
    phase |= {start: stages[start].number for start in arriving if start in stages}
    hand = _hand(graph, arriving)
    apart = hand * _SIDE_BY_SIDE
    chords = {(a, b): ((arriving[a] + 180 + apart) % 360, (leaving[b] - apart) % 360) for a, b in turns}
    standing = {turn: (phase[turn[0]] is not None, *_standing(graph, turn, signalled, hand)) for turn in turns}

    def yields(turn: Pair, other: Pair) -> bool:
        meet = turn[1] == other[1] or (bool(graph.streets.positions) and _cross(chords[turn], chords[other]))
        together = phase[turn[0]] in (phase[other[0]], None)
        return meet and other[0] != turn[0] and together and standing[other] > standing[turn]

    rules = {}
    for turn in turns:
        link = graph.links[turn[0]]
        aside = (
            link.assumed_capacity and len(graph.following[turn[0]]) > 1 and abs(graph.angle(*turn)) > _STRAIGHT_DEGREES
        )
        lanes = graph.streets.turn_lanes.get((link.id, graph.links[turn[1]].id), 1.0 if aside else link.lanes)
        majors = tuple(other for other in turns if _is_street(link) and yields(turn, other))
        share = 1.0 if phase[turn[0]] is None else green
        rules[turn] = TurnRule(link.capacity * min(lanes / link.lanes, 1), share, yields_to=majors)
    return rules


def _hand(graph: Graph, approaches: Iterable[int]) -> int:
    """1 where traffic keeps right, and -1 where it keeps left. A street's own side overrules the map's."""
    own = {graph.links[link].driving_side for link in approaches} - {""}
    return -1 if (own.pop() if len(own) == 1 else graph.streets.driving_side) == "left" else 1


def _cross(chord: tuple[float, float], other: tuple[float, float]) -> bool:
    """Turns are chords of a circle around the junction, given by their ends in degrees."""
    first, second = (min(chord) < end < max(chord) for end in other)
    return first != second


def _standing(graph: Graph, turn: Pair, signalled: bool, hand: int) -> tuple[int, ...]:
    """The higher has right of way. Among equal roads, a turn across the oncoming traffic yields."""
    link, across = graph.links[turn[0]], hand * graph.angle(*turn) > _STRAIGHT_DEGREES or turn in graph.u_turns
    return (not across,) if signalled else (link.roundabout, link.control != "yield", link.rank, not across)


def _is_street(link: Link) -> bool:
    """A planning model's capacities already allow for its junctions."""
    return link.assumed_capacity or link.control == "yield" or link.rank > 0
