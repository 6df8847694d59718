"""What a solve returns, and the folder that stores it."""

import json
from collections.abc import Mapping
from dataclasses import MISSING, astuple, dataclass, fields
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from tron_nlp.files.display import Displayed
from tron_nlp.files.docstrings import with_inherited_arguments
from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.schema import Array, checked
from tron_nlp.files.storage import stored_path, write_folder
from tron_nlp.files.table import csv_text, read_table
from tron_nlp.files.text import PathLike, read_stored_json
from tron_nlp.problem.case_file import case_text, load_case
from tron_nlp.problem.control_file import control_text, load_control
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.ledger import Iterate
from tron_nlp.protocol.score import Score
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.timetable import TimetableRow, timetable_rows, timetable_text

FORMAT = 1
RESULT_FILES = ("result.json", "case.toml", "control.csv", "last_control.csv", "history.csv", "timetable.csv")
_IN_OTHER_FILES = ("problem", "control", "last_control", "history")


@with_inherited_arguments
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Score, Displayed):
    """The best control of a solve with its score, how it was found, and the history.

    Args:
        method: The method's name.
        status: How the solve ended.
        message: What that means, in words.
        seconds: Spent solving; neither set-up nor scoring.
        setup_seconds: Spent building and compiling.
        simulations: Runs of the model, those of the gradients aside.
        gradients: Runs of the adjoint.
        best_iterate: The row of the history that `control` is.
        settings: The seed, the time limit and the options.
        versions: Of the software, and whether it ran compiled.
        problem: The case as solved.
        control: The best control, by control interval and road.
        last_control: The last one that the method reported.
        history: A row for each control that it reported.
    """

    method: str
    status: Status
    message: str
    seconds: float
    setup_seconds: float
    simulations: int
    gradients: int
    best_iterate: int
    settings: Mapping[str, Any]
    versions: Mapping[str, str]
    problem: Problem
    control: Array
    last_control: Array
    history: tuple[Iterate, ...]

    def __repr__(self) -> str:
        return f"<Result of {self.method} on {self.problem.name!r}: {self.status}, route cost {self.route_cost:.6g}>"

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    @property
    def timetable(self) -> list[TimetableRow]:
        """The closures in order of time, with the columns of `timetable.csv`."""
        return timetable_rows(self.problem, self.control)

    def summary(self) -> dict[str, Any]:
        """The figures of `result.json`."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name not in _IN_OTHER_FILES}
        return {"case": self.problem.name, "iterations": self.iterations} | values

    def save(self, folder: PathLike) -> None:
        """Write the result folder, all or nothing.

        Args:
            folder: It is made if need be. An earlier result there is replaced, with its report.
        """
        files = {
            "result.json": json.dumps({"format": FORMAT} | self.summary(), indent=2, ensure_ascii=False) + "\n",
            "case.toml": case_text(self.problem),
            "control.csv": control_text(self.problem, self.control),
            "history.csv": csv_text([field.name for field in fields(Iterate)], map(astuple, self.history)),
            "timetable.csv": timetable_text(self.timetable),
        }
        if not np.array_equal(self.control, self.last_control):
            files["last_control.csv"] = control_text(self.problem, self.last_control)
        write_folder(folder, files, drop_others=True)


def as_result(result: object) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"expected a Result, such as solve or load_result gives, not {shown(result)}")
    return result


def load_result(folder: PathLike) -> Result:
    """Open a folder that `Result.save` wrote.

    Args:
        folder: The folder, or its `result.json`.
    """
    if Path(folder).name == "result.json":
        folder = Path(folder).parent
    with located(path := stored_path(folder, "result.json")):
        values = _read_summary(path)
    problem = load_case(stored_path(folder, "case.toml"))
    control = last_control = load_control(problem, stored_path(folder, "control.csv"))
    if values["best_iterate"] != values.pop("iterations") and stored_path(folder, "last_control.csv").exists():
        last_control = load_control(problem, stored_path(folder, "last_control.csv"))
    with located(path := stored_path(folder, "history.csv")):
        history = _read_history(path)
    return Result(**values, problem=problem, control=control, last_control=last_control, history=history)


def _read_summary(path: Path) -> dict[str, Any]:
    stored = read_stored_json(path, FORMAT)
    types = {name: kind for name, kind in get_type_hints(Result).items() if name not in _IN_OTHER_FILES}
    stored = {field.name: field.default for field in fields(Result) if field.default is not MISSING} | stored
    if missing := [name for name in (*types, "iterations") if name not in stored]:
        raise InputError(f"the key {missing[0]!r} is missing")
    return {name: checked(name, kind, stored[name]) for name, kind in (types | {"iterations": int}).items()}


def _read_history(path: Path) -> tuple[Iterate, ...]:
    types = get_type_hints(Iterate)
    table = read_table(path, *types)
    if not table.rows:
        raise InputError("there are no rows below the header")
    columns = {name: table.column(name) or 0 for name in types}
    rows = ({name: types[name](table.number(row, column)) for name, column in columns.items()} for row in table.rows)
    return tuple(Iterate(**values) for values in rows)
