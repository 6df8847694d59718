"""What is known of one run, and the folder that stores it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from tron_nlp.problem.errors import InputError, located
from tron_nlp.problem.schema import Checked, as_table, check_format, from_table
from tron_nlp.problem.storage import stored_path, write_folder
from tron_nlp.problem.table import csv_text, read_table
from tron_nlp.problem.text import read_text
from tron_nlp.solvers.status import Status
from tron_nlp.solvers.task import Iterate

FORMAT = 1
FAILURES = frozenset({Status.FAILED, Status.CRASHED, Status.OUT_OF_MEMORY, Status.KILLED, Status.INTERRUPTED})
RUN_FILES = ("run.json", "history.csv", "control.csv", "log.txt")
T = TypeVar("T")


@dataclass(frozen=True)
class Step(Iterate):
    """A row of a run's history."""

    is_best: bool  # whether its control became the run's result


@dataclass(frozen=True)
class Effort(Checked):
    """How a run ended and what it took. Where the process died, `seconds` includes the set-up."""

    status: Status
    message: str
    seconds: float | None = None
    setup_seconds: float | None = None
    simulations: int | None = None
    gradients: int | None = None


@dataclass(frozen=True, kw_only=True)
class Record(Effort):
    """The score's figures are None where the run reported no control."""

    iterations: int | None = None
    route_cost: float | None = None
    vehicles_left: float | None = None
    objective: float | None = None
    uncontrolled_cost: float | None = None
    lambda_norm: float | None = None
    peak_barriers: float | None = None
    keeps_limit: bool | None = None
    switches: int | None = None
    clear_time: float | None = None
    vehicles_held_up: float | None = None
    memory: float | None = None  # MB
    settings: Mapping[str, Any] = field(default_factory=dict)  # the method, its options and the limits
    provenance: Mapping[str, str] = field(default_factory=dict)

    @property
    def failed(self) -> bool:
        return self.status in FAILURES


@dataclass(frozen=True)
class Outcome:
    """A record with the text of the files that go with it."""

    record: Record
    history: str = ""
    control: str = ""
    log: str = ""

    def save(self, folder: Path) -> None:
        texts = json_text(asdict(self.record)), self.history, self.control, self.log
        files = {name: text for name, text in zip(RUN_FILES, texts, strict=True) if text}
        write_folder(folder, files, drop_others=True)


def json_text(values: dict[str, Any]) -> str:
    return json.dumps({"format": FORMAT} | values, indent=1, ensure_ascii=False) + "\n"


def read_json(cls: type[T], folder: Path, name: str) -> T:
    with located(path := stored_path(folder, name)):
        text = read_text(path)
        try:
            stored = dict(as_table(json.loads(text)))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"not valid JSON: {error}") from None
        check_format(stored.pop("format", None), FORMAT)
        return from_table(cls, stored)


def history_text(history: list[Step]) -> str:
    rows = ((*astuple(step)[:-1], int(step.is_best)) for step in history)
    return csv_text([column.name for column in fields(Step)], rows)


def read_history(folder: Path) -> tuple[Step, ...]:
    types = get_type_hints(Step)
    with located(path := stored_path(folder, "history.csv")):
        table = read_table(path, *types)
        columns = [(table.column(name) or 0, kind) for name, kind in types.items()]
        return tuple(Step(*(kind(table.number(row, column)) for column, kind in columns)) for row in table.rows)
