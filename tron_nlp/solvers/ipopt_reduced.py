"""IPOPT on the controls alone, with the adjoint gradient."""

from dataclasses import dataclass

from tron_nlp.solvers.nlp_settings import NlpSettings
from tron_nlp.solvers.status import Status
from tron_nlp.solvers.task import Task


@dataclass(frozen=True, kw_only=True)
class IpoptReduced(NlpSettings):
    """The densities come from a simulation, and the Hessian is IPOPT's L-BFGS estimate."""

    def solve(self, task: Task) -> Status:
        with task.deferring_interrupts():
            with task.setting_up():
                from tron_nlp.solvers import nlp_continuation, nlp_reduced

            return nlp_continuation.solve(task, self, nlp_reduced.solve)
