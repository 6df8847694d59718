"""IPOPT on the full transcription, from a cold start."""

from dataclasses import dataclass, replace
from typing import Annotated

from tron_nlp.files.docstrings import with_inherited_arguments
from tron_nlp.files.schema import Count, within
from tron_nlp.methods.ipopt import Ipopt
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task

_MIDDLE_ITERATIONS = 200


@with_inherited_arguments
@dataclass(frozen=True, kw_only=True)
class IpoptFull(Ipopt):
    """Every iteration has all states and controls as its variables: first on coarser meshes, then on the problem's.

    Args:
        starts: The most starts that the first level tries. Default: from 2 on a large network to 8 on a small one.
        max_iterations: IPOPT's `max_iter` in the last level. Default 1000.
    """

    starts: Count | None = None  # type: ignore[assignment]
    max_iterations: Annotated[int, within(1, 10**9, whole=True)] = 1000

    def solve(self, task: Task) -> Status:
        from tron_nlp.methods.nlp import continuation, meshes

        with task.deferring_interrupts():
            newton, last = self._in_full_space(task, free=True)
            settings = replace(self, starts=self.starts or newton.affordable_starts(task.problem))
            space = continuation.Space(newton, meshes.ladder, _MIDDLE_ITERATIONS)
            return continuation.solve(task, settings, space, None if last is newton else last)
