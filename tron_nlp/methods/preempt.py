"""The baseline that towns use today."""

from dataclasses import dataclass

from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.schema import Checked, NonNegative
from tron_nlp.methods.passage.rules import NEAR, near
from tron_nlp.methods.search.plan import as_controls
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task


@dataclass(frozen=True, kw_only=True)
class Preempt(Checked):
    """Hold each signal on the route green from when the ambulance is near until it has passed.

    Args:
        distance: How near, in the case's unit of length. Default 200.
    """

    distance: NonNegative = NEAR

    def solve(self, task: Task) -> Status:
        problem = task.problem
        if not problem.signals.preempt:
            raise InputError(
                f'case {shown(problem.name)} allows no greens; they need aim = "arrival" and [signals] preempt = true'
            )
        task.report(0.0)
        plan = near(problem, self.distance)
        task.report(as_controls([plan], *problem.control_shape)[0], keep=True)
        task.message = "" if plan else "There is no signal on the route."
        return Status.CONVERGED
