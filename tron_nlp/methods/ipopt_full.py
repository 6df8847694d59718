"""IPOPT on the full transcription, from a cold start."""

from dataclasses import dataclass
from typing import Annotated

from tron_nlp.files import limits
from tron_nlp.files.docstrings import with_inherited_arguments
from tron_nlp.files.schema import Count, within
from tron_nlp.methods.ipopt import Ipopt
from tron_nlp.methods.nlp.controls import variable_count
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task


@with_inherited_arguments
@dataclass(frozen=True, kw_only=True)
class IpoptFull(Ipopt):
    """Every iteration has all states and controls as its variables: first on coarser meshes, then on the problem's.

    Args:
        starts: How many starts the first level tries. Default 1, which is u = 0.5.
        damping: What the last level adds to the scaled Hessian's diagonal for each state. Less gives longer steps,
            which stray further from a true trajectory. Default 0.005.
    """

    starts: Count = 1
    damping: Annotated[float, within(1e-12, 1e6)] = 5e-3

    def solve(self, task: Task) -> Status:
        limits.NLP_VARIABLES.check(variable_count(task.problem))
        with task.deferring_interrupts():
            with task.setting_up():
                from tron_nlp.methods.nlp import continuation, full, full_continuation, run

                run.check_options(self.solver, self.nlpsol, "nlpsol")
            return continuation.solve(
                task,
                self,
                lambda level, start: full.solve(
                    full_continuation.damped(level, self.damping), start, self.solver, self.nlpsol
                ),
                approach=full_continuation.approach,
            )
