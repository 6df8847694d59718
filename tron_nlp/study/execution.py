"""Carrying out one job: isolate the solver, then have what it reported graded where it cannot reach."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import file_keys
from tron_nlp.methods.registry import INITIAL_CONTROL, configure, options_of
from tron_nlp.problem.control_file import control_text
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.provenance import plain
from tron_nlp.protocol.status import Status
from tron_nlp.study.environment import code_versions, machine
from tron_nlp.study.grading import grade
from tron_nlp.study.isolation import run_isolated
from tron_nlp.study.job import SMOOTHING, Job
from tron_nlp.study.libraries import library_versions
from tron_nlp.study.record import Record, Settings, StoredRun, history_text, one_line, printable
from tron_nlp.study.starts import OWN
from tron_nlp.sweep.objective import Objective

_LONGEST_MESSAGE = 500  # characters; the log has the rest
_ANY_SMOOTHING = 0.01  # one kernel serves every η above 0
_scoring = threading.Lock()  # CasADi, where it stands in for the compiled sweeps, serves one thread at a time


def without_result(job: Job, status: Status, message: str) -> StoredRun:
    return StoredRun(Record(status, _brief(message), settings=settings_of(job)))


def execute(job: Job, cancelled: Callable[[], bool]) -> StoredRun:
    """Whatever the solver does, this gives an outcome. `cancelled` is asked every moment whether to stop."""
    if code_versions()["source"] != job.versions["source"]:
        return without_result(job, Status.FAILED, "This worker has another version of tron-nlp than the study's.")
    problem = job.problem()
    with _scoring:
        scorer = Objective(problem, threads=1)  # this also compiles the kernels, which no run should pay for
        if job.method in ("auto", "exact") or job.code.root:
            scorer.route_costs(np.empty((0, *problem.control_shape)))
        if _smooths(job, problem):
            Objective(problem, _ANY_SMOOTHING, threads=1)
    transcript = run_isolated(job, problem.control_shape, cancelled)
    assert transcript.ending is not None
    libraries = library_versions(transcript.modules, job.code.root)
    tools = {f"linear solver of {job.method}": _brief(transcript.linear_solver)} if transcript.linear_solver else {}
    record = Record(
        **vars(replace(transcript.ending, message=_brief(transcript.ending.message))),
        memory=round(transcript.memory),
        settings=settings_of(job, transcript.options),
        provenance=libraries | code_versions() | machine() | {"backend": scorer.backend} | tools,
        libraries=libraries,
    )
    log = printable(transcript.log.decode(errors="replace"))
    try:
        with _scoring:
            record, history, control = grade(record, transcript, scorer)
    except InputError as error:
        if not (record.failed or record.unfinished):
            record = replace(record, status=Status.FAILED, message=f"The solver gave no valid control: {error}")
        return StoredRun(record, log=log)
    return StoredRun(record, history_text(history), control_text(problem, control), log)


def _brief(message: str) -> str:
    return one_line(message)[:_LONGEST_MESSAGE]


def _smooths(job: Job, problem: Problem) -> bool:
    options = job.options if job.code.root else options_of(configure(problem, job.method, job.options)[0])
    return bool(job.smoothing or options.get(SMOOTHING))


def settings_of(job: Job, in_force: Mapping[str, Any] | None = None) -> Settings:
    """`in_force` are the solver's options as its process gave them. Without them, those that the job gives."""
    options = dict(in_force or plain({key: value for key, value in job.options.items() if key != INITIAL_CONTROL}))
    if (start := job.options.get(INITIAL_CONTROL)) is not None:
        options[INITIAL_CONTROL] = job.start if isinstance(start, list) else start
    elif job.start != OWN:
        options[INITIAL_CONTROL] = float(job.start)
    return replace(Settings(**{name: getattr(job, name) for name in file_keys(Settings)}), options=options)
