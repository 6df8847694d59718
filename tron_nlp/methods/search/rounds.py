"""The rounds of annealing that a search is made of. `compare/ablation.py` measures what each is worth."""

from dataclasses import dataclass, replace
from typing import Literal

Start = Literal["nothing", "best", "last", "relaxed"]

_SMALL_CYCLES = 4  # several small restarts find a good plan sooner than one large one; hard cases need the large ones
_REACHES = (0.5, 0.8, 0.3, 1.0)  # a sooner plan is often of another kind, which only a short deadline brings out


@dataclass(frozen=True)
class Round:
    """Chains start from no barriers, the best plan so far, the last round's, or the last relaxed round's."""

    start: Start
    chains: int
    batch: int  # plans in a generation
    stall: int = 30  # generations without a gain that end a stage
    standing: bool = False  # whether the barriers stand throughout
    relaxed: bool = False  # whether it may use one barrier too many, and crews that need no time
    reach: float | None = None  # of a deadline: 0 is the lower bound, and 1 the best clear time. None: no deadline
    uncertain: bool = False  # whether it uses the ensemble

    def thrifty(self) -> "Round":
        """For plans that take long to simulate: smaller generations, and less patience."""
        return replace(self, batch=min(self.batch, max(16, 4 * self.chains)), stall=min(self.stall, 12))

    def resumed(self) -> "Round":
        """One chain that goes on from this round's plan, in a larger part of the network."""
        return replace(self, start="last", chains=1, batch=min(self.batch, 32), stall=min(self.stall, 8))


POLISHING = Round("best", chains=2, batch=32, stall=15)
REHEATING = Round("best", chains=4, batch=64)  # four chains are warmer than two, and can leave a shallow valley
MENDING = Round("last", chains=1, batch=32, stall=4, uncertain=True)


def construction(reach: float) -> list[Round]:
    """The best standing barriers, and their timing. Most moves gain, so many small generations go furthest."""
    return [Round("best", 1, 16, stall=4, standing=True, reach=reach), Round("best", 1, 16, reach=reach)]


def cycle(number: int) -> list[Round]:
    """A restart, and another look at the best plan.

    Under a tight limit, every way from one good plan to another leads through bad ones. So the restart has a barrier
    too many, which its second round takes away.
    """
    chains, reach = 2 if number < _SMALL_CYCLES else 4, _REACHES[number % len(_REACHES)]
    return [
        Round("nothing", chains, 8 * chains, relaxed=True, reach=reach),
        Round("relaxed", 2 * chains, 16 * chains, reach=reach),
        REHEATING if number % 2 else POLISHING,
    ]
