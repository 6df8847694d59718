"""Several runs of SUMO at once. One child loads libsumo, which takes as long as a small run, and is then copied."""

import mmap
import os
import pickle
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from tron_nlp.microsim.child import Answer, Line, Progress, report_failure, run_in_child
from tron_nlp.microsim.running import start_sumo

_PERCENT = 100


@dataclass
class _SharedLine(Line):
    """One job's line. All jobs share the memory of `percents`, so that each can tell the progress of all."""

    number: int = 0
    percents: Any = field(default_factory=bytearray)

    def beat(self, done: float) -> None:
        self.percents[self.number] = round(done * _PERCENT)
        super().beat(sum(self.percents[:]) / len(self.percents) / _PERCENT)


def run_side_by_side(
    work: Callable[..., Answer], jobs: Sequence[tuple[object, ...]], progress: Progress | None = None
) -> list[Answer]:
    """The value of `work(line, *job)` for each job. Where the system cannot copy a process, they take turns."""
    return run_in_child(_run_all, work, jobs, progress=progress) if jobs else []


def _run_all(line: Line, work: Callable[..., Answer], jobs: Sequence[tuple[object, ...]]) -> list[Answer]:
    start_sumo(line, 0.0)
    percents = mmap.mmap(-1, len(jobs))
    lines = [_SharedLine(line.stream, line.scratch / str(n), number=n, percents=percents) for n in range(len(jobs))]
    for own in lines:
        own.scratch.mkdir()
    if not hasattr(os, "fork"):
        return [work(own, *job) for own, job in zip(lines, jobs, strict=True)]
    most = (os.cpu_count() or 1) + 1  # so two cores share three seeds evenly
    copies: set[int] = set()
    try:
        for own, job in zip(lines, jobs, strict=True):
            if len(copies) == most:
                _wait_for_one(copies)
            if (copy := os.fork()) == 0:
                answer_and_exit(own, work, job)
            copies.add(copy)
        while copies:
            _wait_for_one(copies)
    finally:
        for copy in copies:
            os.kill(copy, signal.SIGKILL)
    return [pickle.loads((own.scratch / "answer").read_bytes()) for own in lines]


def answer_and_exit(line: Line, work: Callable[..., object], job: tuple[object, ...]) -> None:
    """In a forked copy: leave the value of `work(line, *job)` in the line's file `answer`."""
    try:
        (line.scratch / "answer").write_bytes(pickle.dumps(work(line, *job)))
        os._exit(0)
    except Exception as error:
        with suppress(OSError):
            report_failure(line, error)
    finally:
        os._exit(1)


def _wait_for_one(copies: set[int]) -> None:
    copy, ending = os.wait()
    copies.remove(copy)
    if status := os.waitstatus_to_exitcode(ending):
        raise ChildProcessError(f"it ended with status {status}")
