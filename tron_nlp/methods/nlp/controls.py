"""The controls as variables of an NLP, and the barrier limit on them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array
from tron_nlp.model.systems import system_of
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.sections import Penalties

BarrierLimit = Literal["auto", "penalty", "constraint"]


def variable_count(problem: Problem) -> int:
    """That of the full transcription."""
    return problem.mesh.steps * system_of(problem).size + problem.mesh.intervals * int(problem.controlled.sum())


@dataclass(frozen=True)
class Controls:
    """The variables are the controlled columns, interval by interval."""

    problem: Problem
    penalties: Penalties  # those of the NLP, which a continuation changes
    constrained: bool  # whether Σu ≤ N_max is a hard constraint
    elastic: bool = False  # whether the staffing penalty is on a variable e, with Σu − e ≤ N_max. That has no kink

    @classmethod
    def of(cls, problem: Problem, barrier_limit: BarrierLimit) -> "Controls":
        penalties = problem.penalties
        if problem.goal.max_barriers is None:
            return cls(problem, penalties, False)
        if barrier_limit == "penalty" and not penalties.staffing:
            raise InputError('barrier_limit = "penalty" needs a weight: set `staffing` in [penalties]')
        return cls(problem, penalties, barrier_limit == "constraint" or not penalties.staffing)

    @property
    def counted(self) -> NDArray[np.bool_]:
        """For each variable of an interval, whether the limit counts it."""
        return self.problem.columns.counted[self.problem.controlled]

    @property
    def limited(self) -> bool:
        return self.problem.goal.max_barriers is not None and bool(self.counted.any())

    @property
    def penalised(self) -> bool:
        return self.limited and not self.constrained

    @property
    def width(self) -> int:
        return len(self.counted)

    @property
    def size(self) -> int:
        return self.problem.mesh.intervals * self.width

    @property
    def highest(self) -> Array:
        """The upper bound of each variable of an interval."""
        return np.where(self.counted & (self.constrained and self.problem.goal.max_barriers == 0), 0.0, 1.0)

    @property
    def limits(self) -> Array:
        """The upper bound of Σu in each interval, where that is a constraint."""
        rows = self.problem.mesh.intervals if self.limited and (self.constrained or self.elastic) else 0
        return np.full(rows, self.problem.goal.max_barriers or 0, float)

    @property
    def sums(self) -> Any:
        """The sparse matrix that gives Σu for each of the `limits`."""
        from scipy import sparse

        rows = sparse.eye(len(self.limits), self.problem.mesh.intervals)
        return sparse.kron(rows, self.counted[np.newaxis].astype(float), format="csr")

    def check_size(self) -> None:
        """Refuse an NLP that is too large even with the controls as its only variables."""
        replace(limits.NLP_VARIABLES, remedy="set a longer `control_interval` in [numerics]").check(self.size)

    def pack(self, control: Array) -> Array:
        return control[:, self.problem.controlled].ravel()

    def unpack(self, x: Array) -> Array:
        """The control whose variables come first in x."""
        control = np.zeros(self.problem.control_shape)
        control[:, self.problem.controlled] = x[: self.size].reshape(len(control), -1)
        return control

    def feasible(self, control: Array) -> Array:
        """The control clipped to [0, 1], with its barriers scaled down wherever they pass a hard limit."""
        clipped: Array = np.clip(control, 0, 1)
        if self.constrained:
            barriers, limit = self.problem.columns.barriers(clipped), self.problem.goal.max_barriers or 0
            totals = barriers.sum(axis=1)
            barriers[totals > limit] *= (limit / totals[totals > limit])[:, np.newaxis]
        return clipped
