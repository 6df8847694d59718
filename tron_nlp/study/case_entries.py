"""From a study's entries for cases to the problems that it runs."""

import inspect
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.schema import file_keys, match_keys
from tron_nlp.methods.registry import INITIAL_CONTROL, case_options
from tron_nlp.methods.solve import require_route
from tron_nlp.problem.case_file import case_text, load_case
from tron_nlp.problem.grid import street_grid
from tron_nlp.problem.problem import SETTINGS, Problem
from tron_nlp.study.collection.benchmarks import benchmarks_of
from tron_nlp.study.collection.problems import VERSIONS, Kind, select
from tron_nlp.study.grids import combinations, grid_size, tagged
from tron_nlp.study.job import SMOOTHING
from tron_nlp.study.study import CaseEntry, Known, Study, relative_path

START = "start"
_FOR_SOLVERS = SMOOTHING, INITIAL_CONTROL


@dataclass(frozen=True, eq=False)
class Case:
    label: str
    problem: Problem
    text: str
    options: dict[str, Any]  # the settings that reach the solvers; in format 2 the shared one is `start`
    known: Known | None = None


class _Base(NamedTuple):
    """A problem before the settings."""

    problem: Problem
    name: str
    tags: list[str]


def cases_of(entry: CaseEntry, study: Study, folder: Path) -> Iterator[Case]:
    for base in _bases(entry, folder):
        for settings, tags in combinations(_settings(entry.settings, study)):
            options = {key: settings.pop(key) for key in (*_FOR_SOLVERS, START) if key in settings}
            problem = base.problem.with_settings(**_with_nones(settings))
            require_route(problem)
            case_options(problem)
            yield Case(tagged(base.name, base.tags + tags), problem, case_text(problem), options)


def collection_cases(study: Study, folder: Path) -> Iterator[Case]:
    """A setting that changes a problem, other than its penalties, leaves it with no best known value."""
    for benchmark in benchmarks_of(*_selection(study)) if study.collection is not None else ():
        known = Known(**{key: getattr(benchmark, key) for key in file_keys(Known)})
        for case in cases_of(CaseEntry(case=benchmark.problem), study, folder):
            is_same = replace(case.problem, penalties=benchmark.problem.penalties) == benchmark.problem
            yield replace(case, known=known) if is_same else case


def _selection(study: Study) -> tuple[int, list[Kind]]:
    """A study from before format 3 that names no version goes on meaning the first."""
    return select(study.collection or "", VERSIONS[-1] if (study.format or 0) >= 3 else 1)


def count_cases(study: Study) -> int:
    from_collection = 0 if study.collection is None else len(_selection(study)[1])
    listed = sum(grid_size(entry.grid) * grid_size(_settings(entry.settings, study)) for entry in study.cases)
    return listed + from_collection * grid_size(_settings({}, study))


def _settings(own: Mapping[str, Any], study: Study) -> dict[str, Any]:
    known = (*SETTINGS, *_FOR_SOLVERS)
    settings = match_keys(study.settings, known, "case setting") | match_keys(own, known, "case setting")
    if study.shares_starts:
        settings[START] = settings.pop(INITIAL_CONTROL, study.starts or 0)
    return settings


def _with_nones(table: dict[str, Any]) -> dict[str, Any]:
    """TOML has no None, so the word stands for it."""
    return {key: None if str(value).strip().lower() == "none" else value for key, value in table.items()}


def _bases(entry: CaseEntry, folder: Path) -> Iterator[_Base]:
    if entry.grid is not None:
        known = inspect.signature(street_grid).parameters
        for arguments, tags in combinations(match_keys(entry.grid, known, "grid key")):
            problem = street_grid(**_with_nones(arguments))
            in_name = () if entry.label else ("rows=", "columns=", "seed=")
            yield _Base(problem, entry.label or problem.name, [tag for tag in tags if not tag.startswith(in_name)])
        return
    if isinstance(entry.case, Problem):
        problem = entry.case
    elif isinstance(entry.case, str | os.PathLike):
        path = relative_path(folder, entry.case)
        is_bare_word = isinstance(entry.case, str) and "/" not in entry.case and not path.suffix
        problem = load_case(entry.case if is_bare_word and not os.path.isfile(path) else path)
    else:
        raise InputError(f"expected a bundled case's name or a path, not {shown(entry.case)}")
    yield _Base(problem, entry.label or problem.name, [])
