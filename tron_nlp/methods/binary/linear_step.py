"""The subproblem of sequential linear integer programming."""

import math

import numpy as np
from scipy import sparse

from tron_nlp.files.schema import Array
from tron_nlp.methods.binary.highs import IntegerProgram, changes, interval_sums


def linear_step(
    control: Array,
    gradient: Array,
    radius: int,
    limit: int | None,
    switch_cost: float,
    seconds: float = math.inf,
    counted: int | None = None,
) -> Array:
    """The 0/1 control w that minimises gradient · w + switch_cost × switches, with Σw ≤ `limit` in each interval.

    It differs from the 0/1 `control` in at most `radius` values. That L¹ distance is linear in w.
    The limit is on the first `counted` columns; by default on all.
    """
    # An entry is free if it is up, or if raising it can pay: by its own slope, or by joining two spans of its road.
    free = (control > 0) | (gradient < 0)
    used, step = np.asarray(free.any(axis=0)), np.zeros(control.shape)
    if not used.any():
        return step
    now, cost = control[:, used].ravel(), gradient[:, used].ravel()
    shape = len(control), int(used.sum())
    highest = np.ones(now.size) if switch_cost else free[:, used].ravel().astype(float)
    jumps = changes(*shape)[shape[1] if switch_cost else now.size :]
    count = jumps.shape[0]  # each jump gets a variable that bounds its size

    most_up = shape[1] if limit is None else limit
    own = sparse.vstack(
        [sparse.csr_matrix(1 - 2 * now), interval_sums(*shape, int(used[:counted].sum())), jumps, -jumps]
    )
    sizes = sparse.vstack([sparse.csr_matrix((1 + shape[0], count)), *[-sparse.eye(count)] * 2])
    found = IntegerProgram(
        cost=np.append(cost, np.full(count, switch_cost)),
        rows=sparse.hstack([own, sizes], format="csr"),
        most=np.concatenate([[radius - now.sum()], np.full(shape[0], most_up), np.zeros(2 * count)]),
        lowest=np.zeros(now.size + count),
        highest=np.append(highest, np.ones(count)),
    ).solve(seconds)
    assert found is not None  # the control itself is feasible
    step[:, used] = found[: now.size].reshape(shape)
    return step
