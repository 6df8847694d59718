"""How fast a scenario's queues really leave a signal or a minor road, and how many vehicles they hold.

Lanes that lead nowhere, turns that share a lane, walkers and late changes of lane all keep a queue's flow below
its lanes' capacity. So the vehicles that left each queue are set against those that its turns' rules would let go.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.importers.graph.streets import Link, Notes
from tron_nlp.importers.street_model import lights
from tron_nlp.importers.street_model.capacities import least_jam_density
from tron_nlp.importers.street_model.graph import Graph, Pair
from tron_nlp.importers.street_model.turn_rules import TurnRule
from tron_nlp.microsim.recording import Recording
from tron_nlp.model.street.gaps import GAP_HEADWAYS, gap_factor

_LATE = 3.0  # seconds past its free drive, from which a vehicle that halts on a link is in its queue
_SLOW_DRIVE = 1.3  # free drives; one that never halts may just be a slow driver, up to this
_FULL = 0.5  # of a link's room; a queue so long may be what holds up the links before it
_OPPOSING_SECONDS = 7  # over which an opposing flow is a mean: about one gap that a driver takes
_TRUSTED = 20.0  # vehicles; the rules count as much as so many that were seen
_LEAST_SHARE = 0.15  # of a queue's vehicles; a rarer turn is not what limits it
_LEAST_FACTOR = 0.3
_TICK = 1e-6
_LONG_WAIT = 20.0  # seconds; no platoon takes so long to enter a road that has room


@dataclass(frozen=True)
class _Seconds:
    """One seed, second by second."""

    crossing: Mapping[Pair, Array]  # the vehicles that took each turn
    queued: Mapping[int, Array]  # those in each link's queue


def measured_jam_densities(graph: Graph, jams: Sequence[float], recordings: Sequence[Recording]) -> list[float]:
    """A lane that leads nowhere holds no queue. An entry at which vehicles long waited holds the most that it held."""
    waited: Counter[str] = Counter()
    for recording in recordings:
        for trip in recording.trips:
            waited[trip.route[0]] += min(trip.departed, recording.until) - trip.due > _LONG_WAIT
    measured = []
    for number, (link, jam) in enumerate(zip(graph.links, jams, strict=True)):
        onward = sum(graph.streets.turn_lanes.get((link.id, name), link.lanes) for name in graph.turns[link.id])
        room = jam * min(onward / link.lanes, 1.0) if onward else jam
        if graph.on_rim[number] and waited[link.source_ids[0]] >= _TRUSTED:
            room = min(room, fmean(_most_vehicles(link, recording) for recording in recordings) / link.length)
        measured.append(min(jam, max(room, least_jam_density(link))))
    return measured


def _most_vehicles(link: Link, recording: Recording) -> int:
    times = np.arange(recording.since, recording.until)
    spans = [
        (entered, left - _TICK)
        for trip in recording.trips
        for edge, entered, left in zip(trip.route, trip.entered, trip.left, strict=True)
        if edge in link.source_ids
    ]
    return int(_present(spans, times).max()) if spans else 0


def with_measured_capacities(
    graph: Graph, rules: Mapping[Pair, TurnRule], jams: Sequence[float], recordings: Sequence[Recording], notes: Notes
) -> dict[Pair, TurnRule]:
    """The rules, with less capacity for all the turns of a link whose queue left more slowly than they allow."""
    held = {start for (start, _), rule in rules.items() if rule.green != 1 or rule.yields_to}
    sums: dict[Pair, Array] = defaultdict(lambda: np.zeros(4))
    for recording in recordings:
        seconds = _seconds(graph, recording)
        for start in held & seconds.queued.keys():
            limiting = seconds.queued[start] > 0
            for end in graph.following[start]:
                if end in seconds.queued and (start, end) in seconds.crossing:
                    limiting &= seconds.queued[end] < _FULL * jams[end] * graph.links[end].length
            for turn in ((start, end) for end in graph.following[start] if (start, end) in seconds.crossing):
                seen, allowed = seconds.crossing[turn], _allowed(graph, rules, turn, recording, seconds)
                sums[turn] += seen[limiting].sum(), allowed[limiting].sum(), seen.sum(), allowed.sum()
    factors = {start: _factor([sums[start, end] for end in graph.following[start]]) for start in held}
    notes.count(
        "Roads whose queues were seen to leave more slowly than their lanes allow", sum(f < 1 for f in factors.values())
    )
    return {
        turn: replace(rule, capacity=factor * min(rule.capacity, graph.links[turn[0]].capacity))
        if (factor := factors.get(turn[0], 1.0)) < 1
        else rule
        for turn, rule in rules.items()
    }


def _factor(sums: Sequence[Array]) -> float:
    """The turn that is used most fully limits the queue. No turn gets less than it carried over the whole time."""
    seen, allowed, ever_seen, ever_allowed = np.transpose(sums)
    if not (total := seen.sum()):
        return 1.0
    used = (seen / np.maximum(allowed, 1e-9))[seen >= min(_LEAST_SHARE * total, seen.max())].max()
    carried = (ever_seen / np.maximum(ever_allowed, 1.0)).max()
    return float(min(1.0, max((total + _TRUSTED) / (total / used + _TRUSTED), carried, _LEAST_FACTOR)))


def _seconds(graph: Graph, recording: Recording) -> _Seconds:
    count = int(recording.until - recording.at)
    ends = np.asarray(recording.at + 1 + np.arange(count), dtype=np.float64)
    first = {link.source_ids[0]: number for number, link in enumerate(graph.links)}
    last = {link.source_ids[-1]: number for number, link in enumerate(graph.links)}
    crossing: dict[Pair, list[float]] = defaultdict(list)
    queued: dict[int, list[tuple[float, float]]] = defaultdict(list)  # from when and until when
    for trip in recording.trips:
        for index, (edge, following) in enumerate(pairwise(trip.route)):
            if trip.entered[index] == math.inf and edge in first:
                break
            if (start := last.get(edge)) is None or not trip.left[index] > recording.at:
                continue
            link, left = graph.links[start], trip.left[index]
            if (turn := (start, first.get(following, -1))) in graph.turn_index and left <= recording.at + count:
                crossing[turn].append(left)
            onto = max(index + 1 - len(link.source_ids), 0)
            if trip.vehicle_class != "bus":  # it halts at its stops
                slack = 1.0 if any(trip.halted[onto : index + 1]) else _SLOW_DRIVE
                due = trip.entered[onto] + slack * (link.length - link.in_junction) / link.speed + _LATE
                queued[start].append((due, left))
    return _Seconds(
        {
            turn: np.bincount(np.searchsorted(ends, times), minlength=count).astype(float)
            for turn, times in crossing.items()
        },
        {link: _present(spans, ends) for link, spans in queued.items()},
    )


def _present(spans: Sequence[tuple[float, float]], times: Array) -> Array:
    """How many of the spans hold each time. One that begins at NaN began long ago."""
    begins, ends = np.transpose(spans)[:, :, np.newaxis]
    return np.asarray((~(times < begins) & (times <= ends)).sum(axis=0), dtype=float)


def _allowed(
    graph: Graph, rules: Mapping[Pair, TurnRule], turn: Pair, recording: Recording, seconds: _Seconds
) -> Array:
    """The vehicles that the model would let take the turn in each second, under the lights and flows that were seen."""
    green = np.zeros(len(seconds.crossing[turn]))
    for start, end in _green_windows(graph, turn, recording):
        green[round(start) : round(end)] = 1
    opposed = np.zeros_like(green)
    for major in seconds.crossing.keys() & rules[turn].yields_to:
        link = graph.links[major[0]]
        opposed += GAP_HEADWAYS * link.lanes / link.capacity * seconds.crossing[major]
    padded = np.pad(opposed, _OPPOSING_SECONDS // 2, mode="symmetric")
    gaps: Array = gap_factor(np.convolve(padded, np.full(_OPPOSING_SECONDS, 1 / _OPPOSING_SECONDS), mode="valid"))
    return min(rules[turn].capacity, graph.links[turn[0]].capacity) * green * gaps


def _green_windows(graph: Graph, turn: Pair, recording: Recording) -> Iterator[tuple[float, float]]:
    passage, green = graph.passage(*turn), None
    for light in recording.lights:
        if passage and light.id == passage.light:
            durations = np.diff([*light.times, recording.until]).tolist()
            green = lights.green(lights.Program(list(zip(durations, light.states, strict=True)), True), passage)
    if isinstance(green, tuple):
        yield from green
    elif green != 0:
        yield 0.0, recording.until - recording.at
