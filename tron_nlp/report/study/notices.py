"""What a reader must know before the tables: unfinished runs, unequal starts, limits or machines, and new records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from tron_nlp.report.study.standings import Contest
from tron_nlp.report.words import counted, ipopt_kinds
from tron_nlp.study.results_table import Run
from tron_nlp.study.starts import is_local
from tron_nlp.study.stored import StudyResult

_MOST_NAMED = 12  # cases in one notice


def finished_part(study: StudyResult) -> StudyResult:
    """The study with only the cases that every solver has finished. Nothing else is ranked."""
    unfinished = {run.case for run in study.runs if run.unfinished}
    return replace(study, runs=tuple(run for run in study.runs if run.case not in unfinished))


def notices(study: StudyResult, contests: Sequence[Contest]) -> Iterator[str]:
    if unfinished := [run for run in study.runs if run.unfinished]:
        ranked = f"The ranking takes only the {counted(len(contests), 'case')} that every solver has finished"
        yield (
            f"This study is unfinished: {len(unfinished)} of its {counted(len(study.runs), 'run')} did not end. "
            f"{ranked if contests else 'No case has been finished by every solver, so nothing is ranked'}. To resume, "
            "give the same tron-nlp compare command again, or call compare with the same study and folder."
        )
    if unequal := [f"{contest.case}: {starts}" for contest in contests if (starts := _unequal_starts(contest))]:
        yield (
            "The starts are unequal, so the ranking reflects them as well as the methods. "
            f"{_listed(unequal)} "
            "With format = 2 the local methods share one start, unless one is told to choose its own."
        )
    if len(limits := _solvers_by(study, _limits)) > 1:
        yield f"The limits are unequal, so the ranking reflects them as well as the methods: {'; '.join(limits)}."
    if len(machines := _solvers_by(study, lambda run: run.machine)) > 1:
        yield (
            f"The runs come from {len(machines)} machines, so solvers are compared by their costs and evaluations, "
            "and times only within a machine. A run that met its time limit would go further on a faster one. "
            f"The machines: {'; '.join(machines)}."
        )
    if kinds := ipopt_kinds(run.method for run in study.runs):
        yield kinds
    if records := [f"{c.case}: {', '.join(solvers)}" for c in contests if (solvers := c.record_breakers)]:
        yield f"New records, better than the collection's best known values. {_listed(records)}"


def _limits(run: Run) -> str:
    budget = run.settings.max_evaluations
    return f"{run.settings.time_limit:g} s" + (f" and {counted(budget, 'evaluation')}" if budget else "")


def _solvers_by(study: StudyResult, sort: Callable[[Run], str]) -> list[str]:
    solvers: dict[str, dict[str, None]] = {}
    for run in filter(sort, study.runs):
        solvers.setdefault(sort(run), {})[run.solver] = None
    return [f"{kind} for {', '.join(names)}" for kind, names in solvers.items()]


def _listed(items: Sequence[str]) -> str:
    more = f" And {counted(len(items) - _MOST_NAMED, 'more case')}." if len(items) > _MOST_NAMED else ""
    return " ".join(f"On {item}." for item in items[:_MOST_NAMED]) + more


def _unequal_starts(contest: Contest) -> str:
    solvers: dict[str, list[str]] = {}
    for standing in contest.standings:
        if is_local(standing.runs[0].method):
            solvers.setdefault(standing.start, []).append(standing.solver)
    if len(solvers) < 2:
        return ""
    return "; ".join(f"start {start} for {', '.join(names)}" for start, names in solvers.items())
