"""A result in a few readable lines."""

from pathlib import Path

from tron_nlp.cli.console import complain, say, say_table
from tron_nlp.protocol.audit import timetable_note
from tron_nlp.protocol.result import Result
from tron_nlp.report.words import counted, headlines, jam_warning, summary_verdict, timetable_columns

_MOST_TIMETABLE_ROWS = 25


def solve_heading(result: Result) -> str:
    work = f"{counted(result.iterations, 'iteration')} and {result.seconds:.2f} s"
    return f"{result.problem.name}, {result.method}: {result.status} after {work}. {result.message}"


def say_result(result: Result) -> None:
    if verdict := summary_verdict(result):
        say(verdict)
    say_table(((line.title, f"{line.value} ({line.detail})") for line in headlines(result)), "  ")
    if rows := result.timetable:
        columns = timetable_columns(result.problem, rows[:_MOST_TIMETABLE_ROWS])
        say()
        say_table([list(columns), *zip(*columns.values(), strict=True)], "  ")
    if len(rows) > _MOST_TIMETABLE_ROWS:
        say(f"  and {len(rows) - _MOST_TIMETABLE_ROWS} more, which --out saves in timetable.csv")


def mention_jams(result: Result) -> None:
    if jam := jam_warning(result):
        complain(f"warning: {jam}")


def mention_an_edited_timetable(result: Result, folder: Path) -> None:
    if note := timetable_note(result, folder):
        complain(f"note: {note}")
