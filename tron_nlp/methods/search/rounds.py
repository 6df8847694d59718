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
MENDING = Round("last", chains=1, batch=32, stall=4, uncertain=True)
# The best standing barriers, and then their timing. Most moves gain, so many small generations go furthest.
CONSTRUCTION = Round("best", 1, 16, stall=4, standing=True, reach=1.0), Round("best", 1, 16, reach=1.0)


def cycle(number: int) -> list[Round]:
    """A restart, and another look at the best plan.

    Under a tight limit, every way from one good plan to another leads through bad ones. So the restart has a barrier
    too many, which its second round takes away. Without that, hard routes of the collection are never cleared.
    """
    chains, reach = 2 if number < _SMALL_CYCLES else 4, _REACHES[number % len(_REACHES)]
    return [
        Round("nothing", chains, 8 * chains, relaxed=True, reach=reach),
        Round("relaxed", 2 * chains, 16 * chains, reach=reach),
        POLISHING,
    ]
