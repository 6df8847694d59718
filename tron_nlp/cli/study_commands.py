"""The commands for studies: `compare` and `check`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tron_nlp.cli.console import INTERRUPTED, NO_RESULT, Progress, complain, say, say_json, say_table
from tron_nlp.cli.options import Json
from tron_nlp.cli.summary import mention_an_edited_timetable
from tron_nlp.files.storage import stored_path
from tron_nlp.protocol.result import load_result

if TYPE_CHECKING:
    from tron_nlp.study.runner import Tally
    from tron_nlp.study.stored import StudyResult

_MOST_LINES = 20


def compare_command(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file.", show_default=False)],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The study's folder; by default STUDY without .toml.")
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="How many runs go at once on this machine.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
) -> None:
    """Run solvers on cases, and write a report. A second call runs only what is new or failed."""
    from tron_nlp.report.study import compare

    tallies: list[Tally] = []
    with Progress() as progress:

        def follow(tally: "Tally") -> None:
            tallies[:] = [tally]
            progress.show(tally.text)

        try:
            result = compare(study, out, jobs=jobs, scheduler=scheduler, progress=follow)
        except KeyboardInterrupt:
            complain("Stopped. The finished runs are stored; the same command goes on from there.")
            raise typer.Exit(INTERRUPTED) from None
    failed = sum(run.failed for run in result.runs)
    say(f"{result.name}: {len(result.runs)} runs, {tallies[0].reused} reused, {failed} failed")
    say_overview(result)
    say(f"\nSaved in {result.folder}; open {result.folder / 'report.html'}")
    if all(run.route_cost is None for run in result.runs):
        raise typer.Exit(NO_RESULT)


def say_overview(result: "StudyResult") -> None:
    from tron_nlp.report.study.overview import overview

    failed, found = [run for run in result.runs if run.failed], overview(result)
    for table in found.tables:
        say()
        say_table([table.header, *([cell.text for cell in row] for row in table.rows)], "  ")
        say(f"  {table.caption}")
    for notice in found.notices:
        say(f"\n{notice}")
    if failed:
        say()
        say_table(([f"{r.solver} on {r.case}, seed {r.seed}", r.status, r.message] for r in failed[:_MOST_LINES]), "  ")
    if len(failed) > _MOST_LINES:
        say(f"  and {len(failed) - _MOST_LINES} more, which results.csv lists")


def check_command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A study's or a result's folder.", show_default=False)],
    as_json: Json = False,
) -> None:
    """Simulate stored controls again, and say whether each reported cost holds."""
    from tron_nlp.study.check import check_study

    with Progress() as progress:
        verdicts = check_study(folder, progress=lambda done, total: progress.show(f"{done} of {total} runs checked"))
    if stored_path(folder, "result.json").is_file():
        mention_an_edited_timetable(load_result(folder), folder)
    faults = sum(not verdict.holds for verdict in verdicts)
    if as_json:
        say_json({"holds": not faults, "runs": [asdict(verdict) | {"holds": verdict.holds} for verdict in verdicts]})
    else:
        rows = [["case", "solver", "seed", "reported", "simulated", "verdict"]]
        for v in verdicts:
            costs = ("-" if cost is None else f"{cost:.10g}" for cost in (v.reported, v.simulated))
            word = f"DOES NOT HOLD: {v.fault}" if v.fault else "no control" if v.simulated is None else "holds"
            word = "unfinished" if v.unfinished and not v.fault else word
            rows.append([v.case, v.solver, "-" if v.seed is None else str(v.seed), *costs, word])
        say_table(rows)
        say(f"\nThe check fails for {faults} of {len(verdicts)}." if faults else "\nEvery reported cost holds.")
    if faults:
        raise typer.Exit(NO_RESULT)
