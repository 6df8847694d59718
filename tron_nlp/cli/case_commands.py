"""The commands that take one case: `cases`, `simulate` and `solve`."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from tron_nlp.cli.console import INTERRUPTED, NO_RESULT, Progress, complain, output_to_stderr, say, say_json, say_table
from tron_nlp.cli.options import (
    Case,
    Figures,
    Json,
    MaxBarriers,
    Method,
    Out,
    Seed,
    Settings,
    TimeLimit,
    load_with_settings,
)
from tron_nlp.cli.summary import mention_jams, say_result, solve_heading
from tron_nlp.files.errors import InputError
from tron_nlp.files.storage import check_folder
from tron_nlp.methods.solve import evaluate, shown_on, solve
from tron_nlp.problem.ampl_solution import solver_ending
from tron_nlp.problem.case_file import case_names, load_case
from tron_nlp.problem.control_file import load_control
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.result import RESULT_FILES, Result
from tron_nlp.protocol.status import Status
from tron_nlp.report.result.file_names import REPORT_FILES


def cases_command() -> None:
    """List the bundled cases."""
    rows = [["case", "roads", "cells", "steps", "description"]]
    for problem in map(load_case, case_names()):
        sizes = len(problem.roads), problem.mesh.cells, problem.mesh.steps
        rows.append([problem.name, *map(str, sizes), problem.description])
    say_table(rows)


def simulate_command(
    case: Case,
    control: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A control file or a timetable; without it, no barriers.")
    ] = None,
    settings: Settings = None,
    out: Out = None,
    figures: Figures = True,
    as_json: Json = False,
) -> None:
    """Run the traffic under a control."""
    problem, others = load_with_settings(case, settings)
    problem = problem.with_settings(**others)  # there is no method to take them
    _check_out(out, figures)
    result = evaluate(problem, None if control is None else load_control(problem, control))
    heading = f"{problem.name}: {len(problem.roads)} roads, {problem.mesh.steps} steps"
    if control is not None and control.suffix.lower() == ".sol":
        result = replace(result, message=f"{result.message} {(ending := solver_ending(control).sentence)}")
        heading += f". {ending}"
    _finish(result, heading, out, figures, as_json)


def solve_command(
    case: Case,
    method: Method = "auto",
    max_barriers: MaxBarriers = None,
    crews: Annotated[int | None, typer.Option(metavar="N", help="Crews that must drive between the barriers.")] = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    settings: Settings = None,
    out: Out = None,
    figures: Figures = True,
    as_json: Json = False,
) -> None:
    """Find a barrier plan."""
    problem, options = load_with_settings(case, settings)
    if max_barriers is not None:
        problem = problem.with_settings(max_barriers=max_barriers)
    if crews is not None:
        if max_barriers not in (None, crews):
            raise InputError("--crews stands in place of --max-barriers; give one of them")
        problem = problem.with_settings(crews=crews)
    _check_out(out, figures)
    result = solved(problem, method, as_json, time_limit=time_limit, seed=seed, **options)
    _finish(result, solve_heading(result), out, figures and result.status != Status.INTERRUPTED, as_json)
    exit_as(result)


def solved(problem: Problem, /, method: str, as_json: bool, **options: Any) -> Result:
    """`solve`, with its progress shown. A solver that gives nothing ends the command."""
    if ":" in method:
        sys.path.append(os.getcwd())
    with Progress() as progress, output_to_stderr():
        result = solve(problem, method, callback=shown_on(progress), **options)
    if result.status in (Status.FAILED, Status.OUT_OF_MEMORY) and not result.iterations:
        complain(solve_heading(result))
        if as_json:
            say_json(result.summary())
        raise typer.Exit(NO_RESULT)
    return result


def exit_as(result: Result) -> None:
    if result.status == Status.INTERRUPTED:
        raise typer.Exit(INTERRUPTED)


def _check_out(out: Path | None, figures: bool) -> None:
    if out is not None:
        check_folder(out, [*RESULT_FILES, *(REPORT_FILES if figures else ())])


def _finish(result: Result, heading: str, out: Path | None, figures: bool, as_json: bool) -> None:
    """The summary comes even if the save fails, and the save even if the figures do."""
    replaced = ", in place of an earlier result" if out is not None and (out / "result.json").exists() else ""
    try:
        if out is not None:
            result.save(out)
    finally:
        if as_json:
            say_json(result.summary())
        else:
            say(heading)
            say_result(result)
        mention_jams(result)
    if out is not None:
        if figures:
            from tron_nlp.report import write_report

            write_report(result, out)
        if not as_json:
            say(f"\nSaved in {out}{replaced}" + (f"; open {out / 'report.html'}" if figures else ""))
