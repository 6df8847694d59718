"""The report's tables, before they take any one format."""

import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from tron_nlp.files.table import csv_text
from tron_nlp.report.study.standings import ABOVE_LIMIT, FAILED, NEW_RECORD, Contest, Standing
from tron_nlp.study.profiles import MEASURES, SHORTEST_SECONDS, Traces, efforts
from tron_nlp.study.results_table import Run
from tron_nlp.study.stored import StudyResult

T = TypeVar("T")
_CASES_ACROSS = 6  # fits a page
_FIGURES = {
    "value": "cost",
    "seconds": "solve (s)",
    "setup_seconds": "set-up (s)",
    "iterations": "iterations",
    "simulations": "simulations",
    "gradients": "gradients",
    "lambda_norm": "‖Λ‖",
    "peak_barriers": "peak barriers",
    "switches": "switches",
}
_MARKS = {ABOVE_LIMIT: "More barriers than the limit allows.", FAILED: "A run failed.", NEW_RECORD: "A new record."}
_TIMED = (
    "Where the aim is the soonest clearing, the cost is the clear time; a route that is never clear counts as "
    "the horizon times (1 + route cost ÷ that with no barriers)."
)


@dataclass(frozen=True)
class Cell:
    text: str
    spread: str = ""
    marks: str = ""
    best: bool = False


@dataclass(frozen=True)
class Table:
    name: str  # of its file
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    text_columns: int = 1  # the rest hold numbers

    @property
    def note(self) -> str:
        """The caption, and the meaning of the marks that occur."""
        used = "".join(cell.marks for row in self.rows for cell in row)
        return " ".join([self.caption, *(f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in used)])


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return "–"
    if value == 0 or 1e-3 <= abs(value) < 1e9:
        return f"{value:.0f}" if abs(value) >= 10**digits - 0.5 else f"{value:.{digits}g}"
    mantissa, exponent = f"{value:.{digits - 2}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def file_stem(position: int, label: str) -> str:
    """A safe and distinct file name for a case."""
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    return "-".join([str(position), *re.findall(r"[a-z0-9]+", letters)])[:60]


def pages_of(items: Sequence[T], size: int) -> Iterator[tuple[str, Sequence[T]]]:
    """The items in groups, each with a suffix for its file's name."""
    for page, first in enumerate(range(0, len(items), size), 1):
        yield f"-{page}" if page > 1 else "", items[first : first + size]


def _cell(contest: Contest, standing: Standing, figure: str) -> Cell:
    is_cost = figure == "value"
    digits = 4 if is_cost else 3
    if figure == "peak_barriers" and standing.above_limit:  # 5.0003 must not pass for 5
        peak = max(run.peak_barriers or 0 for run in standing.runs)
        digits = next((more for more in range(digits, 12) if number(peak, more) != str(contest.max_barriers)), digits)
    median, low, high = (number(value, digits) for value in standing.spread(figure) or [None] * 3)
    cell = Cell(median, "" if low == high else f"[{low}, {high}]")
    return replace(cell, marks=standing.marks, best=standing.solver in contest.winners) if is_cost else cell


def summary_table(study: StudyResult, contests: Sequence[Contest], traces: Traces) -> Table:
    solved = [np.isfinite(efforts(traces, tau, MEASURES["evaluations"])).sum(axis=0) for tau in study.tolerances]
    rows, timed = [], len(study.machines) < 2
    for index, solver in enumerate(study.solvers):
        standings = [contest.standings[index] for contest in contests]
        runs = [run for standing in standings for run in standing.runs]
        times = [spread.median for standing in standings if (spread := standing.spread("seconds"))]
        counts = [(run.simulations or 0) + (run.gradients or 0) for run in runs if not run.failed]
        figures = [sum(solver in contest.winners for contest in contests), *(cases[index] for cases in solved)]
        figures += [_median(counts), *[_median(times)] * timed, len(runs)]
        figures += [sum(run.keeps_limit is False for run in runs), sum(run.failed for run in runs)]
        rows.append([Cell(solver), *(Cell(number(figure)) for figure in figures)])
    header = ["solver", "least cost", *(f"solved, τ = {tau:g}" for tau in study.tolerances)]
    caption = f"On how many cases, out of {len(contests)}, each solver has the least cost, ties included, or solves it."
    header += ["median evaluations", *["median solve (s)"] * timed, "runs", "above the limit", "failures"]
    return Table("summary", caption, header, rows)


def _median(values: Sequence[float]) -> float | None:
    return statistics.median(values) if values else None


def cost_tables(study: StudyResult, contests: Sequence[Contest]) -> Iterator[Table]:
    caption = (
        "Cost on the exact model: median over seeds, with [least, greatest]. The least valid one is bold, "
        "with any that differ from it by less than 1e-12 of the cost with no barriers."
    )
    for suffix, group in pages_of(contests, _CASES_ACROSS):
        rows = _across(group, "value")
        for reference in study.references:
            quoted = [next((q for q in contest.quoted if q.label == reference.label), None) for contest in group]
            cells = [Cell(number(q.cost, 4), marks=q.marks) if q else Cell(number(None)) for q in quoted]
            rows += [[Cell(reference.label), *cells]] * any(quoted)
        rows.append([Cell("no barriers"), *(Cell(number(contest.uncontrolled_cost, 4)) for contest in group)])
        yield Table(
            f"costs{suffix}", caption + _timed_note(group), ["solver", *(contest.case for contest in group)], rows
        )


def _timed_note(contests: Sequence[Contest]) -> str:
    return f" {_TIMED}" * any(contest.is_timed for contest in contests)


def time_tables(contests: Sequence[Contest], machines: Sequence[str]) -> Iterator[Table]:
    """Each machine has tables of its own."""
    caption = (
        "Seconds spent solving, without set-up and scoring: median over seeds, with [least, greatest]. "
        f"Times up to {SHORTEST_SECONDS:g} s are too short to compare, and count as ties."
    )
    for position, machine in enumerate(machines, 1):
        name, note = (f"seconds-machine-{position}", f" On {machine}.") if len(machines) > 1 else ("seconds", "")
        for suffix, group in pages_of([_on_machine(contest, machine) for contest in contests], _CASES_ACROSS):
            rows = [row for row in _across(group, "seconds") if any(cell.text != number(None) for cell in row[1:])]
            yield Table(f"{name}{suffix}", caption + note, ["solver", *(contest.case for contest in group)], rows)


def _on_machine(contest: Contest, machine: str) -> Contest:
    def own(standing: Standing) -> Standing:
        return replace(standing, traces=[trace for trace in standing.traces if trace.run.machine == machine])

    return replace(contest, standings=list(map(own, contest.standings)))


def _across(contests: Sequence[Contest], figure: str) -> list[list[Cell]]:
    return [
        [Cell(standing.solver), *(_cell(contest, contest.standings[index], figure) for contest in contests)]
        for index, standing in enumerate(contests[0].standings)
    ]


def case_table(position: int, contest: Contest, *, timed: bool) -> Table:
    rows, titles = [], {figure: title for figure, title in _FIGURES.items() if timed or "seconds" not in figure}
    for standing in contest.ranked:
        statuses = Counter(run.status.replace("_", " ") for run in standing.runs)
        ending = ", ".join(f"{count} {status}" if len(statuses) > 1 else status for status, count in statuses.items())
        figures = [_cell(contest, standing, figure) for figure in titles]
        rows.append(
            [
                Cell(standing.solver),
                Cell(ending),
                Cell(standing.start),
                *figures,
                Cell(f"{standing.failures}/{len(standing.runs)}"),
            ]
        )
    for quoted in contest.quoted:
        known = {"value": Cell(number(quoted.cost, 4), marks=quoted.marks)}
        known["peak_barriers"] = Cell(number(quoted.peak_barriers))
        figures = [known.get(figure, Cell(number(None))) for figure in (*titles, "failures")]
        rows.append([Cell(quoted.label), Cell("reference"), Cell(number(None)), *figures])
    limit = "no barrier limit" if contest.max_barriers is None else f"barrier limit {contest.max_barriers}"
    caption = (
        f"Solvers on {contest.case} ({limit}; cost with no barriers {number(contest.uncontrolled_cost, 4)}), "
        "best first: median over seeds, with [least, greatest]."
    )
    header = ["solver", "status", "start", *titles.values(), "failures"]
    return Table(
        f"case-{file_stem(position, contest.case)}", caption + _timed_note([contest]), header, rows, text_columns=3
    )


def failure_table(runs: Sequence[Run]) -> Table:
    rows = [[Cell(str(text)) for text in (run.case, run.solver, run.seed, run.status, run.message)] for run in runs]
    caption = "Runs that failed or claimed a false cost."
    return Table("failures", caption, ["case", "solver", "seed", "status", "message"], rows, text_columns=5)


def unfinished_table(runs: Sequence[Run]) -> Table:
    solvers: dict[str, dict[str, None]] = {}
    for run in runs:
        solvers.setdefault(run.case, {})[run.solver] = None
    rows = [[Cell(case), Cell(", ".join(names))] for case, names in solvers.items()]
    caption = "These cases are left out of every table and figure, since some of their runs did not end."
    return Table("unfinished", caption, ["case", "solvers yet to finish"], rows, text_columns=2)


def summary_csv(contests: Sequence[Contest]) -> str:
    """The figures of the tables, in full precision."""
    header = ["case", "solver", "rank", "runs", "failures", "above_limit"]
    figures = ["route_cost", *(figure for figure in _FIGURES if figure != "value"), "value"]
    header += [f"{figure}_{statistic}" for figure in figures for statistic in ("median", "min", "max")]
    header += ["start", "best_known", "gap", "new_record", "ratio", "machine"]
    rows = (
        [contest.case, standing.solver, rank, len(standing.runs), standing.failures, standing.above_limit]
        + [value for figure in figures for value in standing.spread(figure) or [None] * 3]
        + [standing.start, contest.record(binary=standing.is_binary), contest.gap(standing)]
        + [standing.solver in contest.record_breakers, contest.ratio(standing)]
        + ["; ".join(dict.fromkeys(run.machine for run in standing.runs))]
        for contest in contests
        for rank, standing in enumerate(contest.ranked, 1)
    )
    return csv_text(header, rows)
