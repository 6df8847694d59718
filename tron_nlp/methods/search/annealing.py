"""Simulated annealing over plans, as a tournament: many chains start, and each stage keeps the better half."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from random import Random
from typing import NamedTuple

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.search.energy import Energy
from tron_nlp.methods.search.ensemble import AS_GIVEN, Sample
from tron_nlp.methods.search.evaluator import Evaluator
from tron_nlp.methods.search.guide import Roulette, promising_windows
from tron_nlp.methods.search.losses import Loss
from tron_nlp.methods.search.moves import Moves
from tron_nlp.methods.search.plan import Key, Plan, key_of
from tron_nlp.methods.search.tuning import Tuning

_PROPOSAL_TRIES = 4
_FEW_NEW, _EXHAUSTED = 0.1, 10  # a generation with so small a share of new plans is as idle as so many others
_HEATS = ((2, 16), (6, 8))  # of a race: after so many traffic states, so many plans go on


class Candidate(NamedTuple):
    wished: Plan  # what the moves change
    plan: Plan  # what the crews make of it
    loss: float  # the mean over the traffic states
    energy: float


energy_of = attrgetter("energy")
_NOBODY = Candidate({}, {}, math.inf, math.inf)
_Pool = dict[Key, tuple[Plan, Plan]]  # wishes, and what the crews make of them


@dataclass(frozen=True)
class Annealer:
    """Searches one part of the network under one loss, in a sample of its traffic states."""

    evaluator: Evaluator
    loss: Loss
    sample: Sample
    moves: Moves
    realise: Callable[[Plan], Plan]
    energy: Energy
    tuning: Tuning
    rng: Random
    _hinted: dict[tuple[Key, int], Roulette | None] = field(default_factory=dict)  # chains often stay, or start alike

    def evaluate(self, wishes: Sequence[Plan]) -> list[Candidate]:
        plans = list(map(self.realise, wishes))
        return self._candidates(wishes, plans, self._mean(self.evaluator.losses(self.loss, plans, self.sample.states)))

    def tournament(self, starts: Sequence[Plan], batch: int, stall: int) -> Iterator[tuple[Candidate, int]]:
        """After each generation, yield the best candidate so far and the number of plans tried.

        As chains drop out, the others try more moves each, and cool down.
        A stage ends early after `stall` generations in which no chain gains.
        """
        tuning, chains = self.tuning, self.evaluate(starts)
        leader = min(chains, key=energy_of)
        yield leader, len(starts)
        while chains:
            tries, idle = max(batch // len(chains), 1), 0
            temperature = tuning.temperature * (len(chains) / tuning.most_chains) ** 2
            for generation in range(tuning.generations):
                if generation % tuning.generations_per_gradient == 0 or (len(chains) == 1 and idle == 1):
                    hints = [self._hints(chain) for chain in chains]
                simulated = self.evaluator.simulations
                challengers = self._challengers(chains, hints, tries)
                idle += 1 if self.evaluator.simulations - simulated > _FEW_NEW * batch else _EXHAUSTED
                for k, challenger in enumerate(challengers):
                    if challenger.energy < chains[k].energy - tuning.gain:
                        idle = 0
                    if challenger.energy <= chains[k].energy + temperature * self.rng.expovariate(1):
                        chains[k] = challenger
                leader = min(leader, *chains, key=energy_of)
                yield leader, tries * len(chains)
                if idle >= stall:
                    break
            chains = sorted(chains, key=energy_of)[: len(chains) // 2]

    def descend(self, candidate: Candidate, neighbours: Callable[[Plan], Iterator[Plan]]) -> Iterator[Candidate]:
        """Take the best of all neighbours, while that lowers the energy."""
        while wishes := [plan for plan in neighbours(candidate.wished) if self.moves.space.allows(plan)]:
            plans = list(map(self.realise, wishes))
            best = min(self._compare(candidate, wishes, plans), key=energy_of)
            if best.energy >= candidate.energy:
                return
            yield (candidate := best)

    def _challengers(self, chains: list[Candidate], hints: list[Roulette | None], tries: int) -> list[Candidate]:
        """For each chain, the best of so many neighbours."""
        pools = [self._neighbours(chain, own, tries) for chain, own in zip(chains, hints, strict=True)]
        if self.sample is not AS_GIVEN:
            return [
                min(self._compare(chain, *map(list, zip(*pool.values(), strict=True))), key=energy_of)
                for chain, pool in zip(chains, pools, strict=True)
            ]
        known = self.evaluator.learn(self.loss, {key: plan for pool in pools for key, (_, plan) in pool.items()})
        return [self._best_of(pool, known) for pool in pools]

    def _neighbours(self, chain: Candidate, hints: Roulette | None, count: int) -> _Pool:
        """So many plans that are allowed and new, if a few tries for each find them."""
        known = self.evaluator.known(self.loss) if self.sample is AS_GIVEN else {}
        neighbour, allows, realise = self.moves.neighbour, self.moves.space.allows, self.realise
        pool, own_key = _Pool(), key_of(chain.plan)
        for _ in range(count):
            key, wish, plan = own_key, chain.wished, chain.plan
            for _ in range(_PROPOSAL_TRIES):
                if allows(moved := neighbour(chain.wished, hints)):
                    key, wish = key_of(plan := realise(moved)), moved
                    if key not in known and key not in pool and key != own_key:
                        break
            pool[key] = wish, plan
        return pool

    def _best_of(self, pool: _Pool, losses: dict[Key, float]) -> Candidate:
        best, energy = _NOBODY, self.energy.of
        for key in sorted(pool, key=losses.__getitem__):
            (wish, plan), loss = pool[key], losses[key]
            if (own := energy(plan, loss)) < best.energy:
                best = Candidate(wish, plan, loss, own)
            elif energy({}, loss) > best.energy:  # no greater loss can win, even at no price
                break
        return best

    def _compare(self, parent: Candidate, wishes: list[Plan], plans: list[Plan]) -> list[Candidate]:
        """The candidates among these plans. In an ensemble they race, and only the promising ones finish.

        Until a plan has met a traffic state, it is taken to do as its parent does there. Half the early states are the
        parent's worst, where most is to be gained, and half are drawn.
        """
        if self.sample is AS_GIVEN:
            return self._candidates(wishes, plans, self.evaluator.losses(self.loss, plans)[:, 0])
        states = self.sample.states
        (inherited,) = self.evaluator.losses(self.loss, [parent.plan], states)
        worst = np.argsort(-inherited * self.sample.weights, kind="stable").tolist()
        drawn = self.rng.sample(range(len(states)), len(states))
        order = list(dict.fromkeys(k for pair in zip(worst, drawn, strict=True) for k in pair))
        losses, met = np.tile(inherited, (len(plans), 1)), 0
        for end, kept in (*_HEATS, (len(states), len(plans))):
            if heat := order[met:end]:
                losses[:, heat], met = self.evaluator.losses(self.loss, plans, [states[k] for k in heat]), end
            candidates = self._candidates(wishes, plans, self._mean(losses))
            best = sorted(range(len(plans)), key=lambda k: candidates[k].energy)[:kept]
            if candidates[best[0]].energy >= parent.energy:
                return [parent]
            wishes, plans, losses = [wishes[k] for k in best], [plans[k] for k in best], losses[best]
        return candidates

    def _mean(self, losses: Array) -> Array:
        mean: Array = (losses * self.sample.weights).sum(axis=1)
        return mean

    def _candidates(self, wishes: Sequence[Plan], plans: Sequence[Plan], losses: Array) -> list[Candidate]:
        energy = self.energy.of
        return [
            Candidate(wish, plan, loss, energy(plan, loss))
            for wish, plan, loss in zip(wishes, plans, losses.tolist(), strict=True)
        ]

    def _hints(self, chain: Candidate) -> Roulette | None:
        if not self.tuning.hint_chance:
            return None
        (losses,) = self.evaluator.losses(self.loss, [chain.plan], self.sample.states)
        (state,) = self.rng.choices(
            self.sample.states, ((losses + self.energy.negligible) * self.sample.weights).tolist()
        )
        if (key := (key_of(chain.plan), state)) not in self._hinted:
            control, gradient = self.evaluator.gradient(self.loss, chain.plan, state)
            within = slice(self.moves.space.intervals)
            self._hinted[key] = promising_windows(
                control[within], gradient[within], self.evaluator.roads, self.moves.nearby
            )
        return self._hinted[key]
