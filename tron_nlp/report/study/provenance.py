"""What a reader needs to repeat a study: the code, the machine and each solver's settings."""

import json
from collections.abc import Iterable, Sequence

from tron_nlp.methods.registry import INITIAL_CONTROL
from tron_nlp.report.study.tables import Cell, Table, number
from tron_nlp.study.results_table import Run
from tron_nlp.study.stored import StudyResult

_TITLES = {"source": "digest of its source", "backend": "sweeps"}


def _distinct(values: Iterable[object]) -> Cell:
    return Cell("; ".join(dict.fromkeys(map(str, values))))


def provenance_table(study: StudyResult) -> Table:
    """Runs that were reused, or that ran on several workers, can give a row several values."""
    rows = []
    for name in dict.fromkeys(name for run in study.runs for name in run.provenance):
        values = _distinct(run.provenance[name] for run in study.runs if name in run.provenance)
        rows.append([Cell(_TITLES.get(name, name)), values])
    for name, title in ("threads", "threads a run"), ("memory_limit", "memory limit (MB)"):
        rows.append([Cell(title), _distinct(number(getattr(run.settings, name)) for run in study.runs)])
    if study.known:
        rows.append([Cell("version of the collection"), _distinct(known.version for known in study.known.values())])
    return Table("provenance", "", ["item", "value"], rows, text_columns=2)


def solver_table(study: StudyResult) -> Table:
    rows = []
    for solver in study.solvers:
        runs = [run for run in study.runs if run.solver == solver]
        sources = [f"sources/{run.settings.source}" for run in runs if run.settings.source]
        libraries = [f"{name} {version}" for run in runs for name, version in run.libraries.items()]
        columns: list[Sequence[object]] = [
            [*(run.method for run in runs), *sources, *libraries],
            [", ".join(dict.fromkeys(str(run.seed) for run in runs))],
            [number(run.settings.time_limit) for run in runs],
            [run.settings.max_evaluations or number(None) for run in runs],
            [run.start for run in runs],
        ]
        rows.append([Cell(solver), *map(_distinct, columns), Cell(_options_text(runs))])
    caption = "The options in force. Where they differ by case, a bar parts the values, and results.csv has each run's."
    header = [
        "solver",
        "method, source and libraries",
        "seeds",
        "time limit (s)",
        "max_evaluations",
        "start",
        "options",
    ]
    return Table("solvers", caption, header, rows, text_columns=len(header))


def _options_text(runs: Sequence[Run]) -> str:
    values: dict[str, dict[str, None]] = {}
    for run in runs:
        for key, value in run.options.items():
            if key != INITIAL_CONTROL:
                values.setdefault(key, {})["unset" if value is None else json.dumps(value, ensure_ascii=False)] = None
    return ", ".join(f"{key} = {' | '.join(texts)}" for key, texts in values.items())
