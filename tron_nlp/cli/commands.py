"""The list of commands, and what their errors become. Commands import what they need when they run."""

import copy
import io
import logging
import sys
from typing import Annotated

import typer

from tron_nlp.cli.case_commands import cases_command, simulate_command, solve_command
from tron_nlp.cli.collection_command import collection_command
from tron_nlp.cli.console import BAD_INPUT, NO_RESULT, complain
from tron_nlp.cli.crews_command import crews_command
from tron_nlp.cli.export_command import export_command
from tron_nlp.cli.import_command import import_command
from tron_nlp.cli.plan_command import plan_command
from tron_nlp.cli.replay_command import replay_command
from tron_nlp.cli.report_command import report_command
from tron_nlp.cli.study_commands import check_command, compare_command
from tron_nlp.files.errors import InputError
from tron_nlp.files.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("plan")(plan_command)
app.command("cases")(cases_command)
app.command("simulate")(simulate_command)
app.command("solve")(solve_command)
app.command("crews")(crews_command)
app.command("import")(import_command)
app.command("replay")(replay_command)
app.command("export")(export_command)
app.command("compare")(compare_command)
app.command("collection")(collection_command)
app.command("check")(check_command)
app.command("report")(report_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Find which roads to shut and which signals to hold green, and when, to get an ambulance through traffic."""


def _with_only(names: list[str]) -> typer.Typer:
    """Typer takes a tenth of a second to prepare the options of all commands."""
    narrowed = copy.copy(app)
    narrowed.registered_commands = [command for command in app.registered_commands if command.name in names]
    return narrowed if narrowed.registered_commands else app


def run() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a terminal may lack a street name's letters
    progress = logging.getLogger("tron_nlp.progress")
    progress.addHandler(logging.StreamHandler())
    progress.setLevel(logging.INFO)
    try:
        _with_only(sys.argv[1:2])(prog_name="tron-nlp")
    except InputError as error:
        complain(f"error: {error}")
        sys.exit(BAD_INPUT)
    except MemoryError:
        complain("error: out of memory; use fewer cells, a shorter horizon or a smaller network")
        sys.exit(NO_RESULT)
