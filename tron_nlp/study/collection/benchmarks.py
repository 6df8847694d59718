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
from tron_nlp.study.collection.problems import VERSION, Kind, generate, select
from tron_nlp.study.study import Known

RECORDS = Path(__file__).with_name(f"v{VERSION}.json")
_FORMAT = 1
_DECIMALS = 6  # of a fractional control
_CLOSED_GAP = 1e-3  # of the value with no barriers

Changes = Mapping[str, list[list[float]]]  # by road: pairs of an interval and the control from then on


@dataclass(frozen=True, kw_only=True)
class Benchmark(Known):
    """A problem of the collection, with its record. Values are vehicles, or seconds under the aim "soonest".

    Attributes:
        name: Its family, model, aim and size.
        version: Of the collection.
        value: The best known: the route cost, or under "soonest" the clear time.
        binary_value: The best known of a 0/1 plan.
        uncontrolled_value: The value with no barriers.
        lower_bound: No plan that keeps the barrier limit has a lower value.
        method: The one that found the best control.
        problem, control: The case, and that control.
    """

    uncontrolled_value: float
    _kind: Kind = field(repr=False)
    _changes: Changes = field(repr=False, hash=False)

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
    def solved(self) -> bool:
        """Whether the bound proves the best value, to a thousandth of the value with no barriers."""
        return self.value - self.lower_bound <= _CLOSED_GAP * self.uncontrolled_value


def load_collection(selection: str = "all") -> list[Benchmark]:
    """The problems of the benchmark collection, each with its best known control.

    Args:
        selection: Words that name a part, such as "v1 grid street tiny small", or problems' names. By default all.
    """
    kinds = select(checked("selection", str, selection))
    with located(RECORDS):
        records = read_stored_json(RECORDS, _FORMAT)
    return [_benchmark(kind, **records[kind.name]) for kind in kinds]


def _benchmark(kind: Kind, control: Changes, **record: Any) -> Benchmark:
    return Benchmark(version=VERSION, _kind=kind, _changes=control, **record)


def records_text(records: Mapping[str, Mapping[str, object]]) -> str:
    """A line for each problem, so that a new record changes one line."""
    lines = (f'"{name}": {json.dumps(record, separators=(",", ":"))}' for name, record in records.items())
    return ",\n".join([f'{{"format": {_FORMAT}', *lines]) + "}\n"


def to_changes(problem: Problem, control: Array) -> Changes:
    """Rounded down, so that a control which keeps the barrier limit still does."""
    control = np.floor(np.round(control * 10**_DECIMALS, 1)) / 10**_DECIMALS
    changes = {}
    for road, column in zip(problem.roads, control.T, strict=True):
        if column.any():
            starts = np.flatnonzero(np.diff(column, prepend=0)).tolist()
            changes[road.id] = [
                [start, int(column[start]) if column[start] in (0, 1) else column[start]] for start in starts
            ]
    return changes


def from_changes(problem: Problem, changes: Changes) -> Array:
    control = np.zeros(problem.control_shape)
    for road, pairs in changes.items():
        for start, level in pairs:
            control[int(start) :, problem.topology.road_index[road]] = level
    return control
