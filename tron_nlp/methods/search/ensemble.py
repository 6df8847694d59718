"""The traffic states in which a round tries its plans."""

from dataclasses import dataclass
from random import Random

import numpy as np

from tron_nlp.files.schema import Array

_REMARKABLE = 2.0  # a state is taken for itself if its loss is so many times the mean


@dataclass(frozen=True, eq=False)
class Sample:
    """Some states of an ensemble, with weights that make their losses stand for the mean of all."""

    states: list[int]
    weights: Array


AS_GIVEN = Sample([0], np.ones(1))


def sample_for(losses: Array, size: int, rng: Random) -> Sample:
    """`losses` is (plans, states), the plan to be improved first. A plan tends to fail in a few states only.

    So half the sample is those states, its own and then those of the other plans, and the rest is drawn.
    """
    count = losses.shape[1]
    if count <= size:
        return Sample(list(range(count)), np.full(count, 1 / count))
    worst = [np.argsort(-row, kind="stable")[: size // 3 if number == 0 else 1] for number, row in enumerate(losses)]
    failures = [
        int(state)
        for row, own in zip(losses, worst, strict=True)
        for state in own
        if row[state] > _REMARKABLE * row.mean()
    ]
    taken = list(dict.fromkeys(failures))[: size // 2]
    drawn = rng.sample([state for state in range(count) if state not in taken], size - len(taken))
    weights = [1.0] * len(taken) + [(count - len(taken)) / len(drawn)] * len(drawn)
    return Sample(taken + drawn, np.array(weights) / count)
