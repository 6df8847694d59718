"""The nodes of a tree over 0/1 plans. A node is a plan for the first intervals, with the traffic that it leads to."""

from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files.schema import Array
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.batch import Span
from tron_nlp.sweep.compiler import CompileError
from tron_nlp.sweep.engine import make_engine

Rows = NDArray[np.bool_]  # of a control
Indices = NDArray[np.intp]


class Nodes(NamedTuple):
    """Each array has a row for each node. All have run for the same number of intervals."""

    states: Array
    costs: Array  # the part of the route cost that has accrued
    vehicles: Array  # on the route at each step so far, where the aim looks at them
    rows: Rows  # of the last interval
    parents: Indices

    def take(self, which: NDArray[Any]) -> "Nodes":
        return Nodes(*(array[which] for array in self))

    def distinct(self) -> Indices:
        """Those whose traffic no earlier node has. A barrier behind a red light, say, changes nothing."""
        traffic = np.column_stack([self.states, self.costs, self.vehicles])
        digests = traffic @ np.cos(np.arange(traffic.shape[1]))
        _, firsts, groups = np.unique(digests, return_index=True, return_inverse=True)
        twins = firsts[groups]
        repeats = np.flatnonzero(twins != np.arange(len(twins)))
        return np.delete(np.arange(len(twins)), repeats[(traffic[repeats] == traffic[twins[repeats]]).all(axis=1)])


class Choices:
    """The rows that keep the limit, those with the fewest measures first. They may be far too many to list."""

    def __init__(self, problem: Problem, most_at_once: int) -> None:
        columns, limit = problem.columns, problem.goal.max_barriers
        self._barriers = np.flatnonzero(columns.controlled & columns.counted).tolist()
        self._others = np.flatnonzero(columns.controlled & ~columns.counted).tolist()
        self._limit = len(self._barriers) if limit is None else min(limit, len(self._barriers))
        self._columns, self._most = len(columns), most_at_once
        self.first, self._is_all = next(self._made())

    def __iter__(self) -> Iterator[tuple[Rows, bool]]:
        """Some rows at a time, and whether they are the last."""
        return iter([(self.first, True)]) if self._is_all else self._made()

    def _made(self) -> Iterator[tuple[Rows, bool]]:
        subsets = (
            barriers + others
            for size in range(self._limit + len(self._others) + 1)
            for count in range(max(size - len(self._others), 0), min(size, self._limit) + 1)
            for barriers in combinations(self._barriers, count)
            for others in combinations(self._others, size - count)
        )
        following = list(islice(subsets, self._most))
        while some := following:
            following, rows = list(islice(subsets, self._most)), np.zeros((len(some), self._columns), dtype=bool)
            rows[np.arange(len(some)).repeat(list(map(len, some))), list(chain.from_iterable(some))] = True
            yield rows, not following


class Brancher:
    """Runs nodes through one more interval, as a batch."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.engine = problem, make_engine(problem)
        try:
            self._run = self.engine.batch(single=False)
        except CompileError:
            self._run = self.engine.in_turn()
        self._cost = self.engine.row(self.engine.system.cost_weights)
        self._vehicles = self.engine.row(self.engine.system.weights(problem.vehicle_weights))
        self._factors = problem.aim.step_weights
        states = self.engine.initial_state()[np.newaxis]
        vehicles = np.zeros((1, 0)) if problem.aim.ranks_by_cost else (states @ self._vehicles)[np.newaxis]
        rows = np.zeros((1, len(problem.columns)), dtype=bool)
        self.root = Nodes(states, self._factors[0] * states @ self._cost, vehicles, rows, np.zeros(1, np.intp))

    def children(self, nodes: Nodes, parents: Indices, rows: Rows, interval: int) -> Nodes:
        """Each of these parents with each of these rows."""
        mesh, aim = self._problem.mesh, self._problem.aim
        parents, rows = parents.repeat(len(rows)), np.tile(rows, (len(parents), 1))
        first, states = interval * mesh.steps_per_interval, self.engine.rows(len(parents))
        span = Span(nodes.states[parents], min(mesh.steps_per_interval, mesh.steps - first), first, states)
        kept, end = span.steps if aim.running or not aim.ranks_by_cost else 1, first + span.steps + 1
        sums = self._run(rows[:, np.newaxis], span, self._cost, kept)
        costs, vehicles = nodes.costs[parents] + sums @ self._factors[end - kept : end], nodes.vehicles[parents]
        if not aim.ranks_by_cost:
            if not np.array_equal(self._cost, self._vehicles):
                sums = self._run(rows[:, np.newaxis], span, self._vehicles, kept)
            vehicles = np.hstack([vehicles, sums])
        states[:, self.engine.system.size :] = 0  # the padding must not tell equal states apart
        return Nodes(states, costs, vehicles, rows, parents)
