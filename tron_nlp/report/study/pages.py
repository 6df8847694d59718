"""The files of a study's report: one page, its Markdown twin, and every table and figure on its own."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

from tron_nlp.files.storage import write_folder
from tron_nlp.report.html import render
from tron_nlp.report.study import tables
from tron_nlp.report.study.chart import Chart
from tron_nlp.report.study.control_chart import control_chart
from tron_nlp.report.study.cost_charts import convergence_charts, cost_charts
from tron_nlp.report.study.gaps import gap_tables
from tron_nlp.report.study.markup import latex_table, markdown, markdown_block, markdown_table
from tron_nlp.report.study.notices import finished_part, notices
from tron_nlp.report.study.profile_charts import SOLVED, data_chart, performance_chart
from tron_nlp.report.study.provenance import provenance_table, solver_table
from tron_nlp.report.study.standings import Contest, contests, read_traces
from tron_nlp.report.study.tables import Table
from tron_nlp.report.style import default_settings, figure_bytes
from tron_nlp.study.grading import FALSE_CLAIM
from tron_nlp.study.profiles import Traces
from tron_nlp.study.results_table import results_text
from tron_nlp.study.stored import StudyResult

_MOST_CONTROL_FIGURES, _MOST_LOGS, _LOG_CHARACTERS = 36, 50, 4000  # these keep the page to a few MB
_DPI = 120


@dataclass(frozen=True)
class _Picture:
    """A chart once drawn. Only its files are kept, since figures take much memory."""

    name: str
    caption: str
    png: bytes
    pdf: bytes
    csv: str


@dataclass(frozen=True)
class _Section:
    title: str
    paragraphs: Iterable[str] = ()
    tables: Iterable[Table] = ()
    pictures: Iterable[_Picture] = ()


def _picture(chart: Chart) -> _Picture:
    png = figure_bytes(chart.figure, "png", _DPI)
    chart.figure.set_layout_engine("none")  # the layout is settled, and costs as much as the drawing
    return _Picture(chart.name, chart.caption, png, figure_bytes(chart.figure, "pdf"), chart.csv)


def _ranking_sections(
    study: StudyResult, traces: Traces, cases: list[Contest], progress: Callable[[int], None]
) -> Iterator[_Section]:
    counter = count(1)

    def drawn(*charts: Iterable[Chart | None]) -> list[_Picture]:
        pictures = []
        for chart in filter(None, chain(*charts)):
            pictures.append(_picture(chart))
            progress(next(counter))
        return pictures

    credits: dict[str, list[str]] = {}
    for reference in study.references:
        credits.setdefault(reference.credit, []).append(reference.label)
    quoted = [f"Quoted, not run ({'; '.join(labels)}): {credit}" for credit, labels in credits.items()]
    yield _Section("Summary", [SOLVED], [tables.summary_table(study, cases, traces)])
    if gaps := list(gap_tables(cases)):
        yield _Section("Gap to the records", tables=gaps)
    yield _Section("Cost", quoted, list(tables.cost_tables(study, cases)), drawn(cost_charts(study, cases)))
    yield _Section("Time", tables=list(tables.time_tables(cases, study.machines)))
    timed = len(study.machines) < 2
    convergence = (convergence_charts(study, cases, measure) for measure in (*["seconds"] * timed, "evaluations"))
    yield _Section("Convergence", pictures=drawn(*convergence))
    yield _Section("Profiles", pictures=drawn([performance_chart(study, traces), data_chart(study, traces)]))
    most = min(len(cases), _MOST_CONTROL_FIGURES)
    pictured = {1 + index * len(cases) // most for index in range(most)}  # evenly spread, so that no family lacks one
    for position, contest in enumerate(cases, 1):
        chart = control_chart(study, position, contest) if position in pictured else None
        table = tables.case_table(position, contest, timed=timed)
        yield _Section(f"Case {contest.case}", [_size(study, contest.case)], [table], drawn([chart]))


def write_pages(study: StudyResult, progress: Callable[[int], None]) -> Path:
    finished = finished_part(study)
    traces = read_traces(finished)
    cases = contests(finished, traces)
    with default_settings():
        sections = list(_ranking_sections(finished, traces, cases, progress)) if cases else []
    if unfinished := [run for run in study.runs if run.unfinished]:
        sections.insert(0, _Section("Unfinished", tables=[tables.unfinished_table(unfinished)]))
    if faulty := [run for run in study.runs if run.failed or run.message.startswith(FALSE_CLAIM)]:
        sections.append(_Section("Failures", tables=[tables.failure_table(faulty)]))
    files: dict[str, str | bytes] = {"tables/summary.csv": tables.summary_csv(cases)}
    for section in sections:
        files |= {f"tables/{table.name}.tex": latex_table(table) for table in section.tables}
        for picture in section.pictures:
            files |= {f"figures/{picture.name}.{kind}": getattr(picture, kind) for kind in ("png", "pdf", "csv")}
    sections.append(_Section("Provenance", tables=[provenance_table(study), solver_table(study)]))
    logs = [(run, log[-_LOG_CHARACTERS:]) for run in faulty[:_MOST_LOGS] if (log := study.log(run))]
    notes = list(notices(study, cases))
    files["report.html"] = render("study.html", study=study, notices=notes, sections=sections, logs=logs)
    files["report.md"] = "\n\n".join(_markdown_blocks(study, notes, sections)) + "\n"
    if study._pending:  # runs may have ended since the table was written
        files["results.csv"] = results_text(study.runs)
    write_folder(study.folder, files)
    return study.folder / "report.html"


def _size(study: StudyResult, case: str) -> str:
    problem = study.problem(case)
    mesh, credit = problem.mesh, f" {problem.map.credit}" * bool(problem.map.credit)
    return (
        f"Roads: {len(problem.roads)}. Cells: {mesh.cells}. Steps: {mesh.steps}. Cost: {problem.goal.measure}.{credit}"
    )


def _markdown_blocks(study: StudyResult, notes: list[str], sections: list[_Section]) -> Iterator[str]:
    yield f"# {markdown(study.name)}"
    if study.description:
        yield markdown(study.description)
    failed = sum(run.failed for run in study.runs)
    yield f"Cases: {len(study.cases)}. Solvers: {len(study.solvers)}. Runs: {len(study.runs)}. Failed: {failed}."
    yield from (f"> {markdown(note)}" for note in notes)
    measure = "seconds" if len(study.machines) < 2 else "evaluations"
    pictured = f"convergence-{measure}", "performance-profiles", "data-profiles"
    for section in sections:
        yield f"## {markdown(section.title)}"
        yield from map(markdown_table, section.tables)
        yield from map(markdown, section.paragraphs)
        for picture in section.pictures:
            if picture.name.startswith(pictured):
                yield f"![{picture.name.replace('-', ' ')}](figures/{picture.name}.png)\n\n{markdown(picture.caption)}"
    if study.text:
        yield "The study file:"
        yield markdown_block(study.text, "toml")
