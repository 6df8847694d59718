"""The command `report`."""

from pathlib import Path
from typing import Annotated

import typer

from tron_nlp.cli.console import say
from tron_nlp.cli.study_commands import say_overview
from tron_nlp.cli.summary import mention_an_edited_timetable
from tron_nlp.files.errors import InputError
from tron_nlp.files.progress import Progress
from tron_nlp.files.storage import stored_path
from tron_nlp.protocol.result import load_result

_FOLDERS = "A result's or a study's folder; or several studies to join. \"published\" is our runs on the collection."


def report_command(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help=_FOLDERS, show_default=False)],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Join the studies into this folder.")] = None,
    compact: Annotated[bool, typer.Option("--compact", help="With --out: keep only what the report draws.")] = False,
) -> None:
    """Rebuild a folder's figures and report without solving, or make one report of several studies."""
    if out is None and (len(folders) > 1 or compact):
        raise InputError("give --out DIR, the folder for the joined study")
    if out is None:
        say(f"Open {_rebuilt(folders[0])}")
        return
    from tron_nlp.report.study import join_studies

    for folder in (folder for folder in folders if stored_path(folder, "result.json").is_file()):
        raise InputError(f"{folder}: this is one plan; --out takes studies, and a plan's report goes in its folder")
    with Progress() as line:
        joined = join_studies(folders, out, compact=compact, progress=lambda done: line.show(f"{done} figures drawn"))
    say(f"{joined.name}: {len(joined.runs)} runs")
    say_overview(joined)
    say(f"\nSaved in {out}; open {out / 'report.html'}")


def _rebuilt(folder: Path) -> Path:
    if stored_path(folder, "result.json").is_file():
        from tron_nlp.report import write_report

        mention_an_edited_timetable(result := load_result(folder), folder)
        return write_report(result, folder)
    from tron_nlp.report.study import write_study_report
    from tron_nlp.study.stored import PUBLISHED

    if stored_path(folder, "results.csv").is_file():
        return write_study_report(folder)
    if str(folder).lower() == PUBLISHED:
        raise InputError("give --out DIR, the folder for the report of the published runs")
    cause = "it holds neither result.json nor results.csv" if folder.is_dir() else "this is not a folder"
    raise InputError(f"{folder}: {cause}; give that of a study or of one plan, such as DIR/limit-2 from crews")
