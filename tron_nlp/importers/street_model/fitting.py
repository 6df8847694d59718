"""Traffic that fits counts: those in a user's table, or the flows that a planning model gives for every link."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from tron_nlp.files.errors import shown
from tron_nlp.files.schema import Array
from tron_nlp.importers.graph.streets import HOUR, Notes, by_node
from tron_nlp.importers.graph.turns import turning_shares
from tron_nlp.importers.street_model.graph import Graph
from tron_nlp.importers.street_model.trips import Flows, Path, Traffic

_ROUNDS = 200
_GOOD_GEH = 5.0  # the usual test of a traffic model's fit to an hourly count

Counts = Mapping[tuple[int, ...], float]  # vehicles a second on one link, or through several in a row


def _users(paths: Sequence[Path], counts: Counts) -> dict[tuple[int, ...], list[int]]:
    """The paths that each count sees."""
    users: dict[tuple[int, ...], list[int]] = {links: [] for links in counts}
    by_first = defaultdict(list)
    for links in counts:
        by_first[links[0]].append(links)
    for number, path in enumerate(paths):
        for place, link in enumerate(path.links):
            for links in by_first.get(link, ()):
                if path.links[place : place + len(links)] == links:
                    users[links].append(number)
    return users


def with_trips_through(paths: Sequence[Path], flows: Array, counts: Counts) -> tuple[list[Path], Array]:
    """A count that no path passes gets one, pieced together from a path to its first link and one from its last."""
    added = []
    for links in (links for links, users in _users(paths, counts).items() if not users):
        before = next((own[: own.index(links[0])] for own, _ in paths if links[0] in own), ())
        after = next((own[own.index(links[-1]) + 1 :] for own, _ in paths if links[-1] in own), ())
        added.append(Path(whole := (*before, *links, *after), len(whole)))
    return [*paths, *added], np.append(flows, [np.median(flows)] * len(added))


def level_of(paths: Sequence[Path], flows: Array, counts: Counts) -> float:
    """The one factor that brings these flows nearest to the counts."""
    return sum(counts.values()) / (sum(float(flows[users].sum()) for users in _users(paths, counts).values()) or 1)


def fitted(graph: Graph, paths: Sequence[Path], flows: Array, counts: Counts, notes: Notes) -> Array:
    """Van Zuylen and Willumsen's most likely trips: those that each count sees are in turn scaled to fit it."""
    users = {links: np.array(numbers) for links, numbers in _users(paths, counts).items()}
    flows = flows.copy()
    for done in range(_ROUNDS):
        step = 1 if done < _ROUNDS // 2 else 0.1  # short steps settle between counts that contradict each other
        for links, count in counts.items():
            if total := flows[users[links]].sum():
                flows[users[links]] *= (max(count, 1e-9) / total) ** step
    counted = np.array(list(counts.values())) * HOUR
    modelled = np.array([flows[trips].sum() for trips in users.values()]) * HOUR
    geh = np.sqrt(2 * (modelled - counted) ** 2 / (modelled + counted + 1e-9))
    worst = int(geh.argmax())
    notes.say(
        f"Fitted the traffic to {len(counts):,} counts: the root mean square error is "
        f"{np.sqrt(np.mean((modelled - counted) ** 2)):.0f} vehicles an hour, and {(geh < _GOOD_GEH).sum():,} "
        f"pass the usual test, a GEH under {_GOOD_GEH:g}. "
        f"The worst is road {shown(graph.links[list(counts)[worst][0]].id)}, "
        f"with {modelled[worst]:.0f} for a count of {counted[worst]:.0f}."
    )
    return flows


def stated_traffic(graph: Graph, notes: Notes) -> Traffic:
    """Every link's own flow. Trips start and end where the flows of a junction do not balance."""
    flow, count = graph.values("flow"), len(graph.links)
    (starts, ends), shares = graph.turn_ends, np.zeros(len(graph.turn_index))
    arriving_at, leaving_from = by_node(graph.links)
    for node, arrivals in arriving_at.items():
        if sources := [link for link in arrivals if graph.turns[link.id]]:
            for source, row in turning_shares(sources, leaving_from[node], graph.turns).items():
                for target, share in row.items():
                    shares[graph.turn_index[graph.index[source], graph.index[target]]] = share
    turning = flow[starts] * shares
    turning *= np.minimum(flow / np.maximum(np.bincount(ends, turning, count), 1e-12), 1)[ends]
    arriving, capacity = np.bincount(ends, turning, count), graph.values("capacity")
    flows = Flows(turning, np.maximum(flow - np.bincount(starts, turning, count), 0), flow)
    notes.count("Roads whose density follows from their flow", count)
    notes.count("Roads with a flow above capacity, started at capacity", int((flow > capacity).sum()))
    density = np.minimum(flow, capacity) / graph.values("speed")
    return Traffic(flows, density.tolist(), np.maximum(flow - arriving, 0).tolist(), arriving.tolist())
