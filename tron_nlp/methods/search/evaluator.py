"""Where plans are simulated: the whole network or its part around the route, in one traffic state or several."""

from bisect import bisect
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files.schema import Array
from tron_nlp.methods.search.energy import has_few_decisions
from tron_nlp.methods.search.losses import Loss
from tron_nlp.methods.search.plan import Key, Plan, as_controls, key_of
from tron_nlp.methods.search.tuning import Tuning
from tron_nlp.problem.ensemble import traffic_state
from tron_nlp.problem.neighbourhood import junction_distances, neighbourhood
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.topology import Crossing
from tron_nlp.protocol.task import Task
from tron_nlp.sweep.batch import Batching
from tron_nlp.sweep.objective import Objective
from tron_nlp.sweep.simulation import simulate

_WORK_PER_TURN = 4  # a turn of a junction costs about as much as this many cells
_GRADIENT_WORK = 12  # a gradient takes about as long as this many plans of a batch
_PLANS_PER_VECTOR = 8  # fewer take as long
_WORK_IN_PYTHON = 40_000  # making a plan and keeping its loss
_WORK_TO_SET_UP = 150_000  # for each road of a traffic state
_WORTH_CUTTING = 0.5  # a part must save this share of the work, and as much as Python costs
_WORTH_LONG_STEPS = 0.7
_MOST_REMEMBERED = 200_000  # losses in one table; some 100 MB


class Evaluator:
    """Simulates plans, whose roads are those of the whole network, and remembers their losses.

    State 0 is the traffic as given. The others are drawn by the problem's `[uncertainty]`.
    """

    def __init__(self, task: Task, part: Problem, roads: Sequence[int], batching: Batching) -> None:
        self.problem, self.roads, self._batching = part, roads, batching
        self.work, self.simulations = 0.0, 0  # so far
        self._task, self._work_per_step = task, _work_per_step(part)
        self._columns = {road: column for column, road in enumerate(roads)}
        self._objectives: dict[int, Objective] = {}
        self._known: dict[Loss, dict[int, dict[Key, float]]] = {}

    def known(self, loss: Loss, state: int = 0) -> dict[Key, float]:
        return self._known.setdefault(loss, {}).setdefault(state, {})

    def forget(self, kept: Collection[Loss]) -> None:
        """Drop the losses of other kinds, and those of which there are too many."""
        sizes = {loss: sum(map(len, tables.values())) for loss, tables in self._known.items() if loss in kept}
        self._known = {loss: self._known[loss] for loss, size in sizes.items() if size < _MOST_REMEMBERED}

    def losses(self, loss: Loss, plans: Sequence[Plan], states: Sequence[int] = (0,)) -> Array:
        """(plans, states)."""
        keys = list(map(key_of, plans))
        self.learn(loss, dict(zip(keys, plans, strict=True)), states)
        return np.array([list(map(self.known(loss, state).__getitem__, keys)) for state in states]).T

    def learn(self, loss: Loss, plans: dict[Key, Plan], states: Sequence[int] = (0,)) -> dict[Key, float]:
        """Simulate the plans that are new in any of the states, as one batch in each; give the first's losses."""
        tables = [self.known(loss, state) for state in states]
        new = {key: plan for table in tables for key, plan in plans.items() if key not in table}
        controls = self._controls(list(new.values())) if new else None
        for state, table in zip(states, tables, strict=True):
            if controls is not None and not all(key in table for key in new):
                table.update(zip(new, self._simulated(loss, controls, state).tolist(), strict=True))
                self.simulations += len(new)
                self.work += max(len(new), _PLANS_PER_VECTOR) * self._work_per_step * loss.steps(self.problem)
        self.work += _WORK_IN_PYTHON * len(plans)
        return tables[0]

    def gradient(self, loss: Loss, plan: Plan, state: int) -> tuple[Array, Array]:
        """(the plan's control, the gradient), with a column for each of `roads`."""
        control = self._controls([plan])[0].astype(float)
        self.work += _GRADIENT_WORK * self._work_per_step * loss.steps(self.problem)
        return control, loss.gradient(self._objective(state), control)

    def leaves(self, plan: Plan) -> Sequence[float]:
        """When the model's ambulance leaves each road of the route."""
        self.work += _PLANS_PER_VECTOR * self.work_per_plan
        trip = simulate(self.problem, self._controls([plan])[0]).trip
        return trip.leaves if trip else ()

    @property
    def work_per_plan(self) -> int:
        return self._work_per_step * self.problem.mesh.steps

    def work_to_judge(self, states: int) -> int:
        """For a vector of plans in so many traffic states."""
        return states * _PLANS_PER_VECTOR * self.work_per_plan

    def _simulated(self, loss: Loss, controls: NDArray[np.bool_], state: int) -> Array:
        return loss.of(self._objective(state), controls)

    def _controls(self, plans: Sequence[Plan]) -> NDArray[np.bool_]:
        if self.problem is not self._task.problem:
            plans = [{self._columns[road]: up for road, up in plan.items() if road in self._columns} for plan in plans]
        return as_controls(plans, *self.problem.control_shape)

    def _objective(self, state: int) -> Objective:
        if state not in self._objectives:
            drawn = self.problem
            if state:
                drawn = traffic_state(drawn, state, purpose="search", seed=self._task.seed)
                self.work += _WORK_TO_SET_UP * len(self.roads)
            self._objectives[state] = self._task.objective_for(drawn, batching=self._batching)
        return self._objectives[state]


class WholeEvaluator(Evaluator):
    """The task's own objective, a plan at a time: that needs no kernels for batches in double precision."""

    def __init__(self, task: Task) -> None:
        super().__init__(task, task.problem, range(len(task.problem.columns)), "double")
        self._objectives[0] = task.objective

    def _simulated(self, loss: Loss, controls: NDArray[np.bool_], state: int) -> Array:
        return np.concatenate([loss.of(self._objective(state), control[np.newaxis]) for control in controls])


def growing_parts(task: Task, tuning: Tuning) -> Iterator[Evaluator]:
    """Parts of the network around the route, each larger than the last; then the whole, if it is not too large.

    All but the last take long steps in time.
    """
    problem, whole = task.problem, WholeEvaluator(task)
    batching: Batching = "double" if has_few_decisions(problem) else "single"
    if _WORTH_CUTTING * whole.work_per_plan < 2 * _WORK_IN_PYTHON and whole.work_per_plan <= tuning.most_work_per_plan:
        yield Evaluator(task, problem, whole.roads, batching)
        return
    distances = junction_distances(problem)
    work = _growing_work(problem, distances)
    on_route = sum(distance == 0 for distance in distances.values())
    largest = max(bisect(work, tuning.most_work_per_plan / problem.mesh.steps), on_route)
    affordable, size = whole.work_per_plan <= tuning.most_work_per_plan, on_route
    while size:
        size = min(max(size * tuning.part_growth, size + 1), largest)
        if affordable and work[size - 1] * problem.mesh.steps + _WORK_IN_PYTHON > _WORTH_CUTTING * whole.work_per_plan:
            break
        part, roads = neighbourhood(problem, list(distances)[:size], task.uncontrolled.road_inflow)
        yield Evaluator(task, _with_long_steps(part, tuning.cfl), roads, batching)
        if size == largest:
            break
    if not affordable:
        return
    if (quicker := _with_long_steps(problem, tuning.cfl)) is not problem:
        yield Evaluator(task, quicker, whole.roads, batching)
    yield Evaluator(task, problem, whole.roads, batching)


def nearest_part(task: Task, most_work: float) -> Evaluator:
    """The network; or where a plan in it takes more than this work, as much as that allows around the route."""
    problem, whole = task.problem, WholeEvaluator(task)
    batching: Batching = "double" if has_few_decisions(problem) else "single"
    distances = junction_distances(problem)
    on_route = sum(distance == 0 for distance in distances.values())
    size = max(bisect(_growing_work(problem, distances), most_work / problem.mesh.steps), on_route)
    if size == len(distances):
        return Evaluator(task, problem, whole.roads, batching)
    return Evaluator(task, *neighbourhood(problem, list(distances)[:size], task.uncontrolled.road_inflow), batching)


def _growing_work(problem: Problem, nearest_first: Iterable[int]) -> list[int]:
    """For one step, with each further crossing."""
    crossings = (problem.topology.crossings[index] for index in nearest_first)
    return list(accumulate(_work_of(c) + sum(problem.roads[road].cells for road in c.outgoing) for c in crossings))


def _with_long_steps(problem: Problem, cfl: float) -> Problem:
    """The problem with the same control intervals in fewer steps, where that saves enough to be worth a difference."""
    mesh = problem.mesh
    if mesh.steps_per_interval == 1 or problem.numerics.cfl > _WORTH_LONG_STEPS * cfl:
        return problem
    return problem.with_settings(cfl=cfl, control_interval=mesh.interval_length)


def _work_of(crossing: Crossing) -> int:
    return _WORK_PER_TURN * len(crossing.incoming) * len(crossing.outgoing)


def _work_per_step(problem: Problem) -> int:
    return problem.mesh.cells + sum(map(_work_of, problem.topology.crossings))
