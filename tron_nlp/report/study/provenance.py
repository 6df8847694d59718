"""What a reader needs to repeat a study: the code, the machine and each solver's settings."""

import json
from collections.abc import Iterable

from tron_nlp.report.study.tables import Cell, Table, number
from tron_nlp.study.stored import StudyResult

_TITLES = {"source": "digest of its source", "backend": "sweeps"}


def _distinct(values: Iterable[object], separator: str = "; ") -> Cell:
    return Cell(separator.join(dict.fromkeys(map(str, values))))


def provenance_table(study: StudyResult) -> Table:
    """Runs that were reused, or that ran on several workers, can give a row several values."""
    rows = []
    for name in dict.fromkeys(name for run in study.runs for name in run.provenance):
        values = _distinct(run.provenance[name] for run in study.runs if name in run.provenance)
        rows.append([Cell(_TITLES.get(name, name)), values])
    for name, title in ("threads", "threads a run"), ("memory_limit", "memory limit (MB)"):
        rows.append([Cell(title), _distinct(number(getattr(run.settings, name)) for run in study.runs)])
    return Table("provenance", "", ["item", "value"], rows, text_columns=2)


def solver_table(study: StudyResult) -> Table:
    rows = []
    for solver in study.solvers:
        runs = [run for run in study.runs if run.solver == solver]
        options = (json.dumps(run.settings.options, ensure_ascii=False) for run in runs if run.settings.options)
        limits = (number(run.settings.time_limit) for run in runs)
        cells = _distinct(run.settings.method for run in runs), _distinct((run.seed for run in runs), ", ")
        rows.append([Cell(solver), *cells, _distinct(limits), _distinct(options)])
    caption = "A built-in method also takes the options that a case gives it."
    return Table("solvers", caption, ["solver", "method", "seeds", "time limit (s)", "options"], rows, text_columns=5)
