"""IPOPT on the full transcription, from a cold start."""

from dataclasses import dataclass, replace

from tron_nlp.files.docstrings import with_inherited_arguments
from tron_nlp.files.schema import Count
from tron_nlp.methods.ipopt import Ipopt
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task

_MIDDLE_ITERATIONS = 200


@with_inherited_arguments
@dataclass(frozen=True, kw_only=True)
class IpoptFull(Ipopt):
    """Every iteration has all states and controls as its variables: first on coarser meshes, then on the problem's.

    Args:
        starts: Above 1, the most starts that the first level tries. The default, 1, leaves that to `most_starts`.
        most_starts: 1 gives a single start. Default: from 2 on a large network to 8 on a small one.
    """

    starts: Count = 1
    most_starts: Count | None = None

    def solve(self, task: Task) -> Status:
        from tron_nlp.methods.nlp import continuation, meshes

        with task.deferring_interrupts():
            newton, last = self._in_full_space(task, free=True)
            starts = self.starts if self.starts > 1 else self.most_starts or newton.affordable_starts(task.problem)
            settings = replace(self, starts=starts)
            space = continuation.Space(newton, meshes.ladder, _MIDDLE_ITERATIONS)
            return continuation.solve(task, settings, space, None if last is newton else last)
