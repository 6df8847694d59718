"""How far each solver is from the best known values of the benchmark collection."""

import statistics
from collections.abc import Callable, Iterator, Sequence

from tron_nlp.report.study.standings import NEW_RECORD, Contest, Standing
from tron_nlp.report.study.tables import Cell, Table, number, pages_of

_CASES_DOWN = 20  # a page of LaTeX, even when cut in two
_AT_THE_BEST = 1e-3  # a gap up to this counts as none
_SUMMARY = (
    "The gap is the share of the record's gain that a solver misses, in percent: 0 at the record, and 100 at the "
    "cost with no barriers. The ratio is the cost divided by the record, and its mean is geometric. A solver whose "
    "plans are all 0/1 is set against the record for 0/1 plans, and any other against the best of all controls. "
    "In the means, a result above the barrier limit, a failure or a gap above 100 counts as no barriers."
)


def gap_tables(contests: Sequence[Contest]) -> Iterator[Table]:
    """The summary comes first. Nothing, if no case is from the collection."""
    known = [contest for contest in contests if contest.known]
    if not known:
        return
    solvers = [standing.solver for standing in known[0].standings]
    header = ["solver", "plans", "mean gap (%)", "mean ratio", f"gap up to {100 * _AT_THE_BEST:g}%", "new records"]
    rows = [_summary_row(known, index) for index in range(len(solvers))]
    yield Table("gaps-summary", _SUMMARY, header, rows, text_columns=2)
    header = ["case", "record", "bound", "fractional record", *solvers]
    for name, figure, text in ("gaps", "gap in percent", _gap_text), ("ratios", "ratio to its record", _ratio_text):
        for suffix, group in pages_of(known, _CASES_DOWN):
            caption = f"The records, the lower bound, and each solver's {figure}, from its median cost."
            yield Table(f"{name}{suffix}", caption, header, [_case_row(contest, text) for contest in group])


def _summary_row(contests: Sequence[Contest], index: int) -> list[Cell]:
    gaps, ratios, first = [], [], contests[0].standings[index]
    for contest in contests:
        standing, free = contest.standings[index], contest.uncontrolled_cost or 0
        cost = free if standing.marks else min(standing.cost, free)
        gaps.append(1.0 if standing.marks else contest.gap(standing, cost) or 0.0)
        ratios.append(contest.ratio(standing, cost))
    ratio = statistics.geometric_mean(known) if (known := list(filter(None, ratios))) else None
    records = sum(first.solver in contest.record_breakers for contest in contests)
    figures = _percent(statistics.mean(gaps)), number(ratio), str(sum(gap <= _AT_THE_BEST for gap in gaps)), records
    return [Cell(str(text)) for text in (first.solver, "0/1" if first.is_binary else "fractional", *figures)]


def _case_row(contest: Contest, text: Callable[[Contest, Standing], str]) -> list[Cell]:
    known = contest.known
    assert known is not None
    row = [Cell(contest.case), *(Cell(number(x, 4)) for x in (known.value, known.lower_bound, known.fractional_value))]
    for standing in contest.standings:
        marks = standing.marks + NEW_RECORD * (standing.solver in contest.record_breakers)
        row.append(Cell(text(contest, standing), marks=marks, best=standing.solver in contest.winners))
    return row


def _gap_text(contest: Contest, standing: Standing) -> str:
    gap = contest.gap(standing)
    return number(None) if gap is None else _percent(gap)


def _ratio_text(contest: Contest, standing: Standing) -> str:
    return number(contest.ratio(standing))


def _percent(share: float) -> str:
    return f"{round(100 * share, 1) + 0.0:.1f}"
