"""Keeping the collection's records: each is what its stored control scores, and gives way only to a better one."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from tron_nlp.files.schema import Array
from tron_nlp.problem.control import as_control, is_binary, keeps_limit
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.score import costs_agree, score
from tron_nlp.study.collection.benchmarks import from_changes, to_changes
from tron_nlp.study.stored import StudyResult
from tron_nlp.study.value import value_of

NO_BARRIERS = "no barriers"
_LEAST_FRACTIONAL_GAIN = 1e-4  # of the best plan's value, for a record of its own


class Candidate(NamedTuple):
    method: str
    control: Array | None


def candidates(problem: Problem, study: StudyResult) -> Iterator[Candidate]:
    """The valid results of a study on this problem, the quickest first, since a tie goes to the earlier."""
    cases = {case for case in study.cases if study.problem(case).name == problem.name}
    for run in sorted((run for run in study.runs if run.case in cases), key=lambda run: run.seconds or 0):
        if run.keeps_limit and study.problem(run.case).control_shape == problem.control_shape:
            yield Candidate(run.method, study.control(run))


def best_record(problem: Problem, entrants: Iterable[Candidate], proved: float = -math.inf) -> dict[str, Any]:
    """The records of the best 0/1 plan and the best other control within the limit, each scored as it is stored.

    `proved` is a bound that `exact` has proved. A bound that only rounding keeps from the value becomes the value.
    """
    free = score(problem, None)
    uncontrolled = value_of(problem, None, free.uncontrolled_cost)
    best: dict[bool, dict[str, Any]] = {
        binary: {"value": uncontrolled, "method": NO_BARRIERS, "control": {}} for binary in (True, False)
    }
    for method, given in entrants:
        changes = to_changes(problem, as_control(problem, given))
        control = from_changes(problem, changes)
        value, binary = value_of(problem, control, free.uncontrolled_cost), is_binary(control)
        if keeps_limit(problem, control) and _beats(value, best[binary]["value"], uncontrolled):
            best[binary] = {"value": value, "method": method, "control": changes}
    plan, fractional, bound = best[True], best[False], max(free.lower_bound or 0, proved)
    if not _beats(bound, plan["value"], uncontrolled):
        bound = plan["value"]
    record = {"uncontrolled_value": uncontrolled, "lower_bound": bound, **plan}
    if fractional["value"] < plan["value"] * (1 - _LEAST_FRACTIONAL_GAIN):
        record |= {f"fractional_{key}": entry for key, entry in fractional.items()}
    return record


def _beats(value: float, other: float, uncontrolled: float) -> bool:
    return value < other and not costs_agree(value, other, uncontrolled)
