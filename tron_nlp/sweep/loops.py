"""What a family of compiled loops gives the engine. The first of its libraries holds the loops over time."""

from collections.abc import Sequence
from ctypes import CDLL
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from numpy.typing import DTypeLike

from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.foreign import Memory
from tron_nlp.sweep.library import AnyLibrary
from tron_nlp.sweep.penalties import PenaltyFunction


class Alone(NamedTuple):
    """For `advance` and `retreat`."""

    leading: tuple[int, int]  # their first two arguments
    padding: int  # after a state, in its row
    penalty: PenaltyFunction | None = None


class Together(NamedTuple):
    """For `route_sums`."""

    network: int
    vectors: int  # the scratch of one thread, which begins with the state


@dataclass(frozen=True, eq=False)
class Loops:
    problem: Problem
    smoothing: float
    memory: Memory = field(default_factory=Memory)

    cell_steps_per_thread: ClassVar[int]  # below this, starting a thread for a batch costs more than it gains

    def libraries(self, batch: bool, single: bool) -> list[AnyLibrary]:
        raise NotImplementedError

    def sample(self) -> Problem:
        """A small problem that needs the same libraries, on which new ones are checked."""
        raise NotImplementedError

    def alone(self, codes: Sequence[CDLL], threads: int) -> Alone:
        raise NotImplementedError

    def together(self, codes: Sequence[CDLL], real: DTypeLike) -> Together:
        raise NotImplementedError
