"""Where a run starts: the control that a study gives it, and the word for that in `results.csv`."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tron_nlp.files.errors import InputError, unknown
from tron_nlp.files.schema import Array
from tron_nlp.methods.registry import INITIAL_CONTROL, method_name
from tron_nlp.methods.solve import solve
from tron_nlp.problem.control import as_control, peak_barriers
from tron_nlp.problem.control_file import load_control
from tron_nlp.problem.problem import Problem
from tron_nlp.study.job import digest
from tron_nlp.study.study import relative_path

OWN, GIVEN = "own", "given-"
_NOT_LOCAL = ("auto", "cordon", "preempt", "exact")  # they build plans from the network, and improve no start
_CHOOSE_THEIR_OWN = (*_NOT_LOCAL, "ipopt", "ipopt-reduced", "ipopt-full", "relax-round")  # if given none; others take 0


@dataclass(frozen=True)
class Start:
    word: str
    control: float | list[list[float]]  # as values, since a worker may not see a file


def is_local(method: str) -> bool:
    """Whether a method's result depends on a start. A user's solver is taken to be local."""
    return method not in _NOT_LOCAL


def given_start(problem: Problem, given: Any, folder: Path) -> Start:
    """A start from a number, an array or a control file."""
    if isinstance(given, str | os.PathLike):
        control = load_control(problem, relative_path(folder, given))
    else:
        control = as_control(problem, given)
    if isinstance(given, int | float):
        return Start(f"{given:.12g}", float(given))
    return Start(f"{GIVEN}{digest(control.tobytes().hex())[:6]}", control.tolist())


def shared_start(problem: Problem, given: Any, folder: Path, seed: int) -> Start:
    """The same, or one of the words `case`, `cordon` and `random`."""
    word = given.strip().lower() if isinstance(given, str) else None
    if word == "case":
        return given_start(problem, _start_of_the_case(problem), folder)
    if word == "cordon":
        return Start(word, solve(problem, "cordon").control.tolist())
    if word == "random":
        return Start(word, _random_control(problem, seed).tolist())
    if word is not None and word.isalpha() and not os.path.lexists(relative_path(folder, given)):
        raise unknown("start", given, ("case", "cordon", "random"))
    return given_start(problem, given, folder)


def unset_start(problem: Problem | None, method: str) -> str:
    """The word for the start of a run that the study gives none. With no problem, the case has no say either."""
    if problem is not None and (number := _starts_in(problem).get(method)) is not None:
        return f"{number:.12g}"
    return OWN if method in _CHOOSE_THEIR_OWN else "0"


def _starts_in(problem: Problem) -> dict[str, float]:
    """By method, the starts in the case's `[solvers.NAME]`."""
    return {
        method_name(method): float(value)
        for method, options in problem.solvers.items()
        for key, value in options.items()
        if is_start_key(key)
    }


def is_start_key(key: str) -> bool:
    return key.strip().lower().replace("-", "_") == INITIAL_CONTROL


def _start_of_the_case(problem: Problem) -> float:
    if len(numbers := set(_starts_in(problem).values())) > 1:
        raise InputError(f"the case gives its methods different starts, {sorted(numbers)}; choose one")
    return next(iter(numbers), 0.0)


def _random_control(problem: Problem, seed: int) -> Array:
    """Uniform values, scaled down to the barrier limit."""
    control = as_control(problem, np.random.default_rng(seed).random(problem.control_shape))
    limit, peak = problem.goal.max_barriers, peak_barriers(problem, control)
    return control if limit is None or peak <= limit else control * (limit / peak)
