"""The command `replay`."""

from pathlib import Path
from typing import Annotated

import typer

from tron_nlp.cli.console import INTERRUPTED, Progress, say, say_json, say_table
from tron_nlp.cli.options import Json
from tron_nlp.cli.summary import mention_an_edited_timetable
from tron_nlp.files.storage import check_folder, stored_path, write_folder


def replay_command(
    folder: Annotated[Path, typer.Argument(metavar="RESULT", help="A result's folder.", show_default=False)],
    scenario: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .sumocfg; by default the import's, or one built to match the case."),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="How many of SUMO's seeds, none used by the import.")] = 5,
    at: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The start on the scenario's clock; by default the import's."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Play a plan in SUMO, beside doing nothing, a cordon, and signals that turn green for the ambulance."""
    from tron_nlp.microsim.replayed import REPLAY_FILE
    from tron_nlp.microsim.replaying import replay
    from tron_nlp.protocol.result import load_result
    from tron_nlp.report import write_report
    from tron_nlp.report.result import replay_section
    from tron_nlp.report.result.file_names import PAGE

    folder = folder.parent if folder.name == "result.json" else folder
    result = load_result(folder)
    mention_an_edited_timetable(result, folder)
    check_folder(folder, [REPLAY_FILE, replay_section.FIGURE])
    with Progress() as progress:
        found = replay(
            result, scenario, seeds=seeds, at=at, progress=lambda done: progress.show(f"SUMO: {done:.0%} replayed")
        )
    write_folder(folder, {REPLAY_FILE: found.text(), replay_section.FIGURE: replay_section.image(found)})
    if as_json:
        say_json(found.summary())
    else:
        say_table(replay_section.table(found))
        say("\n" + "\n".join(filter(None, (replay_section.verdict(found), replay_section.note(found)))))
    has_report = stored_path(folder, PAGE).is_file()
    if has_report:
        write_report(result, folder)
    if not as_json:
        say(f"Saved in {folder}; open {folder / (PAGE if has_report else replay_section.FIGURE)}")
    if found.interrupted:
        raise typer.Exit(INTERRUPTED)
