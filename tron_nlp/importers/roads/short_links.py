"""Links that take less time than one cell would set the time step. They are joined to a neighbour, or lengthened.

Junctions are never merged, so they stay small and every forbidden turn stays as it was.
"""

from collections import defaultdict
from collections.abc import Sequence, Set
from dataclasses import replace
from itertools import groupby

from tron_nlp.importers.graph.streets import Link, Notes, RoadMap, Streets, Turns

_MOST_LENT = 0.25  # of a link's length
_FARTHEST_LENDER = 5  # links away
_SLOWEST = 5.0  # m/s


def _feeders(links: Sequence[Link], turns: Turns) -> dict[str, list[str]]:
    feeders = defaultdict(list)
    for link in links:
        for target in turns[link.id]:
            feeders[target].append(link.id)
    return feeders


def joined(road_map: RoadMap, least_time: float, kept_ids: Set[str], kept_nodes: Set[str], notes: Notes) -> RoadMap:
    """Join each short link to the next or the last of its street, where no traffic turns off or in between them.

    A run of links takes the id of its longest.
    """
    streets, turns = road_map.streets, road_map.turns
    by_id = {link.id: link for link in streets.links}
    feeders = _feeders(streets.links, turns)
    following = {}
    for link in streets.links:
        if len(turns[link.id]) == 1 and len(feeders[turns[link.id][0]]) == 1 and link.end not in kept_nodes:
            after = by_id[turns[link.id][0]]
            if after.name == link.name and not after.reverses(link):
                following[link.id] = after

    followers = {link.id for link in following.values()}
    runs: list[list[Link]] = []
    seen: set[str] = set()
    for first in sorted(streets.links, key=lambda link: link.id in followers):  # a ring starts anywhere
        chain, current = [], first
        while current.id not in seen:
            seen.add(current.id)
            chain.append(current)
            current = following.get(current.id, current)
        runs += _runs(chain, least_time, kept_ids)

    whole = {_longest(run).id: run for run in runs}
    road_of = {link.id: name for name, run in whole.items() for link in run}
    links = [_one_link(streets, whole[link.id]) for link in streets.links if link.id in whole]
    notes.count("Short links joined to a neighbour on their street", len(streets.links) - len(links))
    new_turns = {name: [road_of[t] for t in turns[run[-1].id]] for name, run in whole.items()}
    turn_lanes = {
        (road_of[source], road_of[target]): lanes
        for (source, target), lanes in streets.turn_lanes.items()
        if source in road_of and target in road_of and whole[road_of[source]][-1].id == source
    }
    route = list(dict.fromkeys(road_of.get(name, name) for name in road_map.route))
    streets = replace(streets, links=links, turn_lanes=turn_lanes)
    return replace(road_map, streets=streets, turns=new_turns, route=route, road_of=road_of)


def _longest(run: Sequence[Link]) -> Link:
    return max(run, key=lambda link: link.length)


def _runs(chain: list[Link], least_time: float, kept_ids: Set[str]) -> list[list[Link]]:
    """Cut a chain into runs that each last `least_time`, as far as no kept id is lost."""
    runs: list[list[Link]] = []
    time, longest = 0.0, None
    for link in chain:
        lost = link if longest is None or link.length <= longest.length else longest
        if longest is None or min(time, link.time) >= least_time or lost.id in kept_ids:
            runs.append([])
            time, longest = 0.0, link
        runs[-1].append(link)
        time, longest = time + link.time, _longest([longest, link])
    return runs


def _one_link(streets: Streets, run: list[Link]) -> Link:
    """The run with its length, its travel time and the capacity of its narrowest link."""
    if len(run) == 1:
        return run[0]
    longest, length, time = _longest(run), sum(link.length for link in run), sum(link.time for link in run)
    return replace(
        longest,
        start=run[0].start,
        end=run[-1].end,
        length=length,
        speed=length / time if time else longest.speed,
        capacity=min(link.capacity for link in run),
        shape=tuple(point for link in run for point in streets.line(link)),
        in_junction=sum(link.in_junction for link in run),
        control=next((link.control for link in reversed(run) if link.control), ""),
        source_ids=tuple(name for name, _ in groupby(name for link in run for name in link.source_ids)),
    )


def lengthened(links: Sequence[Link], turns: Turns, least_time: float, notes: Notes) -> list[Link]:
    """Lengthen each short link to `least_time`, with time taken from the links before and after it.

    That moves its junctions apart, and nearly keeps the time of a journey through them. An entry or an exit lies
    between no junctions, so it takes nothing, and is slowed rather than lengthened.
    """
    feeders = _feeders(links, turns)
    spare = {link.id: max(0.0, min(link.time - least_time, _MOST_LENT * link.time)) for link in links}
    times = {link.id: max(link.time, least_time) for link in links}
    short = [link for link in links if link.time < least_time]
    short_ids = {link.id for link in short}
    speeds = {link.id: link.speed for link in links}
    for link in short:
        lenders = _beyond(link.id, feeders, short_ids) | _beyond(link.id, turns, short_ids)
        if not (feeders[link.id] and turns[link.id]):
            speeds[link.id] = min(link.speed, max(_SLOWEST, link.length / least_time))
        elif available := sum(spare[name] for name in lenders):
            fraction = min(1.0, (least_time - link.time) / available)
            for name in lenders:
                times[name] -= fraction * spare[name]
                spare[name] *= 1 - fraction
    result = [replace(link, length=times[link.id] * speeds[link.id], speed=speeds[link.id]) for link in links]
    if short:
        before, after = (sum(link.length for link in version) for version in (links, result))
        notes.say(
            f"Short links made to last {least_time:g} s, partly at the cost of their neighbours: {len(short):,}. "
            f"The total length went from {before:,.0f} m to {after:,.0f} m."
        )
    return result


def _beyond(name: str, neighbours: Turns, short_ids: Set[str]) -> dict[str, None]:
    """The links next to this one, and those that lie behind other short links, as an ordered set."""
    found: dict[str, None] = {}
    front = [name]
    for _ in range(_FARTHEST_LENDER):
        reached = dict.fromkeys(other for link in front for other in neighbours[link] if other not in found)
        found |= reached
        front = [link for link in reached if link in short_ids]
    return found
