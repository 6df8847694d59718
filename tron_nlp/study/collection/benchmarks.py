"""The collection's problems with their records, and the file that holds those."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tron_nlp.files.errors import located
from tron_nlp.files.schema import Array, checked
from tron_nlp.files.text import read_stored_json
from tron_nlp.problem.problem import Problem
from tron_nlp.study.collection.problems import Kind, generate, select
from tron_nlp.study.study import Known

_FORMAT = 1
_DECIMALS = 6  # of a fractional control
_CLOSED_GAPS = {1: 1e-3, 2: 0.0}  # by version, as shares of the value with no barriers

Changes = Mapping[str, list[list[float]]]  # by column: pairs of an interval and the control from then on


@dataclass(frozen=True, kw_only=True)
class Benchmark(Known):
    """A problem of the collection, with its records. Values are vehicles, or seconds under the other aims.

    From version 2 on, `value` and `lower_bound` are for 0/1 plans. In version 1 they are for any control.

    Attributes:
        name: Its family, model, aim and size.
        version: Of the collection.
        value: The best known: the route cost, or under "soonest" the clear time.
        uncontrolled_value: The value with no barriers.
        lower_bound: No plan that keeps the barrier limit has a lower value.
        method: The one that found the best plan.
        fractional_value, fractional_method: The same for controls from 0 to 1, where one beats the best plan.
        problem, control, fractional_control: The case, and those controls.
    """

    uncontrolled_value: float
    fractional_method: str | None = None
    _kind: Kind = field(repr=False)
    _changes: Changes = field(repr=False, hash=False)
    _fractional_changes: Changes | None = field(default=None, repr=False, hash=False)

    def __post_init__(self) -> None:
        """The records are ours, and need no conversion."""

    @property
    def name(self) -> str:
        return self._kind.name

    @cached_property
    def problem(self) -> Problem:
        return generate(self._kind)

    @property
    def control(self) -> Array:
        return from_changes(self.problem, self._changes)

    @property
    def fractional_control(self) -> Array | None:
        return None if self._fractional_changes is None else from_changes(self.problem, self._fractional_changes)

    @property
    def solved(self) -> bool:
        """Whether the best value is proved. Version 1 allows a thousandth of the value with no barriers."""
        return self.value - self.lower_bound <= _CLOSED_GAPS[self.version] * self.uncontrolled_value


def load_collection(selection: str = "all") -> list[Benchmark]:
    """The problems of the benchmark collection, each with its best known control.

    Args:
        selection: Words that name a part, such as "v2 grid street tiny small", or problems' names. By default all of
            the latest version.
    """
    return benchmarks_of(*select(checked("selection", str, selection)))


def benchmarks_of(version: int, kinds: list[Kind]) -> list[Benchmark]:
    with located(path := records_file(version)):
        records = read_stored_json(path, _FORMAT)
    return [_benchmark(version, kind, **records[kind.name]) for kind in kinds]


def _benchmark(
    version: int, kind: Kind, control: Changes, fractional_control: Changes | None = None, **record: Any
) -> Benchmark:
    return Benchmark(version=version, _kind=kind, _changes=control, _fractional_changes=fractional_control, **record)


def records_file(version: int) -> Path:
    return Path(__file__).with_name(f"v{version}.json")


def records_text(records: Mapping[str, Mapping[str, object]]) -> str:
    """A line for each problem, so that a new record changes one line."""
    lines = (f'"{name}": {json.dumps(record, separators=(",", ":"))}' for name, record in records.items())
    return ",\n".join([f'{{"format": {_FORMAT}', *lines]) + "}\n"


def to_changes(problem: Problem, control: Array) -> Changes:
    """Rounded down, so that a control which keeps the barrier limit still does."""
    control = np.floor(np.round(control * 10**_DECIMALS, 1)) / 10**_DECIMALS
    changes = {}
    for index, column in enumerate(control.T):
        if column.any():
            starts = np.flatnonzero(np.diff(column, prepend=0)).tolist()
            changes[problem.columns[index].title] = [
                [start, int(column[start]) if column[start] in (0, 1) else column[start]] for start in starts
            ]
    return changes


def from_changes(problem: Problem, changes: Changes) -> Array:
    control = np.zeros(problem.control_shape)
    columns = {problem.columns[index].title: index for index in range(len(problem.columns))}
    for title, pairs in changes.items():
        for start, level in pairs:
            control[int(start) :, columns[title]] = level
    return control
