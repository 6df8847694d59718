"""From a study to its runs. Whatever can be checked without running a user's code is checked here."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tron_nlp.files.errors import InputError, located, shown, unknown
from tron_nlp.files.schema import SmoothingWidth, checked
from tron_nlp.methods.registry import INITIAL_CONTROL, configure, options_of
from tron_nlp.study.case_entries import START, Case, cases_of, collection_cases, count_cases
from tron_nlp.study.environment import code_versions
from tron_nlp.study.job import SMOOTHING, Job
from tron_nlp.study.solver_entries import Entrant, entrants_of
from tron_nlp.study.starts import OWN, Start, given_start, is_local, shared_start, unset_start
from tron_nlp.study.study import RUNS, Known, Source, Study

_GRACE_SECONDS = 5.0  # for an evaluation that is under way at the time limit
_GRACE_SHARE = 0.25  # of the time limit, for the scoring that a solve's clock excuses


@dataclass(frozen=True, eq=False)
class ScheduledRun:
    case: str
    solver: str
    job: Job
    known: Known | None


def schedule(source: Source) -> list[ScheduledRun]:
    """Every run, in the order of the study: by case, then solver, then seed."""
    study = source.study
    with located(source.path) if source.path else nullcontext():
        solvers: list[Entrant] = []
        for number, entry in enumerate(study.solvers, 1):
            with located(f"solver {number}"):
                solvers += entrants_of(entry, source.folder)
        runs_per_case = sum(len(solver.entry.seeds or study.seeds) for solver in solvers)
        RUNS.check(runs_per_case * count_cases(study))
        cases: list[Case] = []
        for number, entry in enumerate(study.cases, 1):
            with located(f"case {number}"):
                cases += cases_of(entry, study, source.folder)
        cases += collection_cases(study, source.folder)
        _check_labels(study, [case.label for case in cases], [solver.label for solver in solvers])
        return [run for case in cases for run in _runs(study, case, solvers, source.folder)]


def _check_labels(study: Study, cases: list[str], solvers: list[str]) -> None:
    for kind, labels in ("case", cases), ("solver", solvers + [reference.label for reference in study.references]):
        label, count = Counter(labels).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} {kind}s are called {shown(label)}; give each its own `label`")
    for reference in study.references:
        for case in {**reference.route_cost, **reference.peak_barriers}.keys() - cases:
            raise InputError(f"reference {shown(reference.label)}: {unknown('case', case, cases)}")


def _runs(study: Study, case: Case, solvers: list[Entrant], folder: Path) -> Iterator[ScheduledRun]:
    shared = cache(lambda seed: shared_start(case.problem, case.options[START], folder, seed))
    for solver in solvers:
        time_limit = solver.entry.time_limit or study.time_limit
        with located(f"solver {shown(solver.label)} on case {shown(case.label)}"):
            options = _options(case, solver)
            smoothing = _smoothing(case, solver, options)
            seeds = solver.entry.seeds or study.seeds
            starts = {seed: _start(case, solver, folder, shared, seed) for seed in seeds}
        for seed, start in starts.items():
            job = Job(
                case=case.text,
                method=solver.method,
                options=options | {INITIAL_CONTROL: start.control} if start else options,
                start=start.word if start else _unset_start(case, solver),
                smoothing=smoothing,
                seed=seed,
                time_limit=time_limit,
                max_evaluations=solver.entry.max_evaluations or study.max_evaluations,
                grace=_GRACE_SECONDS + _GRACE_SHARE * time_limit if study.grace is None else study.grace,
                memory_limit=study.memory_limit,
                threads=study.threads,
                versions=code_versions(),
                code=solver.code,
            )
            yield ScheduledRun(case.label, solver.label, job, case.known)


def _options(case: Case, solver: Entrant) -> dict[str, Any]:
    """As plain data. A start of None stays, since it overrules the one in the case."""
    options = {key: value for key, value in solver.defaults.items() if key not in case.options} | solver.options
    if options.get(INITIAL_CONTROL) is not None:
        del options[INITIAL_CONTROL]
    if START in case.options and solver.chooses_its_start:
        options[INITIAL_CONTROL] = None
    return dict(json.loads(json.dumps(options, default=_as_list)))


def _smoothing(case: Case, solver: Entrant, options: dict[str, Any]) -> float | None:
    """None for a built-in method that has no η, so that one run serves every value."""
    smoothing: float | None = checked(SMOOTHING, SmoothingWidth | None, case.options.get(SMOOTHING))
    takes_one = solver.code.root or SMOOTHING in options_of(configure(case.problem, solver.method, options)[0])
    return smoothing if takes_one else None


def _start(case: Case, solver: Entrant, folder: Path, shared: Callable[[int], Start], seed: int) -> Start | None:
    if START in case.options and solver.chooses_its_start:
        return None
    if START in case.options and is_local(solver.method):
        if solver.options.get(INITIAL_CONTROL) is not None:
            raise InputError(f"in format 2 the local methods share their starts; move {INITIAL_CONTROL} to `starts`")
        with located(START):
            return shared(seed)
    given = (case.options | solver.options).get(INITIAL_CONTROL)
    with located(INITIAL_CONTROL):
        return None if given is None else given_start(case.problem, given, folder)


def _unset_start(case: Case, solver: Entrant) -> str:
    if START in case.options and solver.chooses_its_start:
        return OWN
    ignores_the_case = INITIAL_CONTROL in solver.defaults | solver.options
    return unset_start(None if ignores_the_case else case.problem, solver.method)


def _as_list(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise InputError(f"an option must be a number, text, true or false, a list or a table, not {shown(value)}")
    return value.tolist()
