"""The street model as a system."""

from functools import cached_property
from typing import Any

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.model.street.arrays import BLOCKS
from tron_nlp.model.street.tables import Tables, street_tables
from tron_nlp.model.system import System, Traffic

_LANES_OVERSHOOT = 1e-5  # a step divides by the contents of a road's turning lanes, which may be only 1e-3


class StreetSystem(System):
    road_work, meant_for_streets = 15000, True

    @cached_property
    def tables(self) -> Tables:
        return street_tables(self.problem)

    @property
    def initial_state(self) -> Array:
        return self.tables.initial_state

    @property
    def schedule(self) -> Array:
        return self.tables.schedule

    @property
    def totals_shape(self) -> tuple[int, int]:
        return len(BLOCKS["totals"]), len(self.problem.roads)

    def step(self, smoothed: bool) -> Any:
        from tron_nlp.model.street.function import street_step

        return street_step(self.tables, smoothed)

    def traffic(self, totals: Array, state: Array) -> Traffic:
        tables = self.tables
        flows = dict(zip(BLOCKS["totals"], totals * tables.capacities * self.problem.mesh.time_step, strict=True))
        return Traffic(**flows, waiting=state[tables.slices["waiting"]] * tables.jammed_cells)

    def most_outflow(self, roads: list[int]) -> Array:
        places, capacity = self.tables.places, self.tables.constants.turn_capacity
        turns = (np.flatnonzero(places.own_road == road) for road in roads)
        shares = [self.schedule[:, places.green_channel[own]] @ capacity[own] for own in turns]
        return np.asarray(np.column_stack(shares) * self.tables.capacities[roads])

    def least_inflow(self, roads: list[int]) -> Array:
        constants, places = self.tables.constants, self.tables.places
        sources = constants.source[roads] * self.schedule[:, places.source_channel[roads]]
        inflows = constants.inflow[roads] * self.schedule[:, places.inflow_channel[roads]]
        inflows *= ~self.problem.controlled[roads]
        return np.asarray(np.minimum(sources + inflows, 1) * self.tables.capacities[roads])

    def clipped(self, state: Any, eta: Any) -> Any:
        seen, lanes = super().clipped(state, eta), self.tables.slices["bound"]
        seen[lanes] = state[lanes].fmax(-_LANES_OVERSHOOT)
        return seen
