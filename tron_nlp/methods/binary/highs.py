"""MILPs whose LP optimum is whole or nearly so, solved by SciPy's HiGHS."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from tron_nlp.files.schema import Array

_OPTIMAL, _AT_A_LIMIT, _INFEASIBLE = 0, 1, 2  # the statuses of both `linprog` and `milp`
_WHOLE = 1e-6  # HiGHS's own tolerance for a whole number
_FIRST_CORE = 32  # variables: enough for a good first solution, and few enough to cost nothing


@dataclass(frozen=True, eq=False)
class IntegerProgram:
    """Minimise cost · x over whole x with lowest ≤ x ≤ highest and rows · x ≤ most."""

    cost: Array
    rows: Any  # a SciPy sparse matrix
    most: Array
    lowest: Array
    highest: Array

    def solve(self, seconds: float = math.inf) -> Array | None:
        """The optimum, or None if there is no feasible point. Raises TimeoutError once `seconds` have passed.

        The LP comes first. Moving a variable off its bound there costs at least its reduced cost, so the MILP
        need only cover the core of those whose reduced cost is under the gap. On the whole it takes far longer.
        """
        deadline = time.perf_counter() + seconds
        cost = self.cost / (np.abs(self.cost).max() or 1)  # HiGHS's tolerances are absolute
        bounds = np.column_stack([self.lowest, self.highest])
        relaxed = linprog(cost, self.rows, self.most, bounds=bounds, options=_time_left(deadline))
        if not _solved(relaxed):
            return None
        x: Array = relaxed.x.round()
        fractional = np.abs(relaxed.x - x) > _WHOLE
        if not fractional.any():
            return x
        price = np.abs(relaxed.lower.marginals + relaxed.upper.marginals)
        price[self.lowest == self.highest] = np.inf
        core = fractional.copy()
        core[np.argsort(price, kind="stable")[:_FIRST_CORE]] = True
        found = self._on_core(cost, x, core, deadline)
        needed = price < (np.inf if found is None else cost @ found - relaxed.fun - _WHOLE)
        return self._on_core(cost, x, core | needed, deadline) if (needed & ~core).any() else found

    def _on_core(self, cost: Array, x: Array, core: NDArray[np.bool_], deadline: float) -> Array | None:
        """The best point that differs from x in the core alone."""
        point = np.where(core, 0, x)
        rows, room = sparse.csc_matrix(self.rows)[:, core].tocsr(), self.most - self.rows @ point
        matter = (rows.getnnz(axis=1) > 0) | (room < -_WHOLE)
        outcome = milp(
            cost[core],
            integrality=1,
            bounds=Bounds(self.lowest[core], self.highest[core]),
            constraints=LinearConstraint(rows[matter], ub=room[matter]),
            options={"mip_rel_gap": 0.0, "presolve": False} | _time_left(deadline),  # presolve can print
        )
        if not _solved(outcome):
            return None
        point[core] = outcome.x.round()
        return point


def _time_left(deadline: float) -> dict[str, float]:
    if (left := deadline - time.perf_counter()) <= 0:
        raise TimeoutError
    return {"time_limit": left} if math.isfinite(left) else {}


def _solved(outcome: Any) -> bool:
    if outcome.status == _AT_A_LIMIT:  # time is the only limit that is set
        raise TimeoutError
    if outcome.status not in (_OPTIMAL, _INFEASIBLE):
        raise RuntimeError(f"HiGHS failed: {outcome.message}")
    return bool(outcome.status == _OPTIMAL)


def interval_sums(intervals: int, columns: int, counted: int) -> Any:
    """The matrix that sums the first `counted` columns in each interval, of a control listed interval by interval."""
    return sparse.kron(sparse.identity(intervals), 1.0 * (np.arange(columns) < counted)[np.newaxis], format="csr")


def changes(intervals: int, roads: int) -> Any:
    """The matrix that takes each interval's row from the next one's. It leaves the first row as it is."""
    size = intervals * roads
    return (sparse.identity(size) - sparse.eye(size, k=-roads)).tocsr()
