"""Relax, then round: Sager's combinatorial integral approximation, as Göttlich, Potschka and Ziegler use it."""

import math
from dataclasses import dataclass
from typing import Literal

from tron_nlp.files.docstrings import with_inherited_arguments
from tron_nlp.files.schema import Array, Fraction
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.methods.nlp.settings import NlpSettings
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Stop, Task


@with_inherited_arguments
@dataclass(frozen=True, kw_only=True)
class RelaxRound(NlpSettings):
    """Solve the smoothed NLP as `ipopt-reduced` does, then find the nearest 0/1 control by MILP.

    Only 0/1 controls within the barrier limit are reported.

    Args:
        barrier_limit: Always "constraint", since the rounding can follow only a control that keeps the limit.
        rounding_share: The share of a time limit that is kept for the rounding. Default 0.2.
    """

    barrier_limit: Literal["constraint"] = "constraint"
    rounding_share: Fraction = 0.2

    def solve(self, task: Task) -> Status:
        Controls.of(task.problem, self.barrier_limit).check_size()
        with task.deferring_interrupts():
            with task.setting_up():
                from tron_nlp.methods.binary.rounding import integral_approximation, sum_up_rounding

            limit, counted = task.problem.goal.max_barriers, len(task.problem.roads)
            task.report(sum_up_rounding(task.initial_control, limit, counted))
            status, relaxed, value = self._relax(task)
            task.report(sum_up_rounding(relaxed, limit, counted))  # at once, in case the MILP is cut short
            try:
                task.report(integral_approximation(relaxed, limit, task.time_left, counted))
            except TimeoutError:
                return Status.TIME_LIMIT
            task.message = f"{task.message or status.message} Before rounding, the objective was {value:.6g}."
            return status

    def _relax(self, task: Task) -> tuple[Status, Array, float]:
        """How the NLP ended, and its iterate of least objective on the exact model, with that objective."""
        with task.setting_up():
            from tron_nlp.methods.nlp import continuation

        reserve = self.rounding_share * task.time_left if math.isfinite(task.time_left) else 0.0
        best, least = task.initial_control, math.inf

        def follow(control: Array) -> None:
            nonlocal best, least
            if (value := task.objective.value(control)) < least:
                best, least = control, value
            if task.time_left < reserve:
                raise Stop(Status.TIME_LIMIT)

        try:
            status = continuation.solve(task, self, follow=follow)
        except Stop as stop:
            status = stop.status
        return status, best, least
