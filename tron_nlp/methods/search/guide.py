"""Where a search should look: near the route, and where the adjoint gradient promises a gain."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from random import Random

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.problem.problem import Problem

_MOST_HINTS = 40  # roads; beyond these the gains are rounding
_RING_DECAY = 0.6  # of the chance of a ring of junctions, against the one inside it


@dataclass(frozen=True)
class Roulette:
    """Roads to draw by weight, each with the window (first interval, end) that suits it, if any."""

    windows: dict[int, tuple[int, int] | None]
    cumulative: list[float]

    @cached_property
    def roads(self) -> list[int]:
        return list(self.windows)

    def draw(self, rng: Random) -> int:
        return self.roads[bisect(self.cumulative, rng.random() * self.cumulative[-1], 0, len(self.cumulative) - 1)]


def nearby_roads(problem: Problem, roads: Sequence[int], most: int | None = None) -> Roulette:
    """The controlled roads connected to the route. Each ring of junctions further out is drawn less often.

    `roads` gives the whole network's index of each of the problem's roads. Only the `most` nearest are kept.
    """
    meeting: dict[int, list[int]] = defaultdict(list)
    for crossing in problem.topology.crossings:
        for road in crossing.incoming + crossing.outgoing:
            meeting[road] += crossing.incoming + crossing.outgoing
    ring, seen, weight = list(problem.route), set(problem.route), 1.0
    weights: dict[int, float] = {}
    while ring:
        if usable := [road for road in ring if problem.controlled[road]]:
            weights |= dict.fromkeys(usable, weight / max(len(usable), len(problem.route)))
        weight *= _RING_DECAY if len(seen) > len(problem.route) else 2  # the first ring has the most to offer
        ring = sorted({other for road in ring for other in meeting[road]} - seen)
        seen.update(ring)
    return Roulette(dict.fromkeys([roads[road] for road in weights][:most]), list(accumulate(weights.values()))[:most])


def promising_windows(control: Array, gradient: Array, roads: Sequence[int], nearby: Roulette) -> Roulette | None:
    """For the nearby roads, the window in which a new barrier gains most to first order. `roads` names the columns."""
    gains = np.zeros((len(control) + 1, control.shape[1]))
    np.cumsum(gradient * (control - 1), axis=0, out=gains[1:])
    rises = gains - np.minimum.accumulate(gains, axis=0)
    best = rises.max(axis=0)
    columns = [k for k in np.argsort(-best, kind="stable")[:_MOST_HINTS] if best[k] > 0 and roads[k] in nearby.windows]
    windows: dict[int, tuple[int, int] | None] = {}
    for column in columns:
        end = int(rises[:, column].argmax())
        windows[roads[column]] = int(gains[:end, column].argmin()), end
    return Roulette(windows, np.cumsum(np.sqrt(best[columns])).tolist()) if windows else None
