"""Scoring what a run reported on the exact model, outside its process."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array, file_keys
from tron_nlp.problem.control import as_control, is_binary, keeps_limit, peak_barriers
from tron_nlp.problem.crews import is_drivable
from tron_nlp.protocol.score import costs_agree, graded
from tron_nlp.study.isolation import Transcript
from tron_nlp.study.record import SENT_TYPES, Record, Step
from tron_nlp.study.value import value_of
from tron_nlp.sweep.objective import Objective
from tron_nlp.sweep.penalties import staffing, variation
from tron_nlp.sweep.simulation import simulate

FALSE_CLAIM = "The solver claimed a false cost, so its history is dropped."


class Graded(NamedTuple):
    record: Record
    history: list[Step]
    control: Array


def grade(record: Record, transcript: Transcript, scorer: Objective) -> Graded:
    """The record with the score of the last best control. A history that does not hold is dropped."""
    if not transcript.controls:
        raise InputError("it reported none")
    problem, history = scorer.problem, transcript.history
    controls = [(step, as_control(problem, control)) for step, control in transcript.controls]
    best, control = controls[-1]
    figures = graded(uncontrolled := simulate(problem), control)
    free = figures.uncontrolled_cost

    def judged(step: Step, control: Array) -> Step:
        value = value_of(problem, control, free) if not problem.aim.ranks_by_cost else step.route_cost
        return replace(step, value=value, keeps_limit=keeps_limit(problem, control) and is_drivable(problem, control))

    record = replace(
        record,
        **{name: figure for name, figure in vars(figures).items() if name in file_keys(Record)},
        binary=is_binary(control),
        iterations=history[-1].iterate,
        value=problem.aim.value(figures.route_cost, figures.clear_time, free),
        uncontrolled_value=problem.aim.value(free, uncontrolled.clear_time, free),
    )
    if all(map(_is_finite, history)) and all(_holds(step, control, scorer, free) for step, control in controls):
        seen = {id(step): judged(step, control) for step, control in controls}
        return Graded(record, [seen.get(id(step), step) for step in history], control)
    true = {name: getattr(figures, name) for name in ("route_cost", "objective", "lambda_norm", "peak_barriers")}
    true |= {"staffing": staffing(problem, control), "variation": variation(problem, control)}
    spent: dict[str, Any] = {name: getattr(record, name) or 0 for name in ("seconds", "simulations", "gradients")}
    record = replace(record, message=f"{FALSE_CLAIM} {record.message}")
    return Graded(record, [judged(replace(best, **true, **spent), control)], control)


def _is_finite(step: Step) -> bool:
    """A solver's own ‖Λ‖ need not be."""
    return all(math.isfinite(getattr(step, name)) for name in SENT_TYPES if name != "lambda_norm")


def _holds(step: Step, control: Array, scorer: Objective, scale: float) -> bool:
    same_cost = costs_agree(step.route_cost, scorer.route_cost(control), scale)
    return same_cost and math.isclose(step.peak_barriers, peak_barriers(scorer.problem, control))
