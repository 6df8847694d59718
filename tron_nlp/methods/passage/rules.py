"""The rules by which signals turn green for an ambulance. Each green lasts until it has passed."""

from collections.abc import Sequence

import numpy as np

from tron_nlp.methods.search.plan import Plan, as_controls, span
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.simulation import simulate

NEAR = 200.0  # metres
_WAVE_LEAD = 60.0  # seconds before an unhindered ambulance


def forecast(problem: Problem, plan: Plan) -> Sequence[float]:
    """When the ambulance leaves each road of the route."""
    trip = simulate(problem, as_controls([plan], *problem.control_shape)[0]).trip
    assert trip is not None
    return trip.leaves


def free_times(problem: Problem) -> list[float]:
    """The forecast on an empty route."""
    roads = [problem.roads[road] for road in problem.route]
    times = np.cumsum([road.length / road.max_speed for road in roads]) / problem.goal.ambulance_speed
    return list(problem.goal.depart + times)


def greens_from(problem: Problem, starts: Sequence[float]) -> Plan:
    """A green for each signal on the route, from the switching time nearest to its road's entry in `starts`."""
    mesh, green_of = problem.mesh, problem.columns.green_of
    times = (span(max(0, round(start / mesh.interval_length)), mesh.intervals) for start in starts)
    return {green_of[road]: own for road, own in zip(problem.route, times, strict=True) if own and road in green_of}


def corridor(problem: Problem) -> Plan:
    return greens_from(problem, [0.0] * len(problem.route))


def wave(problem: Problem) -> Plan:
    return greens_from(problem, [time - _WAVE_LEAD for time in free_times(problem)])


def near(problem: Problem, distance: float) -> Plan:
    """Green from when the ambulance is within `distance`. That depends on the greens before, so the times are iterated.

    It is taken to lose its time at the ends of roads, so a green comes early where a queue is longer than `distance`.
    """
    lengths, speeds = np.array([(problem.roads[k].length, problem.roads[k].max_speed) for k in problem.route]).T
    ends, speeds = np.cumsum(lengths), speeds * problem.goal.ambulance_speed
    triggers = np.maximum(ends - distance, 0)
    legs = np.minimum(np.searchsorted(ends, triggers, side="right"), np.arange(len(ends)))
    leaves, plan = free_times(problem), Plan()
    for _ in range(len(problem.route) + 1):
        enters = np.array([problem.goal.depart, *leaves])[legs]
        following = greens_from(problem, list(enters + (triggers - (ends - lengths)[legs]) / speeds[legs]))
        if following == plan:
            break
        plan, leaves = following, list(forecast(problem, following))
    return plan
