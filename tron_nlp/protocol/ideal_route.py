"""The route in an ideal world: nothing enters that a barrier could stop, and nothing beyond it is in the way.

It is cut into stretches that traffic can leave only at their ends. In each, this scheme is monotone in the counts of
vehicles behind the faces, and its flows are at least the model's. So no plan leaves fewer vehicles behind any face.
"""

from dataclasses import astuple
from typing import Any

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.model.systems import system_of
from tron_nlp.problem.fluxes.law import FluxLaw
from tron_nlp.problem.problem import Problem


class IdealRoute:
    """Its arrays have a value for each of the route's cells, in driving order, along their last axis."""

    def __init__(self, problem: Problem) -> None:
        mesh, route = problem.mesh, list(problem.route)
        counts, heads = np.diff(mesh.offsets)[route], _stretch_heads(problem)
        self.cells = np.concatenate([np.arange(mesh.offsets[road], mesh.offsets[road + 1]) for road in route])
        self.lengths = problem.vehicle_weights[self.cells]
        laws: list[Any] = [problem.laws[road] for road in route]
        self._law: FluxLaw = type(laws[0])(*np.repeat(list(map(astuple, laws)), counts, axis=0).T)
        self._time_step, self._last_cells = mesh.time_step, np.cumsum(counts) - 1
        self._stretch = np.repeat(np.cumsum(heads) - 1, counts)
        self._head_cells = (self._last_cells + 1 - counts)[heads]
        self._joined = self._stretch[:-1] == self._stretch[1:]
        self._inner = np.diff(np.repeat(route, counts)) == 0
        self._next_in_road = np.arange(len(self.cells)) + np.append(self._inner, False)
        # Only a stretch's total is bounded, so each of its vehicles counts as the cheapest.
        cheapest = np.minimum.reduceat(problem.cost_weights[self.cells] / self.lengths, self._head_cells)
        self.cost_per_vehicle = cheapest[self._stretch]
        system = system_of(problem)
        self._most_outflow, self._sources = system.most_outflow(route), system.least_inflow(route)[:, heads]
        self.has_sources = bool(self._sources.any())
        self._room = (self._law.critical_density * self.lengths)[self._head_cells][self._stretch]

    def advanced(self, density: Array, step: int) -> Array:
        flows: Array = self._law.demand(density)
        onward = flows[..., :-1]
        np.minimum(onward, self._law.supply(density)[..., 1:], out=onward, where=self._joined)
        # The model's flux inside a road may be above Godunov's, as the paper's is where the density falls.
        own = self._law.face_flux(density, density[..., self._next_in_road])
        np.maximum(onward, own[..., :-1], out=onward, where=self._inner)
        flows[..., self._last_cells] = np.minimum(flows[..., self._last_cells], self._most_outflow[step])
        flows[..., 1:] -= onward * self._joined
        vehicles = density * self.lengths - self._time_step * flows
        if self.has_sources:
            vehicles += self._started(vehicles, step)
        return np.asarray(vehicles / self.lengths)

    def _started(self, vehicles: Array, step: int) -> Array:
        """Trips that start wait only if the first cell is congested, so they raise each count up to its fill."""
        so_far = np.cumsum(vehicles, axis=-1)
        behind = so_far - (so_far - vehicles)[..., self._head_cells[self._stretch]]
        gains = np.minimum(np.maximum(self._room - behind, 0), self._time_step * self._sources[step][self._stretch])
        gains[..., 1:] -= gains[..., :-1] * self._joined
        return np.asarray(gains)


def _stretch_heads(problem: Problem) -> list[bool]:
    """For each road of the route: False if, under any plan, all the traffic of the one before goes into it."""
    only_way, system = dict[int, int](), system_of(problem)
    for crossing in problem.topology.crossings:
        diverts_anywhere = system.diverts_anywhere(crossing)
        for road, shares in zip(crossing.incoming, crossing.shares, strict=True):
            ways = [out for out, share in zip(crossing.outgoing, shares, strict=True) if share or diverts_anywhere]
            if len(ways) == 1 and not problem.roads[road].sink:
                only_way[road] = ways[0]
    return [only_way.get(before) != road for before, road in zip((-1, *problem.route), problem.route, strict=False)]
