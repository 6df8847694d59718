"""What no plan can beat, on the discrete model that scores plans. docs/dispatch.md has the proof."""

import math

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.problem.aims.aim import Bound
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.ideal_route import IdealRoute
from tron_nlp.sweep.simulation import Simulation, simulate

_ROUNDING = 1e-9  # the bound gives way by this part of itself, for the rounding of both schemes
_EMPTY = 1e-12  # and by this part of what the route holds when jammed


def lower_bound(problem: Problem, free: Simulation | None = None) -> float:
    """No plan has a lower value under the problem's aim. `free` is the traffic with no barriers, if at hand."""
    return problem.aim.bound(lambda: route_bound(problem, free))


def route_bound(problem: Problem, free: Simulation | None = None) -> Bound:
    """It takes some milliseconds: only the route's cells are simulated."""
    if not problem.route:
        return Bound(0.0, 0.0, 0.0)
    if (first := _first_step_with_barriers(problem)) >= problem.mesh.steps:
        run = free or simulate(problem)
        return Bound(run.route_cost * (1 - _ROUNDING), run.vehicles_left * (1 - _ROUNDING), run.clear_time)
    vehicles, costs = least_on_route(problem, first, free)
    # Without units "clear" is relative to the most that the route ever holds, which a jam bounds.
    level = float(problem.aim.clear_level(np.array([problem.vehicle_weights @ problem.max_density]))[0])
    clear_time = problem.aim.clear_time(np.where(vehicles > level, 1.0, 0.0))
    return Bound(float(problem.aim.step_weights @ costs), float(vehicles[-1]), clear_time)


def _first_step_with_barriers(problem: Problem) -> int:
    """Until then every plan has the traffic of no barriers."""
    mesh, crews = problem.mesh, problem.crews
    if problem.goal.max_barriers == 0 or not problem.controlled.any():
        return mesh.steps
    if crews is None or not crews.start:
        return 0
    return mesh.steps_per_interval * max(0, math.ceil(crews.setup / mesh.interval_length - 1e-3))


def least_on_route(problem: Problem, first: int = 0, free: Simulation | None = None) -> tuple[Array, Array]:
    """At each step, the fewest vehicles on the route and the least c · ρ, with no barrier before step `first`."""
    mesh, route = problem.mesh, IdealRoute(problem)
    vehicles, costs = np.zeros((2, mesh.steps + 1))
    density = problem.initial_density[route.cells]
    if first:
        run = free or simulate(problem)
        vehicles[:first], density = run.route_vehicles[:first], run.density_at([first])[0, route.cells]
        costs[:first] = vehicles[:first] * route.cost_per_vehicle.min()
    empty = _EMPTY * float(problem.vehicle_weights @ problem.max_density)
    cost_weights = route.lengths * route.cost_per_vehicle
    for step in range(first, mesh.steps + 1):
        vehicles[step], costs[step] = route.lengths @ density, cost_weights @ density
        if step == mesh.steps or (vehicles[step] <= empty and not route.has_sources):
            break
        density = route.advanced(density, step)
    slack = empty * route.cost_per_vehicle.max()
    return np.maximum(vehicles * (1 - _ROUNDING) - empty, 0), np.maximum(costs * (1 - _ROUNDING) - slack, 0)
