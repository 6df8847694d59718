"""How a problem, a result and a study show themselves in Jupyter."""

from collections.abc import Iterable

from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.result import Result
from tron_nlp.report.figures.public import plot_network
from tron_nlp.report.html import render
from tron_nlp.report.study.overview import overview
from tron_nlp.report.study.tables import Cell, Table
from tron_nlp.report.style import default_settings, figure_bytes
from tron_nlp.report.words import counted, headlines, time_text, timetable_columns
from tron_nlp.study.results_table import counts_text
from tron_nlp.study.stored import StudyResult

_MOST_ROWS = 20  # of a timetable or a route
_MOST_DRAWN_ROADS, _MOST_DRAWN_UPDATES = 5000, 10**8  # a picture, with its simulation, takes about a second
_DPI = 80


def notebook_html(shown: Problem | Result | StudyResult) -> str:
    if isinstance(shown, Problem):
        return _problem_view(shown)
    return _result_view(shown) if isinstance(shown, Result) else _study_view(shown)


def _view(title: str, paragraphs: Iterable[str], tables: Iterable[Table], picture: bytes = b"") -> str:
    return render("notebook.html", title=title, paragraphs=paragraphs, tables=tables, picture=picture)


def _problem_view(problem: Problem) -> str:
    goal, mesh = problem.goal, problem.mesh
    facts = {
        "Network": f"{counted(len(problem.roads), 'road')}, {counted(mesh.cells, 'cell')}",
        "Route": ", ".join(goal.route[:_MOST_ROWS]) + ", …" * (len(goal.route) > _MOST_ROWS) or "not chosen",
        "Horizon": f"{time_text(problem, goal.horizon)}, in {counted(mesh.intervals, 'control interval')}",
        "Barriers at once": "no limit" if goal.max_barriers is None else f"at most {goal.max_barriers}",
    }
    return _view(problem.name, [problem.description], [_table([], facts.items())], _picture(problem, problem))


def _result_view(result: Result) -> str:
    problem, timetable = result.problem, result.timetable
    tables = [_table([], ((line.title, line.value, line.detail) for line in headlines(result)))]
    if timetable:
        columns = timetable_columns(problem, timetable[:_MOST_ROWS])
        rest = f"The first {_MOST_ROWS} of {len(timetable)} rows of the timetable." * (len(timetable) > _MOST_ROWS)
        tables.append(_table(list(columns), zip(*columns.values(), strict=True), rest))
    ending = f"{counted(result.iterations, 'iteration')} in {result.seconds:.2f} s. {result.message}"
    return _view(f"{result.method} on {problem.name}", [ending], tables, _picture(problem, result))


def _study_view(study: StudyResult) -> str:
    found = overview(study)
    paragraphs = study.description, f"{counts_text(study.runs)}. Stored in {study.folder}.", *found.notices
    return _view(study.name, paragraphs, found.tables)


def _table(header: list[str], rows: Iterable[Iterable[str]], caption: str = "") -> Table:
    cells = [[Cell(text) for text in row] for row in rows]
    return Table("", caption, header, cells, text_columns=len(cells[0]))


def _picture(problem: Problem, traffic: Problem | Result) -> bytes:
    if len(problem.roads) > _MOST_DRAWN_ROADS or problem.mesh.cells * problem.mesh.steps > _MOST_DRAWN_UPDATES:
        return b""
    with default_settings():
        return figure_bytes(plot_network(traffic), "png", _DPI)
