"""One job in a process of its own, under a deadline and a memory cap that are kept from outside."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
import psutil

from tron_nlp.files.schema import Array, from_table
from tron_nlp.protocol.status import Status
from tron_nlp.study.job import Job
from tron_nlp.study.record import SENT_TYPES, Effort, Step

INSIDE_RUN = "TRON_NLP_INSIDE_RUN"
_THREAD_VARIABLES = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")]
_THREAD_VARIABLES += ["VECLIB_MAXIMUM_THREADS", "TRON_NLP_THREADS"]
_START = "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; from tron_nlp.study.child import main; main()"
# Its input closes when this process dies, however that happens. A thread of the run could be starved by C code.
_WATCHDOG = "import os, sys; sys.stdin.read(); os.killpg(int(sys.argv[1]), 9)"
_POLL_SECONDS = 0.02  # a run can take only tens of MB in this time
_FAMILY_SECONDS = 0.5  # between listings of a run's processes, each of which reads the whole process table
_START_SECONDS = 120.0  # Python and the imports, on a busy network file system
_DRAIN_SECONDS = 5.0  # for the pipes, which a process that escaped the kill could hold open for ever
_LOG_END_BYTES = 2**15  # of each end of a long log
_KEPT_CONTROL_BYTES = 2**26  # bounds the study's memory, and the time to check a run's history
_FULL_HISTORY = 5000  # iterates; after them only the best so far and the last are kept


@dataclass
class Transcript:
    """What a run's process sent and printed, and how it ended. None of its costs is trusted yet."""

    shape: tuple[int, int]
    started: float | None = None
    built: float | None = None  # when the solver was, from which its deadline counts afresh
    options: dict[str, Any] = field(default_factory=dict)  # of the solver, once it is built
    modules: list[str] = field(default_factory=list)  # that the solver has imported
    history: list[Step] = field(default_factory=list)
    controls: list[tuple[Step, Array]] = field(default_factory=list)  # the first best ones that fit, and the latest
    linear_solver: str = ""
    ending: Effort | None = None
    log: bytes = b""
    memory: float = 0.0  # the most that was seen, in MB

    def read_messages(self, stream: IO[bytes]) -> None:
        size = 8 * self.shape[0] * self.shape[1]
        with (
            stream,
            suppress(ValueError, TypeError, LookupError, OverflowError),
        ):  # a kill can cut the last message short
            for line in stream:
                message = json.loads(line)
                if "started" in message:
                    self.started = self.started or time.monotonic()
                elif "options" in message:
                    self.options, self.built = dict(message["options"]), self.built or time.monotonic()
                elif "modules" in message:
                    self.modules = list(map(str, message["modules"]))
                elif "linear_solver" in message:
                    self.linear_solver = str(message["linear_solver"])
                elif "ending" in message:
                    self.ending = from_table(Effort, message["ending"])
                else:
                    step = Step(**{name: kind(message["iterate"][name]) for name, kind in SENT_TYPES.items()})
                    if step.is_best:
                        control = np.frombuffer(stream.read(size)).reshape(self.shape)
                        self.controls[_KEPT_CONTROL_BYTES // size :] = [(step, control)]
                    if len(self.history) > _FULL_HISTORY and not self.history[-1].is_best:
                        self.history.pop()
                    self.history.append(step)

    def read_log(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := os.read(stream.fileno(), 2**16):
                log = self.log + chunk
                if len(log) > 3 * _LOG_END_BYTES:
                    log = log[:_LOG_END_BYTES] + b"\n[...]\n" + log[-_LOG_END_BYTES:]
                self.log = log


def run_isolated(job: Job, shape: tuple[int, int], cancelled: Callable[[], bool]) -> Transcript:
    """Run the job until it ends or must be killed. Afterwards none of its processes is left."""
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(job.threads))
    environment |= {INSIDE_RUN: "1", "PYTHONHASHSEED": "0", "PYTHONIOENCODING": "utf-8"}
    pipe: Any = subprocess.PIPE
    command = [sys.executable, "-u", "-c", _START, *map(str, sys.path)]
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment, start_new_session=True)
    transcript, family, watchdog = Transcript(shape), [psutil.Process(process.pid)], None
    try:
        command = [sys.executable, "-I", "-S", "-c", _WATCHDOG, str(process.pid)]
        watchdog = subprocess.Popen(command, stdin=pipe, stderr=subprocess.DEVNULL, start_new_session=True)
        messages = _thread(transcript.read_messages, process.stdout)
        log = _thread(transcript.read_log, process.stderr)
        _thread(_send, process.stdin, job.to_json().encode())
        verdict = _watch(job, process, family, transcript, cancelled)
        elapsed = time.monotonic() - transcript.started if transcript.started else 0.0
    finally:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
        for member in family:  # some may have left the group
            with suppress(psutil.Error):
                member.kill()
        if watchdog is not None:
            watchdog.kill()
            watchdog.communicate()
        process.wait()
    messages.join(_DRAIN_SECONDS)
    log.join(_DRAIN_SECONDS)
    if transcript.ending is None:
        status, message = verdict or (Status.CRASHED, _cause_of_death(process.returncode))
        last = transcript.history[-1] if transcript.history else None
        simulations, gradients = (last.simulations, last.gradients) if last else (0, 0)
        transcript.ending = Effort(status, message, seconds=elapsed, simulations=simulations, gradients=gradients)
    return transcript


def _thread(function: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


def _send(stream: IO[bytes], content: bytes) -> None:
    with suppress(OSError), stream:
        stream.write(content)


def _watch(
    job: Job,
    process: "subprocess.Popen[bytes]",
    family: list[psutil.Process],
    transcript: Transcript,
    cancelled: Callable[[], bool],
) -> tuple[Status, str] | None:
    """Wait for the end, or return why the run must be killed."""
    launched = listed = time.monotonic()
    while process.poll() is None and transcript.ending is None:
        now, memory = time.monotonic(), 0.0
        if now - listed > _FAMILY_SECONDS:
            with suppress(psutil.Error):
                family[1:], listed = family[0].children(recursive=True), now
        for member in family:
            with suppress(psutil.Error):
                memory += member.memory_info().rss / 1e6
        transcript.memory = max(transcript.memory, memory)
        if memory > job.memory_limit:
            return Status.OUT_OF_MEMORY, f"The run took more than its memory_limit of {job.memory_limit:g} MB."
        if cancelled():
            return Status.INTERRUPTED, Status.INTERRUPTED.message
        if transcript.started is None and now - launched > _START_SECONDS:
            return Status.KILLED, f"The run's process did not start within {_START_SECONDS:g} s."
        if (since := transcript.built or transcript.started) and now - since > job.time_limit + job.grace:
            return Status.KILLED, f"Killed {job.grace:g} s after its time limit of {job.time_limit:g} s."
        time.sleep(_POLL_SECONDS)
    return None


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"The run's process exited with status {code} before the solve ended."
    hint = " The system may have run out of memory." if code == -signal.SIGKILL else ""
    return f"The run's process died of signal {-code} ({signal.strsignal(-code)}).{hint}"
