"""One run of `auto`: rounds of annealing near the route, whose best plans are judged on the whole network."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from random import Random

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.cordon import cordon_plan
from tron_nlp.methods.search.annealing import Annealer, Candidate, energy_of
from tron_nlp.methods.search.arena import Arena, growing_arenas
from tron_nlp.methods.search.budget import Budget
from tron_nlp.methods.search.driving import Driver
from tron_nlp.methods.search.guide import nearby_roads
from tron_nlp.methods.search.judge import Judge
from tron_nlp.methods.search.moves import Moves
from tron_nlp.methods.search.plan import Plan, PlanSpace, as_controls, rounded
from tron_nlp.methods.search.rounds import Round, Start, certain_rounds, uncertain_rounds
from tron_nlp.methods.search.sample import AS_GIVEN, sample_for
from tron_nlp.methods.search.tariff import Tariff
from tron_nlp.methods.search.tuning import Tuning
from tron_nlp.problem.crews import is_drivable
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Stop, Task

_MOST_CREW_ROADS = 400  # the crews' driving times are tabled for so many roads, the nearest to the route
_WORK_PER_REPORT = 100  # in plans on the whole network: scoring a report takes a fifth of that
_STURDY_SHARE = 0.25  # of the usual effort on the ensemble, while the best plan holds up in it
_NOT_CLEARED = "No plan was found that clears the route in time. Of those tried, this one leaves the fewest vehicles."
_NEW_KIND = 0.3  # a plan that gains this share is of a new kind, and may not be the last
_IDLE_ROUNDS_IN_A_PART = 2  # then the barrier that is missing may stand further out


class Search:
    def __init__(self, task: Task, tuning: Tuning, min_duration: float, max_evaluations: int | None) -> None:
        problem = task.problem
        self._task, self._tuning, self._rng = task, tuning, Random(task.seed)
        self._space, self._budget = PlanSpace.of(problem, min_duration), Budget(task, tuning, max_evaluations)
        task.report(np.zeros(problem.control_shape))
        free = task.uncontrolled
        self._tariff = Tariff.of(problem, free.route_cost, tuning)
        self._baselines = [{}, cordon_plan(free, self._space.shortest)]
        given = rounded(problem, task.initial_control)
        if task.warm_start and self._space.allows(given) and is_drivable(problem, self._control(given)):
            self._baselines.append(given)
        self._whole = self._arena = Arena(task, problem, range(len(problem.roads)), "in turn")
        self._judge = Judge(self._whole, self._tariff, tuning, self._baselines)
        self._arenas = growing_arenas(task, self._whole, free, tuning)
        self._budget.arenas.add(self._whole)
        self._states = 1  # in the ensemble
        self._last = self._judge.best  # the leader of the round in hand, or of the one before
        self._spares: list[Plan] = [{}, {}]  # the latest plan with a spare barrier, and the best
        self._published: Plan = {}
        self._work_at_report = 0.0

    def run(self, patience: int) -> Status:
        """Search, and report the best plan, also after Ctrl-C or at the time limit."""
        try:
            status = self._play_rounds(patience)
        except Stop as stop:
            status = stop.status
        finally:
            with suppress(Stop):  # a leader that was not judged yet needs a simulation, and so time
                self._judge.consider([self._last], self._arena, self._states)
            with suppress(Stop):
                self._publish()
        spent = status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
        if self._judge.fails_to_clear:
            advice = f" {status.message}" if spent else ""
            self._task.message = _NOT_CLEARED + advice
        elif spent and self._judge.is_at_bound:
            self._task.message = "The plan meets the lower bound, so none is better."
            return Status.CONVERGED
        return status

    def _play_rounds(self, patience: int) -> Status:
        tuning, judge, budget = self._tuning, self._judge, self._budget
        budget.keep_time()
        if not budget.is_own:
            self._publish()
        with self._task.setting_up():
            self._enter(next(self._arenas))
        if not (self._space.limit and self._nearby.windows):
            return Status.CONVERGED
        self._states = tuning.states if self._task.problem.uncertainty else 1
        judge.consider([], self._arena, self._states)
        idle, confirmed = 0, False  # whether a fresh start has since found no better kind of plan
        for round_ in self._rounds():
            self._adapt_ensemble()
            before = judge.best
            ending = self._play(round_)
            while not (ending or round_.spare) and self._is_misled() and self._enlarge():
                ending = self._play(round_.resumed())
            gain = before.energy - judge.best.energy
            settled = round_.polishes and gain <= tuning.gain
            confirmed = (confirmed or round_.counts) and gain < _NEW_KIND
            if reason := self._reason_to_end(confirmed and (round_.polishes or round_.counts) and gain <= tuning.gain):
                self._task.message = reason
                return Status.CONVERGED
            if ending:
                return ending
            if judge.has_gained_on(before):
                idle = 0
            elif round_.counts and (idle := idle + 1) >= patience:
                break
            inexact = settled and judge.error_of(self._arena, judge.best.plan) > tuning.inexact
            if inexact or (round_.counts and idle and idle % _IDLE_ROUNDS_IN_A_PART == 0):
                self._enlarge()
            if budget.work - self._work_at_report > _WORK_PER_REPORT * self._whole.work_per_plan:
                self._publish()
        self._task.message = "Further rounds brought no gain."
        return Status.CONVERGED

    def _reason_to_end(self, settled: bool) -> str | None:
        """`settled` says that neither polishing nor a fresh start has bettered the best plan."""
        judge = self._judge
        while judge.is_empty(judge.best.loss):
            if self._budget.has_used(_STURDY_SHARE) or not self._widen_ensemble():
                return "The route is empty."
        if not self._task.problem.uncertainty and judge.meets_bound:
            return "The plan meets the lower bound, so none is better."
        if self._budget.is_own and settled and judge.is_near_bound:
            return "The plan is so near the lower bound that little is left to gain."
        return None

    def _adapt_ensemble(self) -> None:
        """Where uncertain traffic spoils the best plan, take in more of the network, and more traffic states sooner."""
        tuning, fragile = self._tuning, self._is_fragile("best")
        if fragile and self._arena.work_per_plan * tuning.part_growth < tuning.uncertain_part_work:
            self._enlarge()
        share = tuning.judging_share * (1 if fragile else _STURDY_SHARE)
        if self._arena.work_to_judge(2 * self._states) < share * self._budget.work:
            self._widen_ensemble()

    def _is_misled(self) -> bool:
        return self._judge.is_misled(self._arena, self._last.plan)

    def _rounds(self) -> Iterator[Round]:
        if self._task.problem.uncertainty:
            return uncertain_rounds(self._tuning, lambda: self._judge.best.energy, self._is_fragile)
        return certain_rounds(self._tuning, lambda: self._judge.best.energy)

    def _is_fragile(self, start: Start) -> bool:
        plan = (self._last if start == "last" else self._judge.best).plan
        return self._states > 1 and self._judge.is_fragile(self._arena, plan, self._states)

    def _enlarge(self) -> bool:
        """Go on in a larger part of the network, if there is one."""
        if (larger := next(self._arenas, None)) is None:
            return False
        self._enter(larger)
        self._states = min(self._states, self._most_states)
        self._judge.consider([], larger, self._states)
        return True

    @property
    def _most_states(self) -> int:
        affordable = int(self._tuning.most_ensemble_work / self._arena.work_per_plan)
        return max(min(self._tuning.most_states, affordable), self._tuning.states)

    def _enter(self, arena: Arena) -> None:
        problem, self._arena = self._task.problem, arena
        self._budget.arenas.add(arena)
        self._nearby = nearby_roads(arena.problem, arena.roads, _MOST_CREW_ROADS if problem.crews else None)
        self._driver = None
        if problem.crews:
            plans = [*self._baselines, self._judge.best.wished, self._last.wished, *self._spares]
            roads = sorted({*self._nearby.roads, *(road for plan in plans for road in plan)})
            self._driver = Driver(problem, roads, self._space.shortest)

    def _play(self, round_: Round) -> Status | None:
        """Play a round and judge its plan. A status says that a budget ran out."""
        if self._arena.work_per_plan > self._tuning.dear_work and not round_.uncertain:
            round_ = round_.thrifty()
        start = self._last if round_.start == "last" else self._judge.best
        annealer, ending = self._annealer(round_, start), None
        space = annealer.moves.space
        if round_.start == "spare":  # by turns the latest of those plans, and the best
            starts = [space.thinned(space.cut(self._spares[k % 2]), self._rng) for k in range(round_.chains)]
        else:
            starts = [{} if round_.start == "nothing" else space.cut(start.wished)] * round_.chains
        for leader, tried in annealer.tournament(starts, round_.batch, round_.stall):
            self._budget.evaluations += tried
            if not round_.spare:
                self._keep(annealer, leader)
            if (ending := self._budget.ending) or leader.loss <= annealer.tariff.negligible:
                break
        if round_.spare:
            best = min(leader, *annealer.evaluate([space.cut(self._spares[1])]), key=energy_of)
            self._spares = [space.continued(each.wished, self._space.intervals) for each in (leader, best)]
            return ending
        for simpler in annealer.descend(leader, annealer.moves.simplifications):
            self._keep(annealer, simpler)
            if self._budget.is_closing:
                break
        self._judge.consider([self._last], self._arena, self._states)
        return ending

    def _keep(self, annealer: Annealer, leader: Candidate) -> None:
        self._last = leader._replace(wished=annealer.moves.space.continued(leader.wished, self._space.intervals))

    def _annealer(self, round_: Round, start: Candidate) -> Annealer:
        mesh, loss, driver = self._task.problem.mesh, self._judge.loss_for(round_, self._arena), self._driver
        self._arena.forget({loss, self._judge.loss})
        part = self._arena.problem
        space = self._space.shortened(-(-loss.steps(part) // part.mesh.steps_per_interval))
        if round_.spare:
            space, driver = replace(space, limit=space.limit + 1), None

        def realise(wish: Plan) -> Plan:
            plan = space.continued(wish, mesh.intervals)
            return driver.driven(plan) if driver else plan

        moves = Moves(space, self._nearby, self._rng, self._tuning.hint_chance, round_.standing)
        sample = AS_GIVEN
        if round_.uncertain:
            losses = self._judge.losses_by_state(start.plan, self._arena, self._states)
            sample = sample_for(losses, self._tuning.sample, self._rng)
        return Annealer(self._arena, loss, sample, moves, realise, self._tariff.with_margin, self._tuning, self._rng)

    def _widen_ensemble(self) -> bool:
        """Double the traffic states, if there is an ensemble with room to grow and time to judge in it."""
        if not self._task.problem.uncertainty or self._states >= self._most_states or self._budget.ending:
            return False
        states = min(2 * self._states, self._most_states)
        self._judge.consider([], self._arena, states)
        self._states = states
        return True

    def _publish(self) -> None:
        if (plan := self._judge.best.plan) != self._published:
            self._published, self._work_at_report = plan, self._budget.work
            self._task.report(self._control(plan), keep=True)

    def _control(self, plan: Plan) -> Array:
        return np.asarray(as_controls([plan], *self._task.problem.control_shape)[0], dtype=float)
