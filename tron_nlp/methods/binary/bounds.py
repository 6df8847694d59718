"""What no plan that goes on from a node can beat: its traffic so far, and from there the ideal route."""

from typing import Any

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.binary.nodes import Nodes
from tron_nlp.model.systems import system_of
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.ideal_route import IdealRoute

_ROUNDING = 1e-12  # of the level at which a route is clear


class NodeBounds:
    """`free_cost` is the route cost with no barriers."""

    def __init__(self, problem: Problem, free_cost: float) -> None:
        self._problem, self._free_cost, self._route = problem, free_cost, IdealRoute(problem)
        self._factors, self._weights = problem.aim.step_weights, system_of(problem).cost_weights
        # Without units "clear" is relative to the most that the route ever holds, which a jam bounds.
        jammed = np.array([problem.vehicle_weights @ problem.max_density])
        self._level = problem.aim.clear_level(jammed).item() * (1 + _ROUNDING)

    def __call__(self, nodes: Nodes, interval: int, ceiling: float) -> tuple[Array, Array]:
        """For nodes at the start of this interval, a bound on the value, and a cost that tells equal bounds apart.

        A value that must be above `ceiling` may be given as infinite. At the horizon, the bound is the value.
        """
        mesh, aim = self._problem.mesh, self._problem.aim
        first = min(interval * mesh.steps_per_interval, mesh.steps)
        if aim.follows_ambulance:  # the cost of a state is the drive so far, and that on an empty road from there
            costs = nodes.states[:, : len(self._weights)] @ self._weights
            return costs, costs
        if aim.ranks_by_cost:
            costs = nodes.costs if first == mesh.steps else self._ideal(nodes, first, mesh.steps)[0]
            return costs, costs
        if first == mesh.steps:
            return self._values(nodes.costs, aim.clear_steps(nodes.vehicles)), nodes.costs
        last = min(int(np.searchsorted(mesh.times, ceiling)) + aim.hold_steps, mesh.steps)
        costs, later = self._ideal(nodes, first, max(last, first))
        steps = aim.clear_steps(np.where(np.hstack([nodes.vehicles, later]) > self._level, 1.0, 0.0))
        return self._values(costs if last == mesh.steps else np.full(len(costs), np.inf), steps), costs

    def _values(self, costs: Any, clear_steps: Array) -> Array:
        never, times = np.isinf(clear_steps), self._problem.mesh.times
        late = self._problem.aim.value(costs, None, self._free_cost)
        return np.where(never, late, times[np.where(never, 0, clear_steps).astype(int)])

    def _ideal(self, nodes: Nodes, first: int, last: int) -> tuple[Array, Array]:
        """The least route cost up to the step `last`, and the fewest vehicles at each step after `first`."""
        route, costs = self._route, nodes.costs.copy()
        density = np.asfortranarray(nodes.states[:, route.cells] * self._problem.max_density[route.cells])
        vehicles = np.empty((len(costs), last - first), order="F")
        for step in range(first, last):
            density = route.advanced(density, step)
            vehicles[:, step - first] = density @ route.lengths
            if factor := self._factors[step + 1]:
                costs += density @ (factor * route.lengths * route.cost_per_vehicle)
        return costs, vehicles
