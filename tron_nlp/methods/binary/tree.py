"""Branch and bound over the intervals of time: depth first, a batch at a time, the least bounds first."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.binary.bounds import NodeBounds
from tron_nlp.methods.binary.nodes import Brancher, Choices, Indices, Nodes, Rows
from tron_nlp.problem.crews import is_drivable
from tron_nlp.protocol.loading import loading
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Stop, Task

_RELATIVE, _ABSOLUTE = 1e-9, 1e-12  # a gain under these shares of the value, and of that with no barriers, is rounding
_MOST_IN_A_BATCH = 4096
_WORK_IN_A_BATCH = 5e7  # cell updates, after which the time limit gets its turn
_MOST_BYTES = 2**28  # of the nodes that wait, a batch in each interval


@dataclass
class _Level:
    """The open nodes at the start of one interval, in order of their bounds."""

    nodes: Nodes
    bounds: Array
    done: int = 0  # so many have had all their children made


class Tree:
    """Searches for plans below `value`. `plan` is the best that it has found, if any."""

    def __init__(self, task: Task, value: float) -> None:
        self._task, self.value, self.nodes = task, value, 0
        self.plan: Array | None = None
        problem, mesh, free = task.problem, task.problem.mesh, task.uncontrolled
        self._scale = problem.aim.value(free.route_cost, free.clear_time, free.route_cost)
        with loading():
            self._brancher = Brancher(problem)
        self._bounds, root = NodeBounds(problem, free.route_cost), self._brancher.root
        node_bytes = root.states.nbytes + root.vehicles.nbytes * mesh.steps
        most = min(_MOST_BYTES / node_bytes, task.evaluations_left) / mesh.intervals
        self._batch = max(1, int(min(most, _MOST_IN_A_BATCH, _WORK_IN_A_BATCH / mesh.cells / mesh.steps_per_interval)))
        self._choices = Choices(problem, self._batch)
        self._levels = [_Level(root, self._bounds(root, 0, value)[0])]

    @property
    def bound(self) -> float:
        """No plan has a lower value, up to rounding."""
        waiting = (level.bounds[level.done] for level in self._levels if level.done < len(level.bounds))
        return float(min([self.value, *(bound for bound in waiting if bound < self._ceiling)]))

    @property
    def _ceiling(self) -> float:
        return self.value - max(_RELATIVE * abs(self.value), _ABSOLUTE * self._scale)

    def search(self) -> Iterator[bool]:
        """After each batch, say whether it held a better plan. When it ends, no plan is below `value`."""
        branches = [self._branches(0)]
        while branches:
            if (branch := next(branches[-1], None)) is None:
                del branches[-1], self._levels[-1]
                continue
            parents, rows, done = branch
            level, children = self._levels[-1], self._children(parents, rows)
            has_gained = False
            if len(self._levels) == self._task.problem.mesh.intervals:
                has_gained = self._take_best(children)
            else:
                self._levels.append(children)
                branches.append(self._branches(len(branches)))
            level.done = done
            yield has_gained

    def _branches(self, interval: int) -> Iterator[tuple[Indices, Rows, int]]:
        """Parents and rows that make one batch, and how many nodes of the level are done after it."""
        level, group = self._levels[interval], max(self._batch // len(self._choices.first), 1)
        while (first := level.done) < (end := min(first + group, int(np.searchsorted(level.bounds, self._ceiling)))):
            parents = np.array([k for k in range(first, end) if self._is_drivable(level.nodes, k, interval)], np.intp)
            if not parents.size:
                level.done = end
                continue
            for rows, are_last in self._choices:
                if level.bounds[first] >= self._ceiling:
                    return
                yield parents, rows, end if are_last else first

    def _children(self, parents: Indices, rows: Rows) -> _Level:
        interval, problem = len(self._levels) - 1, self._task.problem
        self._task.check()
        if (count := len(parents) * len(rows)) > self._task.evaluations_left:
            raise Stop(Status.ITERATION_LIMIT)
        self._task.count(simulations=count)
        self.nodes += count
        nodes = self._brancher.children(self._levels[-1].nodes, parents, rows, interval)
        bounds, costs = self._bounds(nodes, interval + 1, self.value)
        kept = np.flatnonzero(bounds < self._ceiling)
        if problem.crews is None and kept.size:  # with crews, what a node may do next depends on its plan
            kept = kept[nodes.take(kept).distinct()]
        kept = kept[np.lexsort((costs[kept], bounds[kept]))]
        return _Level(nodes.take(kept), bounds[kept])

    def _take_best(self, leaves: _Level) -> bool:
        intervals = self._task.problem.mesh.intervals
        for leaf, value in enumerate(leaves.bounds.tolist()):
            if self._is_drivable(leaves.nodes, leaf, intervals):
                self.plan, self.value = self._plan(leaves.nodes, leaf, intervals), value
                return True
        return False

    def _is_drivable(self, nodes: Nodes, node: int, intervals: int) -> bool:
        """Crews that cannot drive the start of a plan cannot drive the whole."""
        if self._task.problem.crews is None:
            return True
        self._task.check()
        return is_drivable(self._task.problem, self._plan(nodes, node, intervals))

    def _plan(self, nodes: Nodes, node: int, intervals: int) -> Array:
        """Of a node that has run so many intervals. After them nothing is done."""
        plan = np.zeros(self._task.problem.control_shape)
        for interval in reversed(range(intervals)):
            plan[interval], node, nodes = nodes.rows[node], nodes.parents[node], self._levels[interval].nodes
        return plan
