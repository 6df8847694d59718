"""The evaluations of a solve: how many it has made, and on which controls."""

import math
import threading
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files.schema import Array
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.meter import current_meter

_MOST_WAITING_BYTES = 2**23  # of the controls that are remembered for a solver which has yet to ask


class Counts(NamedTuple):
    """Evaluations, by how they became known."""

    metered_simulations: int = 0  # through the task
    metered_gradients: int = 0
    seen_simulations: int = 0  # through `simulate`, or an objective or a solve of the solver's own
    seen_gradients: int = 0
    declared_simulations: int = 0  # through `task.count`, which may tell of the same ones as were seen
    declared_gradients: int = 0
    reported: int = 0  # controls. The scorer picks the best, which is worth a simulation of each after the first

    @property
    def gradients(self) -> int:
        return self.metered_gradients + max(self.seen_gradients, self.declared_gradients)

    @property
    def simulations(self) -> int:
        made = self.metered_simulations + max(self.seen_simulations, self.declared_simulations)
        return max(made, self.reported - 1 - self.gradients)

    @property
    def evaluations(self) -> int:
        return self.simulations + self.gradients


class Account:
    """Counts against a budget. A solve inside another also counts for the outer one."""

    def __init__(self, max_evaluations: int | None) -> None:
        self.counts = Counts()
        self._budget = math.inf if max_evaluations is None else max_evaluations
        self._outer, self._lock = current_meter(), threading.Lock()

    @property
    def left(self) -> float:
        return self._budget - self.counts.evaluations

    def spend(self, *, overdraw: bool = False, **more: int) -> bool:
        """Add to these counts, unless that passes the budget and `overdraw` is false. Say whether it was kept."""
        with self._lock:
            old = self.counts
            new = old._replace(**{name: getattr(old, name) + int(count) for name, count in more.items()})
            within = new.evaluations <= max(self._budget, old.evaluations)
            if within or overdraw:
                self._outer(new.simulations - old.simulations, new.gradients - old.gradients)
                self.counts = new
        return within


class Paid:
    """The controls whose exact cost a solver has paid for. Few solvers ask, so they are hashed only then."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._lock = problem, threading.Lock()
        self._waiting: deque[tuple[NDArray[Any], bool]] = deque()
        self._waiting_bytes = 0
        self._known: set[tuple[int, bool]] = set()

    def add(self, batch: NDArray[Any], *, gradient: bool = False) -> None:
        """`batch` is kept, and must not change."""
        with self._lock:
            self._waiting.append((batch, gradient))
            self._waiting_bytes += batch.nbytes
            while self._waiting_bytes > _MOST_WAITING_BYTES and len(self._waiting) > 1:
                self._waiting_bytes -= self._waiting.popleft()[0].nbytes

    def has(self, control: Array, *, gradient: bool) -> bool:
        with self._lock:
            for batch, with_gradient in self._waiting:
                self._known.update((key, kind) for key in map(self._hash, batch) for kind in (False, with_gradient))
            self._waiting.clear()
            self._waiting_bytes = 0
            return (self._hash(control), gradient) in self._known

    def _hash(self, control: NDArray[Any]) -> int:
        return hash(np.where(self._problem.controlled, control + 0.0, 0.0).tobytes())
