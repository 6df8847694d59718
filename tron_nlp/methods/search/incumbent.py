"""The best plan so far, as the whole network and the aim itself see it."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.search.annealing import Candidate, energy_of
from tron_nlp.methods.search.energy import Energy
from tron_nlp.methods.search.evaluator import Evaluator
from tron_nlp.methods.search.losses import Loss
from tron_nlp.methods.search.plan import Plan

_FINALISTS = 5  # with the best plan and two baselines they fill a vector, so a new traffic state tries them for free


class Incumbent:
    """Keeps the best of the plans that it is shown. It is never worse than a baseline, whatever closures cost.

    A plan's loss is that on the whole network, plus what uncertain traffic adds to it in the part that is searched.
    """

    def __init__(self, whole: Evaluator, loss: Loss, energy: Energy, baselines: Sequence[Plan]) -> None:
        self.whole, self.loss, self.energy = whole, loss, energy
        self.part, self.states = whole, 1  # where the search is, and the size of its ensemble
        self.baselines = [Candidate(plan, plan, 0.0, 0.0) for plan in baselines]
        self._finalists = deque[Candidate](maxlen=_FINALISTS)
        self.best = self.baselines[0]
        self.move_to(whole, 1)

    def consider(self, candidate: Candidate) -> None:
        if all(candidate.plan != finalist.plan for finalist in self._finalists):
            self._finalists.append(candidate)
        self.move_to(self.part, self.states)

    def move_to(self, part: Evaluator, states: int) -> None:
        """Judge the last few plans in so many traffic states of this part."""
        entrants = [self.best, *self.baselines, *self._finalists]
        plans = [entrant.plan for entrant in entrants]
        losses = self.whole.losses(self.loss, plans)[:, 0]
        if states > 1:
            by_state = part.losses(self.loss, plans, range(states))
            losses = np.maximum(losses - by_state[:, 0], 0) + by_state.mean(axis=1)
        judged = [
            entrant._replace(loss=loss, energy=self.energy.of(entrant.plan, loss))
            for entrant, loss in zip(entrants, losses.tolist(), strict=True)
        ]
        ceiling = min(baseline.loss for baseline in judged[1 : 1 + len(self.baselines)])
        self.best = min((entrant for entrant in judged if entrant.loss <= ceiling), key=energy_of)
        self.part, self.states, self.loss_as_given = part, states, self._loss(self.whole, self.best.plan)

    def losses_by_state(self, first: Plan) -> Array:
        """(plans, states), for this plan and then the finalists."""
        return self.part.losses(self.loss, [first, *(each.plan for each in self._finalists)], range(self.states))

    def is_misled(self, plan: Plan, margin: float) -> bool:
        """Whether the part rates a plan near the best or above it, and higher than the whole network does.

        A part in which the route is empty has nothing more to give, however little is left on the whole network.
        """
        if self._loss(self.part, plan) <= self.energy.negligible < self._loss(self.whole, plan):
            return True
        here, there = self._energy(self.part, plan), self._energy(self.whole, plan)
        return here + margin < there and here < self._energy(self.whole, self.best.plan) + margin

    def is_fragile(self, plan: Plan, margin: float) -> bool:
        """Whether a plan does worse in the ensemble than in the given traffic, where it is as good as the best."""
        if self.states == 1:
            return False
        given, mean = self._energy(self.part, plan), self.part.losses(self.loss, [plan], range(self.states)).mean()
        return given + margin < self.energy.of(plan, mean) and given < self.best.energy

    @property
    def part_error(self) -> float:
        """By about what share the part's loss for the best plan is off."""
        return abs(self._energy(self.part, self.best.plan) - self._energy(self.whole, self.best.plan))

    def _energy(self, evaluator: Evaluator, plan: Plan) -> float:
        return self.energy.of(plan, self._loss(evaluator, plan))

    def _loss(self, evaluator: Evaluator, plan: Plan) -> float:
        return evaluator.losses(self.loss, [plan]).item()
