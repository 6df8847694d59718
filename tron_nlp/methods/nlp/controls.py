"""The controls as variables of an NLP, and the barrier limit on them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array
from tron_nlp.model.systems import system_of
from tron_nlp.problem.problem import Problem

BarrierLimit = Literal["auto", "penalty", "constraint"]


def variable_count(problem: Problem) -> int:
    """That of the full transcription."""
    return problem.mesh.steps * system_of(problem).size + problem.mesh.intervals * int(problem.controlled.sum())


@dataclass(frozen=True)
class Controls:
    """The variables are the controls of the controlled roads, interval by interval."""

    problem: Problem
    constrained: bool  # whether Σu ≤ N_max is a hard constraint

    @classmethod
    def of(cls, problem: Problem, barrier_limit: BarrierLimit) -> "Controls":
        if problem.goal.max_barriers is None:
            return cls(problem, False)
        if barrier_limit == "penalty" and not problem.penalties.staffing:
            raise InputError('barrier_limit = "penalty" needs a weight: set `staffing` in [penalties]')
        return cls(problem, barrier_limit == "constraint" or not problem.penalties.staffing)

    @property
    def size(self) -> int:
        return self.problem.mesh.intervals * int(self.problem.controlled.sum())

    @property
    def highest(self) -> float:
        """The upper bound of each variable."""
        return 0.0 if self.constrained and self.problem.goal.max_barriers == 0 else 1.0

    @property
    def limits(self) -> Array:
        """The upper bound of each row of `sums`."""
        return np.full(self.problem.mesh.intervals if self.constrained else 0, self.problem.goal.max_barriers, float)

    @property
    def sums(self) -> Any:
        """The sparse matrix that gives Σu in each interval. It has no rows unless `constrained`."""
        from scipy import sparse

        rows = sparse.eye(len(self.limits), self.problem.mesh.intervals)
        return sparse.kron(rows, np.ones((1, int(self.problem.controlled.sum()))), format="csr")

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
        """The control clipped to [0, 1], and scaled down wherever it passes a hard limit."""
        clipped: Array = np.clip(control, 0, 1)
        if self.constrained:
            totals = clipped.sum(axis=1)
            over = totals > self.limits
            clipped[over] *= (self.limits[over] / totals[over])[:, np.newaxis]
        return clipped
