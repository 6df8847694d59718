"""The street model's tables, laid out for its compiled loops. One library serves every map."""

from collections.abc import Sequence
from ctypes import CDLL
from typing import Any, get_args

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tron_nlp.model.street.arrays import BLOCKS, Kind
from tron_nlp.model.street.tables import street_tables
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep import proof
from tron_nlp.sweep.library import WIDEST, AnyLibrary, StreetLibrary
from tron_nlp.sweep.loops import Alone, Loops, Together


def _padded(table: NDArray[Any]) -> NDArray[Any]:
    """With its last value repeated, so that a vector which begins at any item lies within it."""
    return np.concatenate([table, table[-1:].repeat(WIDEST)])


class StreetLoops(Loops):
    cell_steps_per_thread = 100_000

    def libraries(self, batch: bool, single: bool) -> list[AnyLibrary]:
        return [StreetLibrary(self.smoothing > 0, batch, single=single, ambulance=self.problem.aim.follows_ambulance)]

    def sample(self) -> Problem:
        return proof.sample_street_problem(self.problem.aim.follows_ambulance)

    def alone(self, codes: Sequence[CDLL], threads: int) -> Alone:
        size = street_tables(self.problem).size
        scratch = self.memory.array(np.zeros(3 * size("gate") + 2 * size("work") + 2 * size("state")))
        return Alone((self._network(float), scratch), 0)

    def together(self, codes: Sequence[CDLL], real: DTypeLike) -> Together:
        size = street_tables(self.problem).size
        return Together(self._network(real), size("state") + size("next") + size("gate") + size("work"))

    def _network(self, real: DTypeLike) -> int:
        memory, tables, roads = self.memory, street_tables(self.problem), len(self.problem.roads)
        return memory.structure(
            *(self.problem.mesh.steps_per_interval, self.smoothing),
            memory.structure(*(tables.counts[kind] for kind in get_args(Kind))),
            memory.structure(*map(tables.size, BLOCKS)),
            memory.structure(*(part.start for part in tables.slices.values())),
            memory.structure(*(memory.array(_padded(values), real) for values in tables.constants)),
            memory.structure(*(memory.array(_padded(places), np.int32) for places in tables.places)),
            memory.array(tables.schedule, real),
            memory.array(np.searchsorted(tables.places.shut_road, np.arange(roads + 1)), np.int64),
        )
