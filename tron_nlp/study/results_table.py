"""A study's runs as the rows of `results.csv`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from tron_nlp.files.table import csv_text
from tron_nlp.study.record import Record

_FIRST_COLUMNS = ("case", "solver", "seed", "status", "route_cost", "seconds", "keeps_limit")
_LAST_COLUMNS = ("message", "method", "start", "options")
_NOT_COLUMNS = ("settings", "provenance", "libraries")


@dataclass(frozen=True, kw_only=True, repr=False)
class Run(Record):
    """A row of `results.csv`. Its files are in `runs/KEY`."""

    case: str
    solver: str
    seed: int
    key: str

    @property
    def method(self) -> str:
        return self.settings.method

    @property
    def start(self) -> str:
        return self.settings.start

    @property
    def options(self) -> Mapping[str, Any]:
        return self.settings.options

    @property
    def machine(self) -> str:
        """Empty for a run that never began."""
        return ", ".join(self.provenance[name] for name in ("processor", "system") if name in self.provenance)

    def __repr__(self) -> str:
        return f"<Run of {self.solver} on {self.case!r}, seed {self.seed}: {self.status}, route cost {self.route_cost}>"


_FIGURE_COLUMNS = [f.name for f in fields(Run) if f.name not in _FIRST_COLUMNS + _LAST_COLUMNS + _NOT_COLUMNS]
COLUMNS = (*_FIRST_COLUMNS, *_FIGURE_COLUMNS, *_LAST_COLUMNS)


def counts_text(runs: Sequence[Run]) -> str:
    unfinished = sum(run.unfinished for run in runs)
    return f"{len(runs)} runs, {sum(run.failed for run in runs)} failed" + f", {unfinished} unfinished" * bool(
        unfinished
    )


def results_text(runs: Sequence[Run]) -> str:
    def cell(run: Run, name: str) -> Any:
        return json.dumps(run.options) if name == "options" else getattr(run, name)

    return csv_text(COLUMNS, ([cell(run, name) for name in COLUMNS] for run in runs))
