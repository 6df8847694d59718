"""`auto` for the aim "arrival": descents from the rules' plans, by batches of small changes."""

import math
from bisect import bisect
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate
from random import Random

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.passage import rules
from tron_nlp.methods.passage.edits import Edit, Edits
from tron_nlp.methods.search.driving import Driver
from tron_nlp.methods.search.energy import has_few_decisions
from tron_nlp.methods.search.evaluator import Evaluator, WholeEvaluator, nearest_part
from tron_nlp.methods.search.losses import Loss
from tron_nlp.methods.search.plan import Plan, PlanSpace, as_controls, edges, key_of, rounded, span
from tron_nlp.problem.crews import is_drivable
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Stop, Task
import os
E = lambda k, d: float(os.environ.get(k, d))

_COST = Loss()
_BARRIER_PRICE, _GREEN_PRICE = E("BP", 0.03), E("GP", 0.003)
_PART_WORK = E("PW", 2e6)
_WORK = E("WORK", 4e9)
_STATES = int(E("ST", 6))
_SHORTLIST = 16
_BATCH = 192
_RINGS = 3


class Planner:
    def __init__(self, task: Task, min_duration: float, max_evaluations: int | None) -> None:
        problem = self._problem = task.problem
        self._task, self._rng, self._space = task, Random(task.seed), PlanSpace.of(problem, min_duration)
        self._max_evaluations = max_evaluations
        self._whole, self._part = WholeEvaluator(task), nearest_part(task, _PART_WORK)
        self._states = range(_STATES if problem.uncertainty else 1)
        self._is_small = has_few_decisions(problem)
        busy = task.uncontrolled.road_inflow + task.uncontrolled.road_outflow > 0
        usable = (c for c in self._part.roads if problem.controlled[c] and busy[problem.columns[c].road])
        self._edits = Edits(problem, frozenset(c for c in usable if self._space.limit or not problem.columns.counted[c]))
        self._driver = None
        if problem.crews:
            self._driver = Driver(problem, [c for c in self._edits.columns if problem.columns.counted[c]], self._space.shortest)
        self._baselines: list[Plan] = [{}]
        self._found: list[Plan] = []

    def run(self, patience: int) -> Status:
        self._task.report(0.0)
        try:
            self._search(patience)
            status = Status.CONVERGED
        except Stop as stop:
            status = stop.status
        finally:
            with suppress(Stop):
                self._publish()
        return status

    def _search(self, patience: int) -> None:
        problem = self._problem
        if problem.signals.preempt:
            near = rules.near(problem, rules.NEAR, partial(rules.forecast, problem))
            self._baselines += [near, rules.wave(problem), rules.corridor(problem)]
        starts = list(self._baselines)
        early = rules.greens_from(problem, [problem.goal.depart - 30] * len(problem.route))
        starts.append(self._edited(early, [(problem.route[0], span(0, round(problem.goal.depart / problem.mesh.interval_length)))]))
        starts = [starts[k] for k in np.argsort(self._energies(starts, self._states), kind="stable")]
        best = self._descend(starts[0])
        idle = 0
        while idle < patience:
            if self._energies([best], self._states)[0] < problem.aim.free_drive + 2 * _BARRIER_PRICE * problem.aim.free_drive + self._price(best) and E("QUICK",0):
                break
            start = starts[idle + 1] if idle + 1 < len(starts) and len(self._found) < 40 else self._kicked(best)
            other = self._descend(start)
            before, after = self._energies([best, other], self._states)
            idle = 0 if after < 0.99 * before else idle + 1
            best = other if after < before else best

    def _kicked(self, plan: Plan) -> Plan:
        leaves = rules.forecast(self._problem, plan)
        edits = [edit for ring in range(min(2, len(self._edits.rings))) for edit in self._edits.additions(plan, leaves, ring)]
        drops = [(column, 0) for column in plan if self._rng.random() < 0.3]
        return self._edited(plan, [*drops, *self._rng.sample(edits, min(2, len(edits)))])

    def _descend(self, plan: Plan) -> Plan:
        ring = -1
        while ring < min(_RINGS, len(self._edits.rings)):
            self._found.append(plan)
            if self._task.time_left == math.inf and self._part.work > _WORK:
                raise Stop(Status.ITERATION_LIMIT)
            leaves = rules.forecast(self._problem, plan)
            edits = self._edits.retimings(plan, leaves) if ring < 0 else self._edits.additions(plan, leaves, ring)
            better = self._step(plan, sorted(set(edits)))
            plan, ring = (plan, ring + 1) if better == plan else (better, -1)
        return plan

    def _step(self, plan: Plan, edits: list[Edit]) -> Plan:
        edits = [edit for edit in edits if edit[1] != plan.get(edit[0], 0)]
        edits = self._rng.sample(edits, min(len(edits), _BATCH))
        if not edits:
            return plan
        trials = [self._edited(plan, [edit]) for edit in edits]
        now, *energies = self._energies([plan, *trials], (0,))
        order = np.argsort(energies, kind="stable")
        gains = dict(edits[k] for k in reversed(order) if energies[k] < now)
        best_first = sorted(gains.items(), key=lambda edit: energies[edits.index(edit)])
        together = [self._edited(plan, best_first[:count]) for count in (2, 3, 4, 6, 9) if count <= len(best_first)]
        shortlist = [plan, *together, *(trials[k] for k in order)][:_SHORTLIST]
        if len(self._states) > 1 and not gains and energies[order[0]] > now + _BARRIER_PRICE * self._problem.aim.free_drive / 2:
            return plan
        final = self._energies(shortlist, self._states)
        return shortlist[int(final.argmin())] if final.min() < final[0] - 1e-4 * now else plan

    def _edited(self, plan: Plan, edits: Iterable[Edit]) -> Plan:
        counted = self._problem.columns.counted
        barriers = {column: times for column, times in plan.items() if counted[column]}
        greens = {column: times for column, times in plan.items() if not counted[column]}
        for column, times in edits:
            if column not in self._edits.columns:
                continue
            (barriers if counted[column] else greens).pop(column, None)
            if counted[column]:
                barriers = self._space.raised(barriers, column, times, self._rng)
            elif times:
                greens[column] = times
        edited = (self._driver.driven(barriers) if self._driver else barriers)
        return edited | greens if self._space.allows(edited) else plan

    def _price(self, plan: Plan) -> float:
        counted = self._problem.columns.counted
        shares = (len(edges(times)) / 2 * (_BARRIER_PRICE if counted[column] else _GREEN_PRICE) for column, times in plan.items())
        return sum(shares) * self._problem.aim.free_drive

    def _energies(self, plans: Sequence[Plan], states: Sequence[int]) -> Array:
        return np.asarray(self._part.losses(_COST, plans, states).mean(axis=1) + list(map(self._price, plans)))

    def _publish(self) -> None:
        found = list({key_of(plan): plan for plan in self._found}.values())
        if found:
            found = [found[k] for k in np.argsort(self._energies(found, self._states), kind="stable")[:6]]
        plans = [*self._baselines, *found]
        costs = self._whole.losses(_COST, plans)[:, 0]
        energies = costs + self._energies(plans, self._states) - self._part.losses(_COST, plans)[:, 0]
        allowed = costs <= costs[: len(self._baselines)].min()
        best = plans[int(np.where(allowed, energies, np.inf).argmin())]
        self._task.report(as_controls([best], *self._problem.control_shape)[0], keep=True)
