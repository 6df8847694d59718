"""What each part of `auto` is worth on the collection. It prints Markdown.

python compare/ablation.py WORK SEEDS [VARIANT ...]

Each variant gets the same work on the small and medium limited problems. Its figure is the geometric mean of its
energy's exponential over the whole search's, so 1.1 is a tenth more vehicles left. One seed has a standard error of
about 0.06. Moves show their worth at a work of 5e8, and restarts only near the default, 4e10.
"""

import math
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
from tables import table

import tron_nlp as tron
from tron_nlp.methods.search import annealing, guide, losses, moves, rounds, search
from tron_nlp.methods.search.rounds import Round
from tron_nlp.methods.search.tuning import Tuning

PROBLEMS = "v1 small medium limited"
FIRST_SEED = 1000  # the search was tuned on smaller ones
MOST = 0.7  # of one run's difference in energy, so that a single lost run does not decide
Patch = AbstractContextManager[Any]


def tuned(**values: float) -> Patch:
    return mock.patch(f"{__name__}.Tuning", partial(Tuning, **values))


def with_cycles(changed: Callable[[list[Round]], list[Round]]) -> Patch:
    cycle = rounds.cycle
    return mock.patch.object(rounds, "cycle", lambda number: changed(cycle(number)))


def constant(module: object, **values: object) -> Patch:
    return mock.patch.multiple(module, **values)


VARIANTS: dict[str, Patch] = {
    "whole": tuned(),
    "no-standing-round": constant(rounds, CONSTRUCTION=rounds.CONSTRUCTION[1:]),
    "no-timing-round": constant(rounds, CONSTRUCTION=rounds.CONSTRUCTION[:1]),
    "no-restart": with_cycles(lambda cycle: cycle[2:]),
    "no-spare-barrier": with_cycles(lambda cycle: [replace(cycle[1], start="nothing"), cycle[2]]),
    "no-return-to-the-best": with_cycles(lambda cycle: cycle[:2]),
    "no-large-restarts": constant(rounds, _SMALL_CYCLES=math.inf),
    "no-deadlines": constant(losses.ClearTime, within_reach=lambda self, *_: self),
    "no-gradient": tuned(hint_chance=0),
    "no-uphill": tuned(temperature=0),
    "no-thrift": tuned(dear_work=1e99),
    "no-growth-when-misled": tuned(misleading=1e9),
    "no-growth-when-inexact": tuned(inexact=1e9),
    "no-growth-when-idle": constant(search, _IDLE_CYCLES_IN_A_PART=1),
    "no-second-proposal": constant(annealing, _PROPOSAL_TRIES=1),
    "no-exhaustion": constant(annealing, _EXHAUSTED=1),
    "no-ring-decay": constant(guide, _RING_DECAY=1.0),
    "no-late-times": constant(moves.Moves, _time=lambda self: self.rng.randint(0, self.space.intervals)),
    **{f"no{move.replace('_', '-')}": mock.patch.dict(moves._WEIGHTS, {move: 0}) for move in moves._WEIGHTS},
}


def energy(problem: tron.Problem, work: float, seed: int) -> float:
    run = search.Search(tron.Task(problem, seed=seed), Tuning(work=work, street_work_per_step=work), 0, None)
    run.run(patience=8)
    return run._incumbent.best.energy


def main(work: float, seeds: int, names: list[str]) -> None:
    problems, rows = [each.problem for each in tron.load_collection(PROBLEMS)], []

    def energies(name: str) -> Any:
        with VARIANTS[name]:
            return np.array([energy(each, work, FIRST_SEED + seed) for each in problems for seed in range(seeds)])

    whole = energies("whole")
    for name in names:
        excess = (energies(name) - whole).clip(-MOST, MOST)
        rows.append([name, math.exp(excess.mean()), float(excess.std(ddof=1)) / math.sqrt(len(excess))])
        print(*rows[-1], file=sys.stderr)
    print(table(["search", "ratio", "standard error"], rows))


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]), sys.argv[3:] or list(VARIANTS)[1:])
