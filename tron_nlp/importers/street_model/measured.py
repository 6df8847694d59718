"""The traffic, the speeds and the lights of a SUMO scenario, from recordings of several seeds."""

import math
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.importers.graph.streets import Link, Notes, Streets
from tron_nlp.importers.street_model.capacities import USUAL_SPACING
from tron_nlp.importers.street_model.graph import Graph
from tron_nlp.importers.street_model.lights import Program
from tron_nlp.importers.street_model.trips import Path, Traffic, flows_of
from tron_nlp.microsim.recording import Light, Recording, Trip
from tron_nlp.problem.network import Rate
from tron_nlp.problem.sections import Uncertainty

_RATE_SECONDS = 10.0  # inflows are means over this long
_SHIFT = 1.5  # seconds; SUMO rounds a switch to its step
_AMBULANCE_SHARE = 0.96  # of the limits, in SUMO with every signal green
_PARTS = 64  # of a link, in which its vehicles are counted
_LEAST_VEHICLES = 3  # fewer on a road or a turn say nothing of a lognormal factor


class _Visit(NamedTuple):
    link: int
    entered: float
    left: float


def spacing_of(recordings: Sequence[Recording]) -> float:
    return mean([trip.spacing for recording in recordings for trip in recording.trips] or [USUAL_SPACING])


def driven_share(streets: Streets, recordings: Sequence[Recording]) -> float:
    """Drivers keep to a share of the limits. It is the median over all the edges that were driven without a halt."""
    limits = {link.id: link.speed for link in streets.links}
    shares = [
        recording.lengths[edge] / (left - entered) / limits[edge]
        for recording in recordings
        for trip in recording.trips
        for edge, entered, left, halted in zip(
            trip.route[1:-1], trip.entered[1:], trip.left[1:], trip.halted[1:], strict=False
        )
        if edge in limits and not halted and 5 < left - entered < math.inf
    ]
    return median(shares or [1.0])


def ambulance_speed(share: float) -> float:
    """It keeps to the limits themselves, but for bends and the cars that it catches up with."""
    return round(min(max(_AMBULANCE_SHARE / share, 1.0), 10.0), 3)


def with_driven_speeds(streets: Streets, share: float) -> Streets:
    return replace(streets, links=[replace(link, speed=link.speed * share) for link in streets.links])


def programs_of(recordings: Sequence[Recording], needs_queues: bool, notes: Notes) -> dict[str, Program]:
    """A fixed program is its cycle, or all that it showed if that did not repeat, as where another takes over.

    An actuated one is its shares over all seeds. Those make no queues: where such are needed, it is the first seed's.
    """
    programs: dict[str, Program] = {}
    for seen in zip(*(run.lights for run in recordings), strict=True):
        shown = [_phases(light, run.until) for light, run in zip(seen, recordings, strict=True)]
        first, is_static = seen[0], all(light.is_static for light in seen)
        if is_static and _repeats(first, recordings[0].until):
            programs[first.id] = Program(_phases(first, first.times[0] + first.cycle), timed=True)
        elif is_static or needs_queues:
            programs[first.id] = Program(shown[0], timed=True)
            notes.count("Signals that do not repeat, given the phases that they showed with the first seed")
        else:
            programs[first.id] = Program([phase for phases in shown for phase in phases])
    return programs


def _phases(light: Light, until: float) -> list[tuple[float, str]]:
    spans = pairwise(min(time, until) for time in (*light.times, until))
    return [(end - start, state) for (start, end), state in zip(spans, light.states, strict=True) if end > start]


def _repeats(light: Light, until: float) -> bool:
    """Whether it always showed what it did in the first cycle."""
    start, spans = light.times[0], pairwise((*light.times, until))
    if not 0 < light.cycle <= until - start:
        return False
    moments = ((time, state) for (a, b), state in zip(spans, light.states, strict=True) for time in _inside(a, b))
    return all(light.states[bisect(light.times, start + (t - start) % light.cycle) - 1] == one for t, one in moments)


def _inside(start: float, end: float) -> Array:
    return np.arange(start + _SHIFT, end - _SHIFT, _SHIFT)


def measured_traffic(graph: Graph, recordings: Sequence[Recording], horizon: float) -> tuple[Traffic, Uncertainty]:
    """The mean over the seeds, from the recordings' `at` on for the horizon; and how far the seeds differ."""
    link_of = {edge: number for number, link in enumerate(graph.links) for edge in link.source_ids}
    count, weight = len(graph.links), 1 / len(recordings)
    places = np.zeros((len(recordings), count, _PARTS))
    starts, arrivals = defaultdict(list), defaultdict(list)
    by_seed: list[Counter[Path]] = []
    for recording, here in zip(recordings, places, strict=True):
        at, until = recording.at, recording.at + horizon
        by_seed.append(paths := Counter[Path]())
        for trip in recording.trips:
            if trip.due > until or (trip.place is None and trip.departed <= at):
                continue
            first, place = _first_edge(trip), None
            if trip.place and (link := link_of.get(trip.route[first])) is not None:
                place = _part(graph.links[link], trip, recording)
                here[link, place] += 1
            for number, visits in enumerate(_stretches(graph, trip, first, link_of)):
                if number or place is None:
                    sets_out = (
                        trip.due if visits[0].link == link_of.get(trip.route[0]) and not number else visits[0].entered
                    )
                    starts[visits[0].link].append(max(sets_out - at, 0))
                for visit in visits[1:]:
                    arrivals[visit.link].append(visit.entered - at)
                if driven := sum(visit.left <= until or visit.entered <= until for visit in visits):
                    paths[Path(tuple(visit.link for visit in visits), driven)] += 1

    every = sum(by_seed, Counter[Path]())
    path_flows = np.array(list(every.values()), dtype=float) * weight / horizon
    traffic = Traffic(
        flows=flows_of(graph, list(every), path_flows),
        density=list(places.mean(axis=0)),
        starting=[_rate(starts[link], horizon, weight) for link in range(count)],
        arriving=[_rate(arrivals[link], horizon, weight) for link in range(count)],
        paths=list(every),
        path_flows=path_flows.tolist(),
    )
    each = [flows_of(graph, list(paths), np.array(list(paths.values()), dtype=float)) for paths in by_seed]
    turning = np.array([flows.turning for flows in each])
    leaving = np.array([flows.leaving[graph.turn_ends[0]] for flows in each])
    forks = turning.sum(axis=0) < leaving.sum(axis=0)
    return traffic, Uncertainty(
        density=_sigma(places.sum(axis=2)), turning=_sigma(turning[:, forks], leaving[:, forks])
    )


def _first_edge(trip: Trip) -> int:
    """The inside of a junction belongs to the link after it."""
    return min(trip.place.number + trip.place.in_junction, len(trip.route) - 1) if trip.place else 0


def _part(link: Link, trip: Trip, recording: Recording) -> int:
    assert trip.place is not None
    lengths = [recording.lengths.get(edge, 0.0) for edge in link.source_ids]
    before = sum(lengths[: link.source_ids.index(trip.route[_first_edge(trip)])])
    ahead = sum(lengths) - before - (0 if trip.place.in_junction else trip.place.position)
    behind = 1 - ahead / (sum(lengths) + link.in_junction or 1)
    return min(max(int(behind * (0.5 if trip.place.in_junction and not before else 1) * _PARTS), 0), _PARTS - 1)


def _stretches(graph: Graph, trip: Trip, first: int, link_of: dict[str, int]) -> Iterator[list[_Visit]]:
    """The rest of a trip, cut wherever it leaves the turns that the map has for cars, as a bus or a U-turn may."""
    visits: list[_Visit] = []
    for index in range(first, len(trip.route)):
        link = link_of.get(trip.route[index])
        entered = trip.left[index - 1] if index else trip.departed
        if visits and link == visits[-1].link:
            visits[-1] = visits[-1]._replace(left=trip.left[index])
            continue
        if visits and (visits[-1].link, link) not in graph.turn_index:
            yield visits
            visits = []
        if link is not None:
            visits.append(_Visit(link, -math.inf if index == first and trip.place else entered, trip.left[index]))
    if visits:
        yield visits


def _rate(times: Sequence[float], horizon: float, weight: float) -> Rate:
    """After the horizon, which a user may lengthen, the mean goes on."""
    if not (times := [time for time in times if 0 <= time <= horizon]):
        return 0.0
    edges = np.linspace(0, horizon, max(1, round(horizon / _RATE_SECONDS)) + 1)
    rates = [*(np.histogram(times, edges)[0] * weight / np.diff(edges)), len(times) * weight / horizon]
    return tuple((float(edges[k]), float(rate)) for k, rate in enumerate(rates) if not k or rate != rates[k - 1])


def _sigma(counts: Array, totals: Array | None = None) -> float:
    """The sigma of the logarithm between seeds, which are the rows, as a mean over vehicles."""
    telling = counts.min(axis=0, initial=np.inf) >= _LEAST_VEHICLES
    if len(counts) < 2 or not telling.any():
        return 0.0
    logarithms = np.log(counts[:, telling] / (1 if totals is None else totals[:, telling]))
    variance = np.average(logarithms.var(axis=0, ddof=1), weights=counts[:, telling].mean(axis=0))
    return round(min(math.sqrt(variance), 3), 3)
