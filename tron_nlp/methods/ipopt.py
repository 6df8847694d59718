"""IPOPT, or another of CasADi's NLP solvers, on the full transcription."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from tron_nlp.files.docstrings import with_inherited_arguments
from tron_nlp.files.schema import within
from tron_nlp.methods.nlp.settings import LinearSolver, NlpSettings
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task

if TYPE_CHECKING:
    from tron_nlp.methods.nlp.full import Newton
    from tron_nlp.methods.nlp.level import Method


@with_inherited_arguments
@dataclass(frozen=True, kw_only=True)
class Ipopt(NlpSettings):
    """IPOPT on the controls alone does most of the work, and the full transcription finishes or confirms it.

    Args:
        linear_solver: On the full transcription: "riccati", "mumps", or the default "auto": the quicker one.
        damping: What the scaled Hessian's diagonal gains for each state at a level's first iteration. It then
            follows the size of the defects. Default 0.005.
        solver: The CasADi plug-in of the last level. Default "ipopt".
        nlpsol: Its options for `casadi.nlpsol`. Default none.
    """

    linear_solver: LinearSolver = "auto"
    damping: Annotated[float, within(1e-12, 1e6)] = 5e-3
    solver: str = field(default="ipopt", metadata={"trusted": True})
    nlpsol: Mapping[str, Any] = field(default_factory=dict, metadata={"trusted": True})

    def solve(self, task: Task) -> Status:
        from tron_nlp.methods.nlp import continuation

        with task.deferring_interrupts():
            return continuation.solve(task, self, finish=self._in_full_space(task, free=False)[1])

    def _in_full_space(self, task: Task, *, free: bool) -> tuple["Newton", "Method"]:
        """How IPOPT solves a level there, and how the last level is solved."""
        from tron_nlp.methods.nlp import full, run

        with task.setting_up():
            run.check_options(self.solver, self.nlpsol, "nlpsol")
            nlpsol = self.nlpsol if self.solver == "ipopt" else {}
            newton = full.Newton.of(task, self.linear_solver, self.damping, self.ipopt, nlpsol)
        return newton, newton if self.solver == "ipopt" else full.Other(self.solver, free, self.nlpsol)
