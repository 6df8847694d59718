"""What is known of one run, and the folder that stores it."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from tron_nlp.files.schema import Checked, from_table
from tron_nlp.files.storage import write_folder
from tron_nlp.files.table import Row, csv_text, parse_table
from tron_nlp.files.text import parse_stored_json
from tron_nlp.protocol.ledger import Iterate
from tron_nlp.protocol.status import Status

FORMAT = 3
FAILURES = frozenset({Status.FAILED, Status.CRASHED, Status.OUT_OF_MEMORY, Status.KILLED})
RUN_FILES = ("run.json", "history.csv", "control.csv", "log.txt")
T = TypeVar("T")


@dataclass(frozen=True)
class Step(Iterate):
    """A row of a run's history."""

    is_best: bool  # whether its control became the run's result
    value: float | None = None  # these two are the grader's, and None where it has not seen the control
    keeps_limit: bool | None = None


_GRADED = {"value": float, "keeps_limit": bool}
SENT_TYPES = {name: kind for name, kind in get_type_hints(Step).items() if name not in _GRADED}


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
class Settings(Checked):
    """What a run was asked to do, for the record."""

    method: str
    options: Mapping[str, Any]  # those in force, wherever they came from
    start: str = ""  # format 1 did not record it
    smoothing: float | None
    time_limit: float
    max_evaluations: int | None = None
    grace: float
    memory_limit: float
    threads: int
    source: str = ""  # the folder under `sources` that holds a user's solver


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
    ambulance_time: float | None = None
    lower_bound: float | None = None
    reliability: float | None = None
    value: float | None = None  # what the study ranks by
    uncontrolled_value: float | None = None
    binary: bool | None = None  # whether the control holds only 0 and 1
    memory: float | None = None  # MB
    settings: Settings
    provenance: Mapping[str, str] = field(default_factory=dict)
    libraries: Mapping[str, str] = field(default_factory=dict)  # the versions of those that the solver imported

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.value is None:  # format 1 had only the aim whose value is the route cost
            object.__setattr__(self, "value", self.route_cost)
            object.__setattr__(self, "uncontrolled_value", self.uncontrolled_cost)

    @property
    def unfinished(self) -> bool:
        """Whether the study stopped before the run's end, which is no fault of its solver."""
        return self.status == Status.INTERRUPTED

    @property
    def failed(self) -> bool:
        return self.status in FAILURES


@dataclass(frozen=True)
class StoredRun:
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


def parse_json(cls: type[T], text: str) -> T:
    return from_table(cls, parse_stored_json(text, FORMAT))


def history_text(history: Iterable[Step]) -> str:
    """A solver's own ‖Λ‖ may not be finite; its cell is then empty."""

    def cell(figure: float | None) -> float | None:
        return None if figure is None or not math.isfinite(figure) else figure + 0  # a truth value becomes 0 or 1

    return csv_text([*SENT_TYPES, *_GRADED], ([cell(figure) for figure in vars(step).values()] for step in history))


def parse_history(text: str) -> tuple[Step, ...]:
    table, kinds = parse_table(text, *SENT_TYPES), SENT_TYPES | _GRADED
    columns = {name: column for name in kinds if (column := table.column(name)) is not None}
    columns.setdefault("value", columns["route_cost"])  # as in format 1
    if_empty = {"lambda_norm": math.nan} | dict.fromkeys(_GRADED)

    def figure(row: Row, name: str) -> Any:
        if name in if_empty and not row.cells[columns[name]]:
            return if_empty[name]
        return kinds[name](table.number(row, columns[name]))

    return tuple(Step(**{name: figure(row, name) for name in columns}) for row in table.rows)


def printable(text: str) -> str:
    """Without the control characters that no text file should hold."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)


def one_line(text: str) -> str:
    return " ".join(printable(text).split())
