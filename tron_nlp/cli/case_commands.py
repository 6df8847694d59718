"""The commands that take one case: `cases`, `simulate` and `solve`."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from tron_nlp.cli.console import INTERRUPTED, NO_RESULT, Progress, complain, output_to_stderr, say, say_json, say_table
from tron_nlp.cli.options import Case, Figures, Json, MaxBarriers, Out, Seed, Settings, TimeLimit, load_with_settings
from tron_nlp.cli.summary import say_result
from tron_nlp.files.errors import InputError
from tron_nlp.files.storage import check_folder
from tron_nlp.methods.registry import METHODS
from tron_nlp.methods.solve import evaluate, shown_on, solve
from tron_nlp.problem.ampl_solution import solver_ending
from tron_nlp.problem.case_file import case_names, load_case
from tron_nlp.problem.control_file import load_control
from tron_nlp.protocol.result import RESULT_FILES, Result
from tron_nlp.protocol.status import Status
from tron_nlp.report.result.file_names import REPORT_FILES
from tron_nlp.report.words import counted, jam_warning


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
    method: Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(METHODS)}, or module:Class.")] = "auto",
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
    if ":" in method:
        sys.path.append(os.getcwd())
    with Progress() as progress, output_to_stderr():
        result = solve(problem, method, time_limit=time_limit, seed=seed, callback=shown_on(progress), **options)
    iterations = counted(result.iterations, "iteration")
    heading = f"{problem.name}, {result.method}: {result.status} after {iterations} and {result.seconds:.2f} s."
    heading += f" {result.message}"
    if result.status in (Status.FAILED, Status.OUT_OF_MEMORY) and not result.iterations:
        complain(heading)
        if as_json:
            say_json(result.summary())
        raise typer.Exit(NO_RESULT)
    _finish(result, heading, out, figures and result.status != Status.INTERRUPTED, as_json)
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
        if jam := jam_warning(result):
            complain(f"warning: {jam}")
    if out is not None:
        if figures:
            from tron_nlp.report import write_report

            write_report(result, out)
        if not as_json:
            say(f"\nSaved in {out}{replaced}" + (f"; open {out / 'report.html'}" if figures else ""))
