"""From a fractional control to the 0/1 control whose running integral stays nearest to it."""

import bisect
import math
import time

import numpy as np
from scipy import sparse

from tron_nlp.files.schema import Array
from tron_nlp.methods.binary.highs import IntegerProgram, changes, interval_sums

_DIGITS = 9  # running sums that differ by less than this differ by rounding alone


def sum_up_rounding(relaxed: Array, limit: int | None, counted: int | None = None) -> Array:
    """Sager's rule: in each interval, shut the roads whose integral lags most, if by half an interval or more.

    Here and below, the limit is on the first `counted` columns; by default on all.
    """
    rounded, lag = np.zeros(relaxed.shape), np.zeros(relaxed.shape[1])
    for wanted, row in zip(relaxed, rounded, strict=True):
        lag += wanted
        row[:] = lag >= 0.5
        row[np.argsort(-lag[:counted], kind="stable")[len(lag) if limit is None else limit :]] = 0
        lag -= row
    return rounded


def integral_approximation(
    relaxed: Array, limit: int | None, seconds: float = math.inf, counted: int | None = None
) -> Array:
    """The 0/1 control w with Σw ≤ `limit` that minimises θ = max |W − A|, and among those Σ |W − A|.

    W and A are the running sums of w and of `relaxed`, which must itself keep the limit. For a fixed θ the
    constraints are those of a network flow. So HiGHS need not branch, some θ < 1 is feasible, and each W is A rounded
    down or up. The least θ is then one of the distances from an A to those two, and bisection finds it exactly.
    """
    deadline, rounded = time.perf_counter() + seconds, np.zeros(relaxed.shape)
    used = relaxed.sum(axis=0) > 0
    sums = np.cumsum(relaxed[:, used], axis=0).round(_DIGITS)
    above = (sums - np.floor(sums)).round(_DIGITS).ravel()
    if not above.size:
        return rounded
    below, floor, steps = (1 - above).round(_DIGITS), np.floor(sums).ravel(), changes(*sums.shape)
    rows = sparse.vstack(
        [steps, -steps, interval_sums(len(sums), sums.shape[1], int(used[:counted].sum())) @ steps], format="csr"
    )
    most = np.repeat([1.0, 0.0, sums.shape[1] if limit is None else limit], [sums.size, sums.size, len(sums)])

    def within(theta: float) -> bool:
        program = IntegerProgram(below - above, rows, most, floor + (above > theta), floor + (below <= theta))
        if (found := program.solve(deadline - time.perf_counter())) is not None:
            rounded[:, used] = (steps @ found).reshape(sums.shape)
        return found is not None

    distances = np.unique([above, below])
    candidates = distances[distances >= np.minimum(above, below).max()]
    # The least candidate is often feasible. Otherwise the last feasible θ that bisection tries is the least.
    if not within(candidates[0]) and bisect.bisect_left(candidates, True, lo=1, key=within) == len(candidates):
        raise ValueError("the control to be rounded breaks the barrier limit")
    return rounded
