"""Whether the crews can drive a timetable, and who takes which barrier.

A barrier stands at the node where its road starts. A crew stays with its barrier, then drives to the next one
and sets it up. So each closure needs a predecessor of its own: a crew that has had no barrier yet, or a closure
that ends soon enough. That is an assignment problem, which SciPy solves exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.problem.control import Closure, timetable
from tron_nlp.problem.places import EARTH_RADIUS, known_positions
from tron_nlp.problem.problem import Problem

_DOWN = 1e-6  # a control that an NLP solver leaves this near to 0 needs no crew
_ROUNDING = 1e-9  # of the horizon: a crew that is on time on paper is on time


@dataclass(frozen=True, eq=False)
class CrewTimes:
    """What it takes to have barriers up, driving and setting up together. Infinite where a crew cannot get there."""

    first: Array  # [crew, barrier]: the earliest time at which it stands, as that crew's first
    between: Array  # [barrier, barrier]: from taking one down until the other stands. The diagonal is the set-up


def crew_times(problem: Problem, roads: Sequence[int]) -> CrewTimes:
    """The times of the problem's crews for the barriers of these roads, given as indices."""
    crews = problem.crews
    assert crews is not None
    nodes = [problem.roads[road].start for road in roads]
    times = _distances(problem, [*nodes, *crews.start], nodes) / crews.speed + crews.setup
    first = times[len(nodes) :] if crews.start else np.zeros((crews.count, len(nodes)))
    return CrewTimes(first=first, between=times[: len(nodes)])


def assign_crews(problem: Problem, closures: Sequence[Closure]) -> list[int] | None:
    """The crew of each closure, counted from 1, or None if the crews cannot drive this timetable.

    Of the ways to drive it, this one has the fewest moves between barriers, and then the least driving.
    """
    if not closures:
        return []
    from scipy.optimize import linear_sum_assignment  # slow to load

    costs = _predecessor_costs(problem, closures)
    try:
        _, predecessors = linear_sum_assignment(costs)
    except ValueError:  # SciPy's answer where every assignment has an infinite cost
        return None
    assert problem.crews is not None
    crew_of: dict[int, int] = {}
    called_out = 0
    for index in sorted(range(len(closures)), key=lambda index: closures[index].up):
        if (before := int(predecessors[index])) < len(closures):
            crew_of[index] = crew_of[before]
        else:
            called_out += 1  # crews with no start are alike, so they are numbered in the order of their first barriers
            crew_of[index] = before - len(closures) + 1 if problem.crews.start else called_out
    return [crew_of[index] for index in range(len(closures))]


def is_drivable(problem: Problem, control: Array) -> bool:
    """Whether the crews, if the problem has any, can carry out a control. A barrier partly up needs a whole crew."""
    if problem.crews is None:
        return True
    manned = (control > _DOWN) & problem.columns.counted
    if manned.sum(axis=1).max() > problem.crews.count:
        return False
    return assign_crews(problem, timetable(problem, manned.astype(float))) is not None


def _predecessor_costs(problem: Problem, closures: Sequence[Closure]) -> Array:
    """[closure, predecessor], the closures before the crews: 1 for a move, plus its time as a tie-break."""
    assert problem.crews is not None
    roads, barrier = np.unique([problem.topology.road_index[row.road] for row in closures], return_inverse=True)
    times, horizon = crew_times(problem, roads.tolist()), problem.goal.horizon
    up, down = np.array([(row.up, row.down) for row in closures]).T
    first = times.first if problem.crews.start else times.first[: len(closures)]
    needed = np.vstack([times.between[np.ix_(barrier, barrier)], first[:, barrier]])
    free_from = np.concatenate([down, np.zeros(len(first))])
    # A crew that is called out with no drive counts a little, so that one which is there already is preferred.
    call_out = 1.0 if problem.crews.start else 0.5 / len(closures)
    moves = np.vstack([barrier[:, None] != barrier, np.full((len(first), len(closures)), call_out)])
    in_time = free_from[:, None] + needed <= up + _ROUNDING * horizon
    return np.where(in_time, moves + needed / (horizon * 4 * len(closures) ** 2), np.inf).T


def _distances(problem: Problem, origins: Sequence[str], targets: Sequence[str]) -> Array:
    """[origin, target]: along the roads, either way; in a straight line between nodes that no roads join."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    index: dict[str, int] = {}
    shortest: dict[tuple[int, int], float] = {}  # a sparse matrix would add up parallel roads
    for road in problem.roads:
        link = index.setdefault(road.start, len(index)), index.setdefault(road.end, len(index))
        shortest[link] = min(road.length, shortest.get(link, np.inf))
    graph = csr_matrix((list(shortest.values()), np.array(list(shortest)).T), shape=(len(index), len(index)))
    sources, row = np.unique(np.array([index[node] for node in origins], dtype=int), return_inverse=True)
    columns = np.array([index[node] for node in targets], dtype=int)
    along: Array = dijkstra(graph, directed=False, indices=sources)[np.ix_(row, columns)]
    if np.isfinite(along).all():
        return along
    straight = np.linalg.norm(_points(problem, origins)[:, None] - _points(problem, targets), axis=2)
    return np.where(np.isfinite(along) | np.isnan(straight), along, straight)


def _points(problem: Problem, nodes: Sequence[str]) -> Array:
    """The nodes in a space whose distances are those on the ground; NaN for one that has no position."""
    known = known_positions(problem)
    points = np.array([known.get(node, (np.nan, np.nan)) for node in nodes])
    if problem.map.coordinates != "lonlat":
        return points
    lon, lat = np.radians(points).T
    on_sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.asarray(EARTH_RADIUS * on_sphere)
