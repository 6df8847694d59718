"""The inside of a run's process: it reads a job, solves it, and sends each iterate out at once.

A message is a line of JSON. An iterate that is now the result is followed by its control, as doubles.
"""

import faulthandler
import inspect
import json
import logging
import os
import random
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array, file_keys
from tron_nlp.methods.registry import INITIAL_CONTROL, configure, options_of, solver_class
from tron_nlp.methods.solve import Terms, run_solver
from tron_nlp.protocol.ledger import Iterate
from tron_nlp.protocol.provenance import plain
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Solver
from tron_nlp.study.job import SMOOTHING, Job
from tron_nlp.study.libraries import loaded_libraries
from tron_nlp.study.record import FAILURES, Effort
from tron_nlp.study.user_code import make_importable

_log = logging.getLogger("tron_nlp")


class _Channel:
    """Takes over standard output, so that whatever a solver prints goes to the log."""

    def __init__(self) -> None:
        self._stream = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        self.reported = False

    def send(self, message: dict[str, Any], payload: bytes = b"") -> None:
        self._stream.write(json.dumps(message, default=float).encode() + b"\n" + payload)
        self._stream.flush()

    def send_iterate(self, iterate: Iterate, control: Array, is_best: bool) -> None:
        self.reported = True
        self.send({"iterate": vars(iterate) | {"is_best": bool(is_best)}}, control.tobytes() if is_best else b"")


def main() -> None:
    channel = _Channel()
    faulthandler.enable()
    _log.addHandler(logging.StreamHandler())
    _log.setLevel(logging.INFO)
    job = Job.from_json(sys.stdin.buffer.read())
    try:
        ending = _run(job, channel)
    except (InputError, MemoryError) as error:
        _log.exception("The solve could not go on")
        status = Status.OUT_OF_MEMORY if isinstance(error, MemoryError) else Status.FAILED
        ending = {"status": status, "message": str(error) or status.message}
    channel.send({"ending": ending})
    os._exit(0)  # a thread that the solver left behind must not keep the run alive


def _options_in_force(solver: Solver, given: dict[str, Any]) -> Any:
    """A dataclass's fields; else the constructor's defaults, and over them what it was given."""
    parameters = inspect.signature(type(solver)).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.default is not each.empty}
    return plain(options_of(solver) or defaults | {key: given[key] for key in given if key != INITIAL_CONTROL})


def _run(job: Job, channel: _Channel) -> dict[str, Any]:
    problem, options = job.problem(), dict(job.options)
    random.seed(job.seed)  # for a solver that draws from the global generators
    np.random.seed(job.seed % 2**32)
    make_importable(job.code)
    channel.send({"started": True})
    started, ours = time.perf_counter(), loaded_libraries()
    if job.smoothing is not None and SMOOTHING in inspect.signature(solver_class(job.method)).parameters:
        options.setdefault(SMOOTHING, job.smoothing)
    solver, start = configure(problem, job.method, options)
    channel.send({"options": _options_in_force(solver, options)})
    limits: dict[str, Any] = {name: getattr(job, name) for name in ("seed", "time_limit", "max_evaluations")}
    _send_modules(job, ours, channel)
    result = run_solver(
        problem, solver, start, {}, Terms(**limits, started=started, in_study=True), channel.send_iterate
    )
    _send_modules(job, ours, channel)
    channel.send({"linear_solver": result.versions.get("linear_solver", "")})
    if not channel.reported and result.status not in {*FAILURES, Status.INTERRUPTED}:
        channel.send_iterate(result.history[0], result.control, True)  # a limit came first, so the start stands
    ending = {name: getattr(result, name) for name in file_keys(Effort)}
    return ending | {"message": str(result.message)}


def _send_modules(job: Job, ours: set[str], channel: _Channel) -> None:
    """Those that a user's solver has imported. Its own text is stored whole."""
    if job.code.root:
        stored = set() if job.code.installed else {Path(file).parts[0].removesuffix(".py") for file in job.code.sources}
        channel.send({"modules": sorted(loaded_libraries() - ours - stored)})
