"""What the columns of a control are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from tron_nlp.problem.network import Junction, Road

MeasureKind = Literal["barrier", "green"]
GREEN_PREFIX = "green:"


class Column(NamedTuple):
    kind: MeasureKind
    road: int
    title: str  # in a control file
    controlled: bool


@dataclass(frozen=True, eq=False)
class Columns:
    """A barrier for each road, in the roads' order; then a green for each of the roads in `greens`."""

    roads: Sequence[Road]
    greens: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.roads) + len(self.greens)

    def __getitem__(self, index: SupportsIndex) -> Column:
        if (column := int(index)) < len(self.roads):
            return Column("barrier", column, self.roads[column].id, self.roads[column].controlled)
        road = self.greens[column - len(self.roads)]
        return Column("green", road, GREEN_PREFIX + self.roads[road].id, True)

    @cached_property
    def green_of(self) -> dict[int, int]:
        """The column of each road that may get a green."""
        return {road: column for column, road in enumerate(self.greens, len(self.roads))}

    @cached_property
    def controlled(self) -> NDArray[np.bool_]:
        return np.array([road.controlled for road in self.roads] + [True] * len(self.greens))

    @cached_property
    def counted(self) -> NDArray[np.bool_]:
        """The columns that count towards the limit, and need a crew."""
        return np.arange(len(self)) < len(self.roads)

    def barriers(self, control: NDArray[Any]) -> NDArray[Any]:
        """A view of the counted columns of a control, or of a batch. Its last axis is by road."""
        return control[..., : len(self.roads)]


def signalled_roads(roads: Sequence[Road], junctions: Sequence[Junction]) -> tuple[int, ...]:
    """Those that end at a signal: one of their turns has a `green`."""
    signalled = {turn.start for junction in junctions for turn in junction.turns if turn.green is not None}
    return tuple(index for index, road in enumerate(roads) if road.id in signalled)
