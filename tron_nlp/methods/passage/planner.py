"""`auto` for the aim "arrival": descents from the rules' plans, by batches of small changes."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from random import Random

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.passage import rules
from tron_nlp.methods.passage.edits import Edit, Edits
from tron_nlp.methods.passage.prices import Prices
from tron_nlp.methods.search.driving import Driver
from tron_nlp.methods.search.energy import has_few_decisions
from tron_nlp.methods.search.evaluator import WholeEvaluator, nearest_part
from tron_nlp.methods.search.losses import Loss
from tron_nlp.methods.search.plan import Plan, PlanSpace, as_controls, key_of, rounded, span
from tron_nlp.methods.search.stopping import Budget
from tron_nlp.methods.search.tuning import Tuning
from tron_nlp.problem.crews import is_drivable
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Stop, Task

_COST = Loss()
_PART_WORK = 2e6  # about a millisecond a plan
_STATES = 6  # of uncertain traffic, the given one among them. Only a step's shortlist is tried in all
_BATCH, _SHORTLIST, _FINALISTS = 192, 16, 4
_RINGS = 3  # the route, the roads that meet it, and those that meet them
_TOGETHER = 2, 3, 4, 6, 9  # so many of a step's best edits are also tried at once
_OVER_THE_RULES = 10.0  # the weight of a cost above that of the best rule
_MOST_AT_THE_START = 4  # barriers
_HASTE = 4  # with no limit given, a dispatcher gets this part of the patience. The rest gains some 0.2%
_DROP = 0.3  # the chance that a restart drops a measure
_NOTHING_TO_GAIN = 1e-3  # of the cost
_ROUNDING = 1e-9


class Planner:
    """It descends on the energy: a plan's mean cost in the part of the network around the route, plus its prices."""

    def __init__(self, task: Task, tuning: Tuning, min_duration: float, max_evaluations: int | None) -> None:
        problem = self._problem = task.problem
        self._task, self._rng, self._space = task, Random(task.seed), PlanSpace.of(problem, min_duration)
        self._budget, self._prices, self._gain = Budget(task, tuning, max_evaluations), Prices(problem), tuning.gain
        task.report(0.0)
        self._whole, self._part = WholeEvaluator(task), nearest_part(task, _PART_WORK)
        self._budget.evaluators |= {self._whole, self._part}
        self._states = range(_STATES if problem.uncertainty else 1)
        self._edits = Edits(problem, frozenset(filter(self._is_usable, self._part.roads)))
        self._baselines, self._found, self._published = [Plan()], list[Plan](), Plan()

    def run(self, patience: int) -> Status:
        """Search, and report the best plan, also after Ctrl-C or at the time limit."""
        try:
            self._search(patience)
        except Stop as stop:
            return stop.status
        finally:
            with suppress(Stop):
                self._publish()
        return Status.CONVERGED

    def _search(self, patience: int) -> None:
        problem, task = self._problem, self._task
        if task.uncontrolled.route_cost <= problem.aim.free_drive * (1 + _NOTHING_TO_GAIN):
            task.message = "With nothing done the ambulance is as quick as on an empty road."
            return
        if problem.signals.preempt:
            near = rules.near(problem, rules.NEAR)
            self._baselines += [near, rules.wave(problem), rules.corridor(problem)]
        given = rounded(problem, task.initial_control)
        if task.warm_start and self._edited(given, ()) == given and is_drivable(problem, self._control(given)):
            self._baselines.append(given)
        if not self._budget.is_own:
            self._publish()
        self._budget.keep_time()

        if self._budget.is_own and self._prices.on_streets:
            patience = -(-patience // _HASTE)
        starts = self._starts()
        best, idle = self._descend(next(starts)), 0
        while idle < patience and self._lost(best) > self._prices.measure:
            if not self._budget.is_own:
                self._publish()
            start = next(starts, None)
            other = self._descend(self._kicked(best) if start is None else start)
            before, after = self._energies([best, other], self._states)
            best, idle = other if after < before else best, 0 if after < (1 - self._gain) * before else idle + 1
        task.message = "Further restarts brought no gain." if idle >= patience else "Little is left to gain."

    def _starts(self) -> Iterator[Plan]:
        """The baselines; and barriers where most traffic joins the route, with all its greens. The best come first."""
        problem, beat = self._problem, self._edits.beat * self._problem.mesh.interval_length
        greens = rules.greens_from(problem, [problem.goal.depart - 3 * beat] * len(problem.route))
        flows = self._task.uncontrolled.road_inflow[list(problem.route)]
        joining = np.argsort(-np.diff(flows, prepend=0), kind="stable")[: min(self._space.limit, _MOST_AT_THE_START)]
        enters = [problem.goal.depart, *rules.free_times(problem)]
        barriers = [
            (problem.route[k], span(0, max(1, round(enters[k] / problem.mesh.interval_length)))) for k in joining
        ]
        plans = [*self._baselines, *(self._edited(greens, barriers[: k + 1]) for k in range(len(barriers)))]
        return (plans[k] for k in np.argsort(self._energies(plans, self._states), kind="stable"))

    def _kicked(self, plan: Plan) -> Plan:
        """Without some measures, and with a new one on the route and another beside it."""
        drops = [(column, 0) for column in plan if self._rng.random() < _DROP]
        additions = (sorted(self._neighbours(plan, reach)) for reach in (1, 2))
        return self._edited(plan, [*drops, *(self._rng.choice(edits) for edits in additions if edits)])

    def _descend(self, plan: Plan) -> Plan:
        """Retime what there is. When that gains nothing, add measures, from the route outwards."""
        reach = 0
        while reach == 0 or (reach <= _RINGS and self._lost(plan) > self._prices.measure):
            self._found.append(plan)
            if ending := self._budget.ending:
                raise Stop(ending)
            better = self._step(plan, sorted(self._neighbours(plan, reach)))
            plan, reach = (plan, reach + 1) if better == plan else (better, 0)
        return plan

    def _neighbours(self, plan: Plan, reach: int) -> set[Edit]:
        leaves = self._part.leaves(plan)
        edits = set(self._edits.additions(plan, leaves, reach - 1) if reach else self._edits.retimings(plan, leaves))
        if reach == 1 and has_few_decisions(self._problem):
            edits.update(self._edits.flips(plan))
        return {(column, times) for column, times in edits if times != plan.get(column, 0)}

    def _step(self, plan: Plan, edits: list[Edit]) -> Plan:
        """The best of the edits, alone or together; or the plan itself."""
        edits = self._rng.sample(edits, min(len(edits), _BATCH))
        trials = [self._edited(plan, [edit]) for edit in edits]
        self._budget.evaluations += len(trials)
        now, *energies = self._energies([plan, *trials], (0,))
        order, gains = np.argsort(energies, kind="stable"), Plan()
        for column, times in (edits[k] for k in order if energies[k] < now):
            gains.setdefault(column, times)
        together = [self._edited(plan, list(gains.items())[:count]) for count in _TOGETHER if count <= len(gains)]
        shortlist = [plan, *together, *(trials[k] for k in order)][:_SHORTLIST]
        final = self._energies(shortlist, self._states)
        return shortlist[int(final.argmin())] if final.min() < final[0] - self._prices.measure / 100 else plan

    def _edited(self, plan: Plan, edits: Iterable[Edit]) -> Plan:
        """Within the limit, and as the crews can drive it. A barrier that needs a crew takes one at random."""
        counted = self._problem.columns.counted
        barriers = {column: times for column, times in plan.items() if counted[column]}
        greens = {column: times for column, times in plan.items() if not counted[column]}
        for column, times in (edit for edit in edits if edit[0] in self._edits.columns):
            (barriers if counted[column] else greens).pop(column, None)
            if counted[column]:
                allowed = times & self._prices.allowed_times.get(column, times)
                barriers = self._space.raised(barriers, column, allowed, self._rng)
            elif times:
                greens[column] = times
        barriers = self._driver.driven(barriers) if self._driver else barriers
        return (barriers if self._space.allows(barriers) else {}) | greens

    def _energies(self, plans: Sequence[Plan], states: Sequence[int]) -> Array:
        costs = self._part.losses(_COST, [*plans, *self._baselines], states)
        over = np.maximum(costs[: len(plans), 0] - costs[len(plans) :, 0].min(), 0)
        return np.asarray(costs[: len(plans)].mean(axis=1) + _OVER_THE_RULES * over + list(map(self._prices.of, plans)))

    def _lost(self, plan: Plan) -> float:
        """What is left to gain, at most."""
        return float(self._part.losses(_COST, [plan], self._states).mean()) - self._problem.aim.free_drive

    def _publish(self) -> None:
        """On the whole network and in the traffic as given, the plan costs no more than any baseline."""
        plans = list({key_of(plan): plan for plan in self._found}.values())
        if plans:
            plans = [plans[k] for k in np.argsort(self._energies(plans, self._states), kind="stable")[:_FINALISTS]]
        if len(plans := [*self._baselines, *plans]) == 1:
            return
        costs = self._whole.losses(_COST, plans)[:, 0]
        energies = costs + list(map(self._prices.of, plans))
        if self._found:  # uncertain traffic adds what it does in the part
            by_state = self._part.losses(_COST, plans, self._states)
            energies += by_state.mean(axis=1) - by_state[:, 0]
        energies[costs > costs[: len(self._baselines)].min() * (1 + _ROUNDING)] = np.inf
        if (best := plans[int(energies.argmin())]) != self._published:
            self._published = best
            self._task.report(self._control(best), keep=True)

    def _is_usable(self, column: int) -> bool:
        problem, free = self._problem, self._task.uncontrolled
        road, is_barrier = problem.columns[column].road, problem.columns.counted[column]
        has_traffic = road in problem.route or free.road_inflow[road] + free.road_outflow[road] > 0
        return bool(problem.controlled[column] and has_traffic and (self._space.limit or not is_barrier))

    @cached_property
    def _driver(self) -> Driver | None:
        if not self._problem.crews:
            return None
        rings = self._edits.rings[: None if has_few_decisions(self._problem) else _RINGS]
        near = {road for ring in rings for road in ring} & self._edits.columns
        given = np.flatnonzero(self._problem.columns.barriers(self._task.initial_control).any(axis=0)).tolist()
        with self._task.setting_up():
            return Driver(self._problem, sorted(near.union(given)), self._space.shortest) if near or given else None

    def _control(self, plan: Plan) -> Array:
        return np.asarray(as_controls([plan], *self._problem.control_shape)[0], dtype=float)
