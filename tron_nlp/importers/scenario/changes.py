"""What a scenario does to its roads while it runs: closures, speed signs, and vehicles that stand in a lane.

A case's roads do not change with time. So they get the mean over the horizon, and a warning where that is not all.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from tron_nlp.files.errors import shown
from tron_nlp.importers.graph.streets import Link, Notes, RoadMap
from tron_nlp.importers.street_model.graph import Graph, Pair
from tron_nlp.importers.street_model.turn_rules import TurnRule
from tron_nlp.microsim.recording import EdgeState, Recording, Trip

_LONG_STOP = 90.0  # seconds; a shorter one, as of a bus, is in the measured speeds and queues
_TRICKLE = 1e-4  # of its capacity passes a blocked road, since a capacity cannot be 0
_CRAWL = 0.5  # m/s; a sign that shows less stops the traffic, and is taken as so slow
_MOST_NAMED = 5


def listed(edges: Iterable[str]) -> str:
    names = sorted(edges)
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(shown, names[:_MOST_NAMED])) + more


def _spells(edge: str, recordings: Sequence[Recording], horizon: float) -> list[tuple[float, EdgeState]]:
    """Each state of an edge within the horizon, after its share of the time of all seeds."""
    spells = []
    for run in recordings:
        states = [state for state in run.edge_states.get(edge, ()) if state.time < run.at + horizon]
        times = pairwise([*(state.time for state in states), run.at + horizon])
        spells += [
            ((end - start) / horizon / len(recordings), one) for (start, end), one in zip(times, states, strict=True)
        ]
    return spells


def _open_share(spells: Sequence[tuple[float, EdgeState]]) -> float:
    return 1 - sum(share for share, state in spells if not state.lanes)


def with_changed_roads(road_map: RoadMap, recordings: Sequence[Recording], horizon: float, notes: Notes) -> RoadMap:
    """Links with the lanes and the limits that they had. A closed one keeps only the turns that drivers wait for."""
    links, closed, varying = [], set(), set()
    for link in road_map.streets.links:
        spells = _spells(link.id, recordings, horizon)
        links.append(_as_it_was(link, spells) if spells else link)
        closed.update([link.id] * (_open_share(spells) < 0.5))
        varying.update([link.id] * (len({state[1:] for _, state in spells}) > 1))
    changed = {new.id for new, old in zip(links, road_map.streets.links, strict=True) if new != old}
    for edges, sentence in (
        (closed - varying, "The scenario closes these roads to cars, and so does the case: {}."),
        (changed - varying, "The scenario sets the speed or closes lanes of these roads, and so does the case: {}."),
        (varying, "Warning: the scenario closes, opens or slows these roads on the way; the case has their mean: {}."),
        (
            {
                edge
                for edge in road_map.route
                for _, one in _spells(edge, recordings, horizon)
                if not one.admits_ambulance
            },
            "Warning: the scenario closes these roads of the route, also to an ambulance: {}. Choose another route.",
        ),
    ):
        if edges:
            notes.say(sentence.format(listed(edges)))
    wanted = {
        turn for run in recordings for trip in run.trips if trip.arrived > run.at for turn in _ahead(trip, run.at)
    }
    turns = {
        link: [end for end in ends if end not in closed or (link, end) in wanted] or ends
        for link, ends in road_map.turns.items()
    }
    return replace(road_map, streets=replace(road_map.streets, links=links), turns=turns)


def _ahead(trip: Trip, at: float) -> Iterable[tuple[str, str]]:
    return (turn for turn, left in zip(pairwise(trip.route), trip.left, strict=False) if left > at)


def _as_it_was(link: Link, spells: Sequence[tuple[float, EdgeState]]) -> Link:
    """The mean speed is that of the mean time to drive it."""
    if not (driven := [(share, state) for share, state in spells if state.lanes]):
        return link
    weights = [share for share, _ in driven]
    lanes = round(fmean([state.lanes for _, state in driven], weights), 2)
    speed = 1 / fmean([1 / max(state.speed, _CRAWL) for _, state in driven], weights)
    return replace(link, lanes=lanes, speed=link.speed if abs(speed - link.speed) < 0.01 else speed)


def with_blocked_turns(
    graph: Graph,
    rules: Mapping[Pair, TurnRule],
    recordings: Sequence[Recording],
    horizon: float,
    route: Sequence[int],
    notes: Notes,
) -> dict[Pair, TurnRule]:
    """Less passes into a road for the time that it is closed, and out of one for the lanes in which vehicles stand."""
    link_of = {edge: number for number, link in enumerate(graph.links) for edge in link.source_ids}
    entering = {
        link_of[e]: _open_share(_spells(e, recordings, horizon)) for e in recordings[0].edge_states if e in link_of
    }
    taken: dict[int, float] = defaultdict(float)  # the mean number of lanes
    for run in recordings:
        for (link, _), seconds in _standing(run, horizon, link_of).items():
            taken[link] += min(seconds / horizon, 1) / len(recordings)
    on_route = [graph.links[link].id for link in route if link in taken]
    notes.count(
        "Roads that lose capacity to a vehicle that stands in a lane, for the mean time that it does", len(taken)
    )
    if on_route:
        notes.say(
            f"Warning: the scenario has a vehicle stand in a lane of the route, on {listed(on_route)}. "
            "No plan moves it, and the case knows only the capacity that it takes; check the plan with `replay`."
        )
    blocked = dict(rules)
    for (start, end), rule in rules.items():
        own = graph.links[start]
        most = min(own.capacity * (1 - taken.get(start, 0) / own.lanes), rule.capacity * entering.get(end, 1))
        if start in taken or entering.get(end, 1) < 1:
            blocked[start, end] = replace(rule, capacity=max(most, _TRICKLE * own.capacity))
    return blocked


def _standing(run: Recording, horizon: float, link_of: Mapping[str, int]) -> dict[tuple[int, int], float]:
    """By link and lane, the seconds of the horizon that the longest of the stops there takes."""
    seconds: dict[tuple[int, int], float] = {}
    for stop in run.stops:
        within = min(stop.end, run.at + horizon) - max(stop.start, run.at)
        if stop.among_cars and stop.edge in link_of and stop.end - stop.start >= _LONG_STOP and within > 0:
            lane = link_of[stop.edge], stop.lane
            seconds[lane] = max(seconds.get(lane, 0.0), within)
    return seconds
