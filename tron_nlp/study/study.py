"""A study as its author describes it, in a file or in Python."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.limits import Limit
from tron_nlp.files.schema import (
    Checked,
    Count,
    Fraction,
    Id,
    Natural,
    NonNegative,
    Positive,
    check_format,
    converter,
    from_table,
    within,
)
from tron_nlp.files.text import PathLike, parse_toml, read_text

FORMAT = 3
RUNS = Limit(100_000, "runs in the study", "use fewer cases, options or seeds, or split the study")
_STUDY_BYTES = Limit(2**20, "bytes in the study file", "keep each case in a file of its own")
_LEAST_GAIN = 1e-5  # of the value with no barriers: a smaller gain is no new record
T = TypeVar("T")


def _distinct(kind: Any) -> Callable[[Any], tuple[Any, ...]]:
    """A converter to a list that has values and repeats none. One value stands for a list of one."""

    def convert(value: Any) -> tuple[Any, ...]:
        if isinstance(value, range):
            RUNS.check(len(value))
        values: tuple[Any, ...] = converter(tuple[kind, ...])([value] if isinstance(value, int | float) else value)
        if not values or len(set(values)) < len(values):
            raise InputError(f"expected one or more different values, not {shown(value)}")
        return values

    return convert


def _entries(cls: type[T], main_key: str) -> Callable[[Any], tuple[T, ...]]:
    """A converter to a list of tables, in which a bare value stands for the table with only its main key."""

    def entry(value: Any) -> T:
        if isinstance(value, cls):
            return value
        return from_table(cls, value if isinstance(value, Mapping) else {main_key: value})

    def convert(values: Any) -> tuple[T, ...]:
        return tuple(converter(tuple[Annotated[Any, entry], ...])(values))

    return convert


def _starts(value: Any) -> tuple[Any, ...] | None:
    """One start stands for a list of one."""
    if isinstance(value, list | tuple) and not value:
        raise InputError("the list is empty")
    return None if value is None else tuple(value) if isinstance(value, list | tuple) else (value,)


Seeds = Annotated[tuple[int, ...], _distinct(Natural)]
Tolerances = Annotated[tuple[float, ...], _distinct(Fraction)]


@dataclass(frozen=True, kw_only=True)
class CaseEntry(Checked):
    """A bundled name, a path or a Problem, or else the arguments of `street_grid`. A list is a grid of values."""

    case: Any = None
    grid: Mapping[str, Any] | None = None
    label: Id | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.case is None) == (self.grid is None):
            raise InputError("give either `case` or `grid`")


@dataclass(frozen=True, kw_only=True)
class SolverEntry(Checked):
    """A method's name, `module:Class`, a class or a solver object. The seeds and the limits replace the study's."""

    method: Any
    label: Id | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    seeds: Seeds | None = None
    time_limit: Positive | None = None
    max_evaluations: Count | None = None


@dataclass(frozen=True, kw_only=True)
class Reference(Checked):
    """Figures from elsewhere, by case, to show beside the runs."""

    label: Id
    credit: Id
    route_cost: Mapping[Id, float]
    peak_barriers: Mapping[Id, NonNegative] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Known(Checked):
    """What is known of a case from the benchmark collection."""

    version: Count  # of the collection
    value: float  # the best; from version 2 on, of a 0/1 plan
    lower_bound: float
    method: str  # that found the value
    fractional_value: float | None = None  # where a fractional control is better

    def record(self, *, binary: bool | None) -> float:
        """What a control of this kind is set against."""
        return self.value if binary or self.fractional_value is None else self.fractional_value


def is_new_record(value: float, best_known: float, uncontrolled_value: float) -> bool:
    return value < best_known - _LEAST_GAIN * uncontrolled_value


@dataclass(frozen=True, kw_only=True)
class Study(Checked):
    """Cases × solvers × seeds. The arguments are the keys of a study file, with dicts for its tables.

    Args:
        cases: Bundled names, paths of case files, Problems, or tables with `case` or `grid`, `label` and `settings`.
        collection: Format 2: the benchmark collection, as "v2", or a part of it, as "v2 grid tiny". None by default.
        solvers: Methods' names, `module:Class`, classes, solver objects, or tables with `method`, `label`,
            `options`, `seeds`, `time_limit` and `max_evaluations`.
        name: The report's title, and the default folder. By default "study".
        description: The report's first paragraph. None by default.
        format: 2 gives all local methods on a case the same start; with 1 each takes the start that the case gives
            it. 3 is 2 with `max_evaluations`. By default the least that has the keys which are used.
        starts: Format 2: the starts to run every case from. Each is a number from 0 to 1, a control file, "case",
            "cordon" or "random". By default 0, which is no barriers.
        seeds: Each solver runs once with each. By default 0 alone.
        settings: Case settings for every case, such as `cells`; a list is a grid. None by default.
        time_limit: Seconds for a run, set-up included. By default 60.
        max_evaluations: Format 3: simulations and gradients for a run, together. By default no budget.
        grace: Seconds past the time limit at which a run is killed. By default 5 and a quarter of the limit.
        memory_limit: MB for a run and the processes that it starts. By default 4000.
        threads: Threads for a run. By default 1.
        tolerances: The values of τ in the profiles. By default 0.1 and 0.001.
        references: Figures from elsewhere: tables with `label`, `credit`, `route_cost` and `peak_barriers`.
    """

    cases: Annotated[tuple[Any, ...], _entries(CaseEntry, "case")] = ()
    collection: str | None = None
    solvers: Annotated[tuple[Any, ...], _entries(SolverEntry, "method")]
    name: Id = "study"
    description: str = ""
    format: Annotated[int, within(1, FORMAT, whole=True)] | None = None
    starts: Annotated[Any, _starts] = None
    seeds: Seeds = (0,)
    settings: Mapping[str, Any] = field(default_factory=dict)  # of every case
    time_limit: Positive = 60.0
    max_evaluations: Count | None = None
    grace: NonNegative | None = None  # seconds past the time limit at which a run is killed
    memory_limit: Annotated[float, within(100)] = 4000.0  # MB
    threads: Count = 1
    tolerances: Tolerances = (0.1, 0.001)
    references: tuple[Reference, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.solvers:
            raise InputError("solvers: the list is empty")
        if not self.cases and self.collection is None:
            raise InputError("the key 'cases' is missing or empty; list some, or name the `collection`")
        if self.format in (1, 2) and self._has_budget:
            raise InputError("`max_evaluations` needs format = 3")
        if self.format == 1 and self.shares_starts:
            raise InputError(f"`{'starts' if self.starts else 'collection'}` needs format = 2")

    @property
    def shares_starts(self) -> bool:
        """Whether this is a study of format 2 or later."""
        return (self.format or 1) > 1 or bool(self.starts) or self.collection is not None or self._has_budget

    @property
    def _has_budget(self) -> bool:
        return any(entry.max_evaluations for entry in (self, *self.solvers))


@dataclass(frozen=True)
class Source:
    """A study with the place and the text that it came from."""

    study: Study
    path: Path | None = None
    text: str = ""

    @property
    def folder(self) -> Path:
        """What the study's paths are relative to."""
        return self.path.parent if self.path else Path()

    @property
    def default_out(self) -> Path:
        if self.path is None:
            return Path("".join(c if c.isalnum() or c in " _-" else "-" for c in self.study.name))
        return self.path.with_suffix("") if self.path.suffix else self.path.with_name(f"{self.path.name}-results")


def relative_path(folder: Path, given: PathLike) -> Path:
    """A path as a study file gives it, whichever system it was written on."""
    return folder / str(given).strip().replace("\\", "/").replace("\0", "")


def read_study(study: Study | PathLike) -> Source:
    if isinstance(study, Study):
        return Source(study)
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"expected a Study or the path of a study file, not {shown(study)}")
    with located(path := Path(study)):
        text = read_text(path, _STUDY_BYTES)
        table = parse_toml(text)
        keys = {key.strip().lower(): key for key in table}
        check_format(table[keys["format"]] if "format" in keys else FORMAT, FORMAT)
        if "roads" in keys:
            raise InputError(f'this is a case file; a study file lists it, as in cases = ["{path.name}"]')
        found = from_table(Study, table)
        return Source(found if "name" in keys else replace(found, name=path.stem), path, text)
