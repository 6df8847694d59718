"""The paper's model as a system. Its traffic's state is the occupancies, and none of its rules changes with time."""

from functools import cached_property
from typing import Any

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.model.layout import lay_out
from tron_nlp.model.system import System, Traffic
from tron_nlp.problem.topology import Crossing


class PaperSystem(System):
    road_work = 5000

    @cached_property
    def initial_state(self) -> Array:
        occupancy = self.problem.initial_density / self.problem.max_density
        return np.append(occupancy, self.journey.initial_state()) if self.journey else occupancy

    @property
    def schedule(self) -> Array:
        return np.column_stack(self.journey.clock) if self.journey else np.ones((self.problem.mesh.steps, 1))

    @property
    def totals_shape(self) -> tuple[int, int]:
        """The flux into each cell and the flux out of it. Only those at the ends of roads are read."""
        return 2, self.problem.mesh.cells

    def step(self, smoothed: bool) -> Any:
        from tron_nlp.model.paper_ambulance import with_ambulance
        from tron_nlp.model.step import paper_step

        step = paper_step(lay_out(self.problem), smoothed)
        return with_ambulance(step, self.problem, self.journey, smoothed) if self.journey else step

    def traffic(self, totals: Array, state: Array) -> Traffic:
        mesh, topology, roads = self.problem.mesh, self.problem.topology, np.arange(len(self.problem.roads))
        per_flux = mesh.time_step * np.array([road.max_speed * road.max_density for road in self.problem.roads])
        entered, left = totals[0, mesh.offsets[:-1]] * per_flux, totals[1, mesh.offsets[1:] - 1] * per_flux
        started, ended = entered * np.isin(roads, topology.entries), left * np.isin(roads, topology.exits)
        return Traffic(entered, left, started, ended, np.zeros(len(roads)))

    def most_outflow(self, roads: list[int]) -> Array:
        return np.broadcast_to(np.inf, (self.problem.mesh.steps, len(roads)))

    def least_inflow(self, roads: list[int]) -> Array:
        return np.broadcast_to(0.0, (self.problem.mesh.steps, len(roads)))

    def diverts_anywhere(self, crossing: Crossing) -> bool:
        return crossing.rule == "paper"
