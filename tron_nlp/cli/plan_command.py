"""`tron-nlp plan`: from a map or a scenario to the dispatcher's sheet."""

import inspect
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tron_nlp.cli.case_commands import exit_as, solved
from tron_nlp.cli.console import complain, say, say_json
from tron_nlp.cli.import_command import import_command, imported_from
from tron_nlp.cli.options import Json, Method, TimeLimit
from tron_nlp.cli.summary import mention_jams, say_result, solve_heading
from tron_nlp.files.schema import NonNegative, checked
from tron_nlp.protocol.result import Result
from tron_nlp.protocol.status import Status
from tron_nlp.report.result.file_names import PAGE, SHEET

if TYPE_CHECKING:
    from tron_nlp.importers import Imported

_NOTES_TO_SHOW = ("Warning", "The route's")  # of an import; the others are only stored


def plan_command(
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the sheet, the report and the case.")],
    method: Method = "auto",
    time_limit: TimeLimit = None,
    figures: Annotated[bool, typer.Option("--figures/--no-figures", help="Add figures and report.html.")] = True,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Plan an ambulance's way through a town: import a map, solve, and write the dispatcher's sheet."""
    from tron_nlp.report.planning import run_plan

    def announce(result: Result) -> None:
        if as_json:
            say_json(result.summary())
        else:
            say(solve_heading(result))
            say_result(result)
        mention_jams(result)

    checked("--time-limit", NonNegative | None, time_limit)
    solve_case = partial(solved, method=method, time_limit=time_limit, as_json=as_json)
    result = run_plan(_imported, options, solve_case, out, figures, announce)
    if not as_json:
        whole = f", and the whole report {out / PAGE}" * (figures and result.status != Status.INTERRUPTED)
        say(f"\nThe sheet is {out / SHEET}{whole}")
    exit_as(result)


def _imported(**options: Any) -> "Imported":
    imported = imported_from(**options)
    for note in imported.notes:
        if note.startswith(_NOTES_TO_SHOW):
            complain(note)
    return imported


def _with_the_imports_options() -> inspect.Signature:
    """Typer reads a command's options from its signature."""
    own, theirs = (dict(inspect.signature(command).parameters) for command in (plan_command, import_command))
    del own["options"], theirs["out"], theirs["force"]
    theirs["aim"] = theirs["aim"].replace(default="arrival")
    return inspect.Signature([*theirs.values(), *own.values()])


plan_command.__signature__ = _with_the_imports_options()  # type: ignore[attr-defined]
