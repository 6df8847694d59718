"""The choice between the two engines."""

import os
from contextlib import suppress
from typing import Literal

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Count, checked
from tron_nlp.model.systems import system_of
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.compiled import CompiledEngine, compile_for_search
from tron_nlp.sweep.compiler import CompileError
from tron_nlp.sweep.notice import notify_once
from tron_nlp.sweep.proof import sample_street_problem
from tron_nlp.sweep.stepping import Engine

Backend = Literal["auto", "compiled", "interpreted"]
_DEFAULT_MOST_THREADS = 8


def default_threads() -> int:
    """`TRON_NLP_THREADS`, else the processors that this process may use."""
    if setting := os.environ.get("TRON_NLP_THREADS"):
        return int(checked("TRON_NLP_THREADS", Count, setting))
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, _DEFAULT_MOST_THREADS)


def _backend_setting() -> Backend:
    backend: Backend = checked("TRON_NLP_BACKEND", Backend, os.environ.get("TRON_NLP_BACKEND") or "auto")
    return backend


def compile_streets_ahead(follows_ambulance: bool) -> None:
    """These libraries serve every map, so they can be built while one is read. A failure is the solve's to tell."""
    with suppress(CompileError, InputError):
        if _backend_setting() != "interpreted":
            compile_for_search(sample_street_problem(follows_ambulance), default_threads())


def make_engine(
    problem: Problem, smoothing: float = 0.0, backend: Backend = "auto", threads: int | None = None
) -> Engine:
    if backend == "auto":
        backend = _backend_setting()
    if backend != "interpreted":
        try:
            return CompiledEngine(system_of(problem), smoothing, threads or default_threads())
        except CompileError as error:
            if backend == "compiled":
                raise InputError(f"the compiled path was asked for, but {error}") from None
            notify_once(f"tron-nlp: {error}; running on CasADi alone, which is slower")
    from tron_nlp.sweep.interpreted import InterpretedEngine

    return InterpretedEngine(system_of(problem), smoothing)
