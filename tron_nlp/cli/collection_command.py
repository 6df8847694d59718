"""The command `collection`."""

from pathlib import Path
from typing import Annotated

import typer

from tron_nlp.cli.console import say, say_json, say_table
from tron_nlp.cli.options import Json
from tron_nlp.files.storage import write_folder
from tron_nlp.problem.case_file import case_text
from tron_nlp.problem.control_file import control_text

_FIGURES = "uncontrolled_value", "value", "lower_bound"


def collection_command(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[WORDS]", help="A part of it, such as: v2 grid street tiny.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write each problem as NAME.toml, and its best control as NAME.csv."),
    ] = None,
    as_json: Json = False,
) -> None:
    """List the benchmark collection's problems, with the best known value of each."""
    from tron_nlp.study.collection.benchmarks import load_collection

    benchmarks = load_collection(" ".join(words or ["all"]))
    if out is not None:
        cases = {f"{each.name}.toml": case_text(each.problem) for each in benchmarks}
        write_folder(out, cases | {f"{each.name}.csv": control_text(each.problem, each.control) for each in benchmarks})
    if as_json:
        keys = "name", *_FIGURES, "method", "solved", "fractional_value", "fractional_method"
        problems = [{key: getattr(each, key) for key in keys} for each in benchmarks]
        say_json({"version": benchmarks[0].version, "problems": problems})
        return
    rows = [["problem", "roads", "limit", "no barriers", "best known", "bound", "solved", "found by", "fractional"]]
    for each in benchmarks:
        sizes = str(len(each.problem.roads)), str(each.problem.goal.max_barriers or "-")
        figures = (f"{getattr(each, key):.4g}" for key in _FIGURES)
        fractional = "-" if each.fractional_value is None else f"{each.fractional_value:.4g}"
        rows.append([each.name, *sizes, *figures, "yes" if each.solved else "no", each.method, fractional])
    say_table(rows)
    say(f"\nVersion {benchmarks[0].version}. A value is vehicles on the route, or under the other aims seconds.")
    if out is not None:
        say(f"Saved in {out}")
