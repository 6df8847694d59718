"""The command `crews`."""

from typing import Annotated

import typer

from tron_nlp.cli.console import INTERRUPTED, complain, say, say_json, say_table
from tron_nlp.cli.options import Case, Json, Out, Seed, Settings, TimeLimit, load_with_settings
from tron_nlp.files.schema import Natural, checked
from tron_nlp.files.storage import check_folder, write_folder
from tron_nlp.files.table import csv_text
from tron_nlp.methods.crew_curve import MOST_CREWS, crew_curve, crews_needed
from tron_nlp.problem.aims.wording import number_text, vehicles_text
from tron_nlp.protocol.result import RESULT_FILES, Result
from tron_nlp.protocol.status import Status
from tron_nlp.report.words import time_text

_COLUMNS = ("max_barriers", "route_cost", "vehicles_left", "clear_time", "switches", "vehicles_held_up", "status")
_TRIP_COLUMNS = ("ambulance_time", "delay")


def crews_command(
    case: Case,
    max_barriers: Annotated[
        int | None, typer.Option(metavar="N", help="Try every limit up to N; by default, until there are enough.")
    ] = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """How many crews are needed? Find the best plan for each barrier limit."""
    problem, options = load_with_settings(case, settings)
    limits = None
    if max_barriers is not None:
        limits = range(min(checked("--max-barriers", Natural, max_barriers), int(problem.controlled.sum())) + 1)
    if out is not None:
        check_folder(out, ["crews.csv", "crews.png"])
        for limit in limits or range(MOST_CREWS + 1):
            check_folder(out / f"limit-{limit}", RESULT_FILES)

    def follow(result: Result) -> None:
        limit = result.problem.goal.max_barriers
        complain(f"limit {limit}: route cost {number_text(result.route_cost)}")
        if out is not None:
            result.save(out / f"limit-{limit}")

    results = crew_curve(problem, limits, time_limit=time_limit, seed=seed, callback=follow, **options)
    drives = problem.aim.follows_ambulance
    columns = _COLUMNS + _TRIP_COLUMNS * drives
    rows = [[result.problem.goal.max_barriers, *(getattr(result, name) for name in columns[1:])] for result in results]
    needed = crews_needed(results)
    interrupted = results[-1].status == Status.INTERRUPTED
    if as_json:
        say_json({"crews_needed": needed, "plans": [dict(zip(columns, row, strict=True)) for row in rows]})
    else:
        figures = ("drive", "delay") if drives else ("vehicles left", "route clear")
        say_table([("barriers", "route cost", *figures, "switches"), *map(_trip_row if drives else _row, results)])
        purpose = "to come within 1% of the best plan" if drives else "to clear the route"
        verdict = "No plan found clears the route." if needed is None else f"Crews needed {purpose}: {needed}."
        say(f"\nInterrupted at limit {rows[-1][0]}; higher ones were not tried." if interrupted else f"\n{verdict}")
    if out is not None:
        from tron_nlp.report import plot_crews
        from tron_nlp.report.style import figure_bytes

        write_folder(out, {"crews.csv": csv_text(columns, rows), "crews.png": figure_bytes(plot_crews(results), "png")})
        if not as_json:
            say(f"Saved in {out}; open {out / 'crews.png'}")
    if interrupted:
        raise typer.Exit(INTERRUPTED)


def _trip_row(result: Result) -> tuple[str, ...]:
    figures = number_text(result.route_cost), time_text(result.problem, result.ambulance_time or 0)
    return str(result.problem.goal.max_barriers), *figures, f"{result.delay:.1f}", str(result.switches)


def _row(result: Result) -> tuple[str, ...]:
    clear = "no" if result.clear_time is None else f"from {time_text(result.problem, result.clear_time)}"
    figures = number_text(result.route_cost), vehicles_text(result.vehicles_left)
    return str(result.problem.goal.max_barriers), *figures, clear, str(result.switches)
