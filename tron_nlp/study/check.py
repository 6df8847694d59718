"""Checking stored results: simulate each control again, and compare with what was reported."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from tron_nlp.files.errors import InputError, located
from tron_nlp.files.schema import Array
from tron_nlp.files.storage import stored_path
from tron_nlp.files.table import read_table
from tron_nlp.files.text import PathLike
from tron_nlp.problem.control import is_binary, keeps_limit, peak_barriers
from tron_nlp.problem.crews import is_drivable
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.audit import dispatch_fault
from tron_nlp.protocol.result import Result, load_result
from tron_nlp.protocol.score import costs_agree
from tron_nlp.study.results_table import Run
from tron_nlp.study.stored import StudyResult, load_study, study_folder
from tron_nlp.sweep.simulation import simulate


class _Row(NamedTuple):
    """What results.csv says of a run."""

    route_cost: float | None
    keeps_limit: str


@dataclass(frozen=True)
class Verdict:
    """`fault` is empty where the reported figures hold. Both costs are None for a run that gave no control."""

    case: str
    solver: str
    seed: int | None
    reported: float | None
    simulated: float | None
    fault: str = ""
    unfinished: bool = False  # whether the study stopped before the run's end

    @property
    def holds(self) -> bool:
        return not self.fault


def check_study(folder: PathLike, *, progress: Callable[[int, int], None] | None = None) -> list[Verdict]:
    """A verdict on each run of a stored study, or on the one result of a result folder.

    Args:
        folder: A study's or a result's folder.
        progress: A function that is called with the runs done and their total. None by default.
    """
    if stored_path(folder, "result.json").exists():
        result = load_result(folder)
        simulated, fault = _examine(result.problem, result.control, result)
        fault = fault or dispatch_fault(result, folder)
        seed = result.settings.get("seed")
        return [Verdict(result.problem.name, result.method, seed, result.route_cost, simulated, fault)]
    folder = study_folder(folder)
    if not stored_path(folder, "study.json").exists():
        raise InputError(f"{folder}: found neither study.json nor result.json; give the folder of a study or a plan")
    study, rows = load_study(folder), _table_rows(folder)
    verdicts = []
    for run in study.runs:
        row = rows.pop((run.case, run.solver, run.seed), None)
        if run.key in study._pending and run.route_cost is not None:  # it ended after the table was written
            row = _Row(run.route_cost, str(run.keeps_limit).lower())
        verdicts.append(replace(_verdict(study, run, row), unfinished=run.unfinished))
        if progress:
            progress(len(verdicts), len(study.runs))
    return verdicts + [Verdict(*name, cost, None, "no stored run has this row") for name, (cost, _) in rows.items()]


def _table_rows(folder: PathLike) -> dict[tuple[str, str, int], _Row]:
    names = "case", "solver", "seed", "route_cost", "keeps_limit"
    rows = {}
    with located(path := stored_path(folder, "results.csv")):
        table = read_table(path, *names)
        case, solver, seed, cost, keeps = (table.column(name) or 0 for name in names)
        for row in table.rows:
            if (name := (row.cells[case], row.cells[solver], int(table.number(row, seed)))) in rows:
                raise InputError(f"line {row.line} repeats an earlier run")
            rows[name] = _Row(table.number(row, cost) if row.cells[cost] else None, row.cells[keeps].lower())
    return rows


def _verdict(study: StudyResult, run: Run, row: _Row | None) -> Verdict:
    name, (listed, keeps) = (run.case, run.solver, run.seed), row or (run.route_cost, "")
    try:
        control = study.control(run)
    except InputError as error:
        return Verdict(*name, listed, None, str(error))
    if control is None:
        return Verdict(*name, listed, None, "" if listed is None else "results.csv has a cost, but there is no control")
    simulated, fault = _examine(study.problem(run.case), control, run)
    if fault:
        return Verdict(*name, run.route_cost, simulated, fault)
    if listed is None or row is None:
        fault = "results.csv lacks this cost"
    elif not costs_agree(listed, simulated, run.uncontrolled_cost or 0):
        fault = "results.csv has another cost"
    elif keeps != str(run.keeps_limit).lower():
        fault = "results.csv is wrong on the barrier limit"
    return Verdict(*name, listed, simulated, fault)


def _examine(problem: Problem, control: Array, reported: Run | Result) -> tuple[float, str]:
    run, free = simulate(problem, control), simulate(problem).route_cost
    cost, value = run.route_cost, problem.aim.value(run.route_cost, run.clear_time, free)
    if not costs_agree(reported.route_cost or 0, cost, free):
        return cost, "the control gives another cost"
    if not costs_agree(reported.uncontrolled_cost or 0, free, free):
        return cost, "the case gives another cost with no barriers"
    if reported.keeps_limit and not is_drivable(problem, control):
        return cost, "the crews cannot drive the control"
    same_peak = math.isclose(reported.peak_barriers or 0, peak_barriers(problem, control))
    if not same_peak or reported.keeps_limit != (keeps_limit(problem, control) and is_drivable(problem, control)):
        return cost, "the control has another number of barriers"
    if isinstance(reported, Run) and not costs_agree(reported.value or 0, value, free):
        return cost, "the control gives another value"
    if isinstance(reported, Run) and reported.binary and not is_binary(control):
        return cost, "the control is not 0/1"
    return cost, ""
