"""One run of `auto`: rounds of annealing near the route, whose best plans are judged on the whole network."""

from contextlib import suppress
from dataclasses import replace
from itertools import count
from random import Random
from typing import NoReturn

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.cordon import cordon_plan
from tron_nlp.methods.search import rounds
from tron_nlp.methods.search.annealing import Annealer, Candidate, energy_of
from tron_nlp.methods.search.driving import Driver
from tron_nlp.methods.search.energy import energy_for
from tron_nlp.methods.search.ensemble import AS_GIVEN, sample_for
from tron_nlp.methods.search.evaluator import Evaluator, WholeEvaluator, growing_parts
from tron_nlp.methods.search.guide import nearby_roads
from tron_nlp.methods.search.incumbent import Incumbent
from tron_nlp.methods.search.losses import loss_of_aim
from tron_nlp.methods.search.moves import Moves
from tron_nlp.methods.search.plan import Plan, PlanSpace, as_controls, rounded
from tron_nlp.methods.search.rounds import Round
from tron_nlp.methods.search.stopping import MEETS_BOUND, Budget, Gap, Stagnation
from tron_nlp.methods.search.tuning import Tuning
from tron_nlp.problem.crews import is_drivable
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Stop, Task

_MOST_CREW_ROADS = 400  # the crews' driving times are tabled for so many roads, the nearest to the route
_WORK_PER_REPORT = 100  # in plans on the whole network: scoring a report takes a fifth of that
_STURDY_SHARE = 0.25  # of the usual effort on the ensemble, while the best plan holds up in it
_IDLE_CYCLES_IN_A_PART = 2  # then the barrier that is missing may stand further out
_NOT_CLEARED = "No plan was found that clears the route in time. Of those tried, this one leaves the fewest vehicles."


class Search:
    def __init__(self, task: Task, tuning: Tuning, min_duration: float, max_evaluations: int | None) -> None:
        problem = task.problem
        self._task, self._tuning, self._rng = task, tuning, Random(task.seed)
        self._space, self._budget = PlanSpace.of(problem, min_duration), Budget(task, tuning, max_evaluations)
        task.report(np.zeros(problem.control_shape))
        baselines = [{}, cordon_plan(task.uncontrolled, self._space.shortest)]
        given = rounded(problem, task.initial_control)
        if task.warm_start and self._space.allows(given) and is_drivable(problem, self._control(given)):
            baselines.append(given)
        whole, energy = WholeEvaluator(task), energy_for(problem, task.uncontrolled.route_cost, tuning)
        self._incumbent = Incumbent(whole, loss_of_aim(problem), energy, baselines)
        self._gap, self._parts = Gap(task, self._incumbent, tuning), growing_parts(task, tuning)
        self._budget.evaluators.add(whole)
        self._last = self._incumbent.best  # the leader of the round in hand, or of the one before
        self._relaxed: list[Plan] = [{}, {}]  # the latest plan with a barrier too many, and the best
        self._published: Plan = {}
        self._work_at_report = 0.0

    def run(self, patience: int) -> Status:
        """Search, and report the best plan, also after Ctrl-C or at the time limit."""
        try:
            self._search(patience)
        except Stop as stop:
            status = stop.status
        finally:
            with suppress(Stop):  # a leader that was not judged yet needs a simulation, and so time
                self._incumbent.consider(self._last)
            with suppress(Stop):
                self._publish()
        spent = status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
        if self._incumbent.loss.fails(self._incumbent.loss_as_given):
            self._task.message = f"{_NOT_CLEARED} {status.message}" if spent else _NOT_CLEARED
        elif spent and self._gap.is_closed:
            self._task.message = MEETS_BOUND
            return Status.CONVERGED
        return status

    def _search(self, patience: int) -> NoReturn:
        """Construct a plan. Then restart, polishing every gain, until the search stagnates."""
        incumbent, tuning = self._incumbent, self._tuning
        self._begin()
        for round_ in rounds.CONSTRUCTION:
            self._improve(round_)
        stagnation = Stagnation(incumbent, self._gap, tuning.gain)
        for number in count():
            before = incumbent.best
            for round_ in rounds.cycle(number):
                gain = self._improve(round_)
                while gain > tuning.gain:
                    gain = self._improve(rounds.POLISHING)
            stagnation.note(before)
            if self._budget.is_own and self._gap.is_small:
                self._end("The plan is so near the lower bound that little is left to gain.")
            if stagnation.cycles >= patience:
                break
            if incumbent.part_error > tuning.inexact or stagnation.cycles % _IDLE_CYCLES_IN_A_PART == 1:
                self._enlarge()
        self._end("Further rounds brought no gain.")

    def _begin(self) -> None:
        self._budget.keep_time()
        if not self._budget.is_own:
            self._publish()
        self._enlarge()
        if not (self._space.limit and self._nearby.windows):
            self._end("")
        if self._task.problem.uncertainty:
            self._incumbent.move_to(self._incumbent.part, self._tuning.states)

    def _end(self, reason: str) -> NoReturn:
        self._task.message = reason
        raise Stop(Status.CONVERGED)

    def _improve(self, round_: Round) -> float:
        """Play a round, and go on with its plan where the part misled it or uncertain traffic spoils it. The gain."""
        if round_.relaxed:
            self._relax(round_)
            return 0.0
        self._adapt_ensemble()
        before = self._incumbent.best
        self._play(round_)
        while self._incumbent.is_misled(self._last.plan, self._tuning.misleading) and self._enlarge():
            self._play(round_.resumed())
        for start in "last", "best":
            if self._is_fragile(self._start(start)):
                self._play(replace(rounds.MENDING, start=start, standing=round_.standing))
                if self._is_fragile(self._last):  # in states that it had not met
                    self._play(rounds.MENDING)
        if self._budget.work - self._work_at_report > _WORK_PER_REPORT * self._incumbent.whole.work_per_plan:
            self._publish()
        return before.energy - self._incumbent.best.energy

    def _play(self, round_: Round) -> None:
        """Anneal, simplify the plan, and judge it. The search ends here if it has no more to do or to spend."""
        annealer, incumbent = self._annealer(round_), self._incumbent
        for simpler in annealer.descend(self._anneal(annealer, round_), annealer.moves.simplifications):
            self._last = self._continued(annealer, simpler)
            if self._budget.is_closing:
                break
        incumbent.consider(self._last)
        while incumbent.best.loss <= incumbent.energy.negligible:
            if self._budget.has_used(_STURDY_SHARE) or not self._widen_ensemble():
                self._end("The route is empty.")
        if not self._task.problem.uncertainty and self._gap.is_closed:
            self._end(MEETS_BOUND)
        if ending := self._budget.ending:
            raise Stop(ending)

    def _relax(self, round_: Round) -> None:
        annealer = self._annealer(round_)
        leader = self._anneal(annealer, round_)
        best = min(leader, *annealer.evaluate([annealer.moves.space.cut(self._relaxed[1])]), key=energy_of)
        self._relaxed = [self._continued(annealer, each).wished for each in (leader, best)]

    def _anneal(self, annealer: Annealer, round_: Round) -> Candidate:
        space, chains = annealer.moves.space, min(round_.chains, self._tuning.most_chains)
        if round_.start == "relaxed":  # by turns the latest of those plans, and the best
            starts = [space.thinned(space.cut(self._relaxed[k % 2]), self._rng) for k in range(chains)]
        else:
            starts = [{} if round_.start == "nothing" else space.cut(self._start(round_.start).wished)] * chains
        if self._incumbent.part.work_per_plan > self._tuning.dear_work and not round_.uncertain:
            round_ = round_.thrifty()
        for leader, tried in annealer.tournament(starts, min(round_.batch, self._tuning.batch), round_.stall):
            self._budget.evaluations += tried
            if not round_.relaxed:
                self._last = self._continued(annealer, leader)
            if self._budget.ending or leader.loss <= annealer.energy.negligible:
                break
        return leader

    def _annealer(self, round_: Round) -> Annealer:
        incumbent, part, driver = self._incumbent, self._incumbent.part, self._driver
        loss = incumbent.loss
        if not round_.uncertain:
            loss = loss.within_reach(round_.reach, incumbent.loss_as_given, self._gap.bound, part.problem)
        part.forget({loss, incumbent.loss})
        space = self._space.shortened(-(-loss.steps(part.problem) // part.problem.mesh.steps_per_interval))
        if round_.relaxed:
            space, driver = replace(space, limit=space.limit + 1), None

        def realise(wish: Plan) -> Plan:
            plan = space.continued(wish, self._space.intervals)
            return driver.driven(plan) if driver else plan

        moves, sample = Moves(space, self._nearby, self._rng, self._tuning.hint_chance, round_.standing), AS_GIVEN
        if round_.uncertain:
            losses = incumbent.losses_by_state(self._start(round_.start).plan)
            sample = sample_for(losses, self._tuning.sample, self._rng)
        return Annealer(part, loss, sample, moves, realise, incumbent.energy.with_margin, self._tuning, self._rng)

    def _start(self, start: rounds.Start) -> Candidate:
        return self._last if start == "last" else self._incumbent.best

    def _continued(self, annealer: Annealer, candidate: Candidate) -> Candidate:
        return candidate._replace(wished=annealer.moves.space.continued(candidate.wished, self._space.intervals))

    def _enlarge(self) -> bool:
        """Go on in a larger part of the network, if there is one."""
        problem, incumbent = self._task.problem, self._incumbent
        if (part := next(self._parts, None)) is None:
            return False
        self._budget.evaluators.add(part)
        self._nearby = nearby_roads(part.problem, part.roads, _MOST_CREW_ROADS if problem.crews else None)
        self._driver = None
        if problem.crews:
            plans = [*(each.wished for each in (*incumbent.baselines, incumbent.best, self._last)), *self._relaxed]
            with self._task.setting_up():
                self._driver = Driver(problem, sorted(set(self._nearby.roads).union(*plans)), self._space.shortest)
        incumbent.move_to(part, min(incumbent.states, self._most_states(part)))
        return True

    def _is_fragile(self, candidate: Candidate) -> bool:
        return self._incumbent.is_fragile(candidate.plan, self._tuning.misleading)

    def _adapt_ensemble(self) -> None:
        """Where uncertain traffic spoils the best plan, take in more of the network, and more traffic states sooner."""
        tuning, incumbent, fragile = self._tuning, self._incumbent, self._is_fragile(self._incumbent.best)
        if fragile and incumbent.part.work_per_plan * tuning.part_growth < tuning.uncertain_part_work:
            self._enlarge()
        share = tuning.judging_share * (1 if fragile else _STURDY_SHARE)
        if incumbent.part.work_to_judge(2 * incumbent.states) < share * self._budget.work:
            self._widen_ensemble()

    def _widen_ensemble(self) -> bool:
        """Double the traffic states, if there is an ensemble with room to grow and time to judge in it."""
        part, states = self._incumbent.part, self._incumbent.states
        if not self._task.problem.uncertainty or states >= self._most_states(part) or self._budget.ending:
            return False
        self._incumbent.move_to(part, min(2 * states, self._most_states(part)))
        return True

    def _most_states(self, part: Evaluator) -> int:
        affordable = int(self._tuning.most_ensemble_work / part.work_per_plan)
        return max(min(self._tuning.most_states, affordable), self._tuning.states)

    def _publish(self) -> None:
        if (plan := self._incumbent.best.plan) != self._published:
            self._published, self._work_at_report = plan, self._budget.work
            self._task.report(self._control(plan), keep=True)

    def _control(self, plan: Plan) -> Array:
        return np.asarray(as_controls([plan], *self._task.problem.control_shape)[0], dtype=float)
