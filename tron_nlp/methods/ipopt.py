"""IPOPT, or another of CasADi's NLP solvers, on the full transcription."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from tron_nlp.files import limits
from tron_nlp.files.docstrings import with_inherited_arguments
from tron_nlp.methods.nlp.controls import variable_count
from tron_nlp.methods.nlp.settings import NlpSettings
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task


@with_inherited_arguments
@dataclass(frozen=True, kw_only=True)
class Ipopt(NlpSettings):
    """IPOPT on the controls alone does most of the work, and the full transcription finishes or confirms it.

    Args:
        solver: The CasADi plug-in of the last level. Default "ipopt".
        nlpsol: Its options for `casadi.nlpsol`. Default none.
    """

    solver: str = field(default="ipopt", metadata={"trusted": True})
    nlpsol: Mapping[str, Any] = field(default_factory=dict, metadata={"trusted": True})

    def solve(self, task: Task) -> Status:
        limits.NLP_VARIABLES.check(variable_count(task.problem))
        with task.deferring_interrupts():
            with task.setting_up():
                from tron_nlp.methods.nlp import continuation, full, run

                run.check_options(self.solver, self.nlpsol, "nlpsol")
            return continuation.solve(
                task, self, lambda level, start: full.solve(level, start, self.solver, self.nlpsol)
            )
