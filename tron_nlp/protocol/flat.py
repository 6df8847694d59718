"""A task as black-box libraries take it: a function of one vector, with bounds and a linear constraint."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files.schema import Array
from tron_nlp.protocol.ledger import Ledger, Rank
from tron_nlp.protocol.metered import OneAccount
from tron_nlp.sweep.objective import Objective

if TYPE_CHECKING:
    from scipy.optimize import Bounds, LinearConstraint

_MOST_DENSE_ENTRIES = 10**7  # of the limit's matrix. Every library takes a dense one, but it grows as intervals²


class Flat(OneAccount):
    """A vector holds the control's values that a plan may set, one interval after another.

    Every call is counted, and each control that a study would rank above those before it is reported.

    Attributes:
        x0: The task's initial control, as a vector.
    """

    def __init__(self, objective: Objective, ledger: Ledger, start: Array, report: Callable[[Array], object]) -> None:
        self._problem, self._objective, self._ledger, self._report = ledger.problem, objective, ledger, report
        self._columns = np.flatnonzero(self._problem.controlled)
        self._counted = self._problem.columns.counted[self._columns]
        self._shape = self._problem.mesh.intervals, len(self._columns)
        self._best: Rank | None = None
        self._lock = threading.Lock()
        self.x0: Array = start[:, self._columns].ravel()

    def __call__(self, x: ArrayLike) -> float:
        """The value by which a study ranks the control of x. It has no penalties, and knows nothing of the limit."""
        control, problem = self.control(x), self._problem
        if not problem.aim.ranks_by_cost and problem.goal.measure == "vehicles":  # one sweep gives both figures
            vehicles = self._objective.route_vehicles(control[np.newaxis])[0]
            return self._follow(control, float(problem.aim.step_weights @ vehicles), vehicles)
        return self._follow(control, self._objective.route_cost(control))

    def value_and_gradient(self, x: ArrayLike) -> tuple[float, Array]:
        """The value and its partial derivatives. A clear time has none, so under "soonest" these are the route cost's.

        Args:
            x: A vector like `x0`.
        """
        control = self.control(x)
        cost, gradient = self._objective.route_cost_and_gradient(control)
        self._follow(control, cost)
        return cost, gradient[:, self._columns].ravel()

    def control(self, x: ArrayLike) -> Array:
        """The control of a vector, which is clipped to the bounds.

        Args:
            x: A vector like `x0`.
        """
        control = np.zeros(self._problem.control_shape)
        control[:, self._columns] = self._rows(x)
        return control

    def within_limit(self, x: ArrayLike) -> Array:
        """A vector that keeps the barrier limit: x, with the barriers scaled down in each interval that has too many.

        Args:
            x: A vector like `x0`.
        """
        rows, limit = self._rows(x), self._problem.goal.max_barriers
        if limit is not None:
            sums = rows[:, self._counted].sum(axis=1, keepdims=True)
            rows[:, self._counted] *= np.divide(limit, sums, out=np.ones_like(sums), where=sums > limit)
        return rows.ravel()

    @cached_property
    def bounds(self) -> "Bounds":
        """From 0 to 1, for each value."""
        from scipy.optimize import Bounds

        return Bounds(np.zeros(self.x0.size), np.ones(self.x0.size))

    @cached_property
    def limit(self) -> "LinearConstraint | None":
        """A x ≤ ub, with a row for each interval; None with no barrier limit. A is sparse only where it is large."""
        if (limit := self._problem.goal.max_barriers) is None:
            return None
        from scipy import sparse
        from scipy.optimize import LinearConstraint

        intervals = self._shape[0]
        sums = sparse.kron(sparse.eye_array(intervals), self._counted[np.newaxis].astype(float), format="csr")
        small = intervals * self.x0.size <= _MOST_DENSE_ENTRIES
        return LinearConstraint(sums.toarray() if small else sums, -np.inf, float(limit))

    def _rows(self, x: ArrayLike) -> Array:
        vector = np.asarray(x, dtype=float)
        if vector.size != self.x0.size:
            raise ValueError(f"expected one vector of {self.x0.size} values, like x0, not the shape {vector.shape}")
        if np.isnan(vector).any():
            raise ValueError("the vector holds NaN")
        return np.asarray(np.clip(vector, 0, 1).reshape(self._shape))

    def _follow(self, control: Array, cost: float, vehicles: Array | None = None) -> float:
        value = self._ledger.value(control, cost, vehicles)
        rank = self._ledger.rank(control, value, cost + self._objective.penalty(control, None))
        with self._lock:
            if self._best is None or rank < self._best:
                self._best = rank
                self._report(control)
        return value
