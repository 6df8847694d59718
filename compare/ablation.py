"""What each part of `auto` is worth on the collection: python compare/ablation.py SEEDS [VARIANT ...] prints Markdown.

Each variant gets the same work, a fortieth of the default, on the limited problems that are not tiny. Its figure is the
geometric mean of its energy's exponential over the whole search's, so 1.1 is a tenth more vehicles left.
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
from tron_nlp.methods.search import losses, moves, rounds, search
from tron_nlp.methods.search.rounds import Round
from tron_nlp.methods.search.tuning import Tuning

PROBLEMS = "v1 small medium large limited"
FIRST_SEED = 1000  # the search was tuned on smaller ones
MOST = 0.7  # of one run's difference in energy, so that a single lost run does not decide
Patch = AbstractContextManager[Any]


def tuned(**values: float) -> Patch:
    return mock.patch(f"{__name__}.Tuning", partial(Tuning, **values))


def with_cycles(changed: Callable[[list[Round]], list[Round]]) -> Patch:
    cycle = rounds.cycle
    return mock.patch.object(rounds, "cycle", lambda number: changed(cycle(number)))


VARIANTS: dict[str, Patch] = {
    "whole": tuned(),
    "no-gradient": tuned(hint_chance=0),
    "no-uphill": tuned(temperature=0),
    "no-thrift": tuned(dear_work=1e99),
    "no-restart": with_cycles(lambda cycle: cycle[2:]),
    "no-spare-barrier": with_cycles(lambda cycle: [replace(cycle[1], start="nothing"), cycle[2]]),
    "no-reheating": with_cycles(lambda cycle: cycle[:2]),
    "no-deadlines": mock.patch.object(losses.ClearTime, "within_reach", lambda self, *_: self),
    **{f"no{move.replace('_', '-')}": mock.patch.dict(moves._WEIGHTS, {move: 0}) for move in moves._WEIGHTS},
}


def energy(problem: tron.Problem, seed: int) -> float:
    run = search.Search(tron.Task(problem, seed=seed), Tuning(work=1e9), 0, None)
    run.run(patience=8)
    return run._incumbent.best.energy


def main(seeds: int, names: list[str]) -> None:
    problems, energies, rows = [each.problem for each in tron.load_collection(PROBLEMS)], {}, []
    for name in "whole", *names:
        with VARIANTS[name]:
            energies[name] = np.array([energy(each, FIRST_SEED + seed) for each in problems for seed in range(seeds)])
    for name in names:
        excess = (energies[name] - energies["whole"]).clip(-MOST, MOST)
        rows.append([name, math.exp(excess.mean()), float(excess.std(ddof=1)) / math.sqrt(len(excess))])
    print(table(["search", "ratio", "standard error"], rows))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:] or list(VARIANTS)[1:])
