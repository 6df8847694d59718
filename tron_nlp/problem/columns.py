"""What the columns of a control are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tron_nlp.problem.network import Road

MeasureKind = Literal["barrier", "green"]


class Column(NamedTuple):
    kind: MeasureKind
    road: int
    title: str  # in a control file
    controlled: bool


@dataclass(frozen=True, eq=False)
class Columns:
    """A barrier for each road, in the roads' order."""

    roads: Sequence[Road]

    def __len__(self) -> int:
        return len(self.roads)

    def __getitem__(self, column: int) -> Column:
        road = self.roads[column]
        return Column("barrier", column, road.id, road.controlled)

    @cached_property
    def controlled(self) -> NDArray[np.bool_]:
        return np.array([road.controlled for road in self.roads])

    @cached_property
    def counted(self) -> NDArray[np.bool_]:
        """The columns that count towards the limit, and need a crew."""
        return np.arange(len(self)) < len(self.roads)

    def barriers(self, control: NDArray[Any]) -> NDArray[Any]:
        """A view of the counted columns of a control, or of a batch. Its last axis is by road."""
        return control[..., : len(self.roads)]
