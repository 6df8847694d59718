"""A study's folder: its list of runs, their table, and the way back to each run's files."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from tron_nlp.files.display import Displayed
from tron_nlp.files.errors import InputError, shown, unknown
from tron_nlp.files.schema import Array, Checked, Natural
from tron_nlp.files.storage import stored_path, write_folder
from tron_nlp.files.text import PathLike, parse_toml
from tron_nlp.methods.registry import INITIAL_CONTROL
from tron_nlp.problem.case_file import case_from_table
from tron_nlp.problem.control_file import control_text, parse_control
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.status import Status
from tron_nlp.study.archive import StudyFiles
from tron_nlp.study.execution import settings_of
from tron_nlp.study.job import digest
from tron_nlp.study.record import Record, Settings, Step, json_text, parse_history, parse_json
from tron_nlp.study.results_table import COLUMNS, Run, counts_text, results_text
from tron_nlp.study.schedule import ScheduledRun
from tron_nlp.study.starts import GIVEN, unset_start
from tron_nlp.study.study import Known, Reference, Source, Tolerances

if TYPE_CHECKING:
    import pandas

STUDY_FILES = ("study.json", "results.csv")
PUBLISHED = "published"


def _to_digest(value: Any) -> str:
    if not (isinstance(value, str) and value.isascii() and value.isalnum()):
        raise InputError(f"expected a digest, not {shown(value)}")
    return value


def _to_input(value: Any) -> str:
    parts = value.split("/") if isinstance(value, str) and "\\" not in value and "\0" not in value else [""]
    if parts[0] not in ("sources", "starts") or ".." in parts:
        raise InputError(f"expected a file under sources or starts, not {shown(value)}")
    return str(value)


_Digest = Annotated[str, _to_digest]
_Inside = Annotated[str, _to_input]


@dataclass(frozen=True, kw_only=True)
class Listed(Checked):
    case: str
    solver: str
    seed: Natural
    key: _Digest
    pending: Settings | None = None  # for a run that was yet to end when the list was written


@dataclass(frozen=True, kw_only=True)
class Index(Checked):
    """`study.json`."""

    name: str
    description: str
    text: str
    tolerances: Tolerances
    references: tuple[Reference, ...]
    cases: Mapping[str, _Digest]
    runs: tuple[Listed, ...]
    known: Mapping[str, Known] = field(default_factory=dict)
    inputs: tuple[_Inside, ...] = ()  # the files of the users' solvers and of the starts


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyResult(Displayed):
    """A stored study, from `compare` or `load_study`. Controls, histories and logs are read when asked for.

    Attributes:
        folder: Where it is stored.
        name, description, tolerances, references: As in its `Study`.
        text: Of the study file; empty for a study built in Python.
        runs: One for each case, solver and seed, with the columns of `results.csv` as attributes.
        known: For each case from the collection, its best `value`, its `lower_bound` and the `method`, at the time.
    """

    folder: Path
    name: str
    description: str
    text: str
    tolerances: tuple[float, ...]
    references: tuple[Reference, ...]
    runs: tuple[Run, ...]
    known: Mapping[str, Known] = field(default_factory=dict)
    _files: StudyFiles
    _case_files: Mapping[str, str]
    _inputs: Sequence[str] = ()
    _pending: Collection[str] = ()  # keys of the runs that may have ended after `results.csv` was written
    _problems: dict[str, Problem] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<StudyResult {self.name!r}: {counts_text(self.runs)}>"

    @property
    def cases(self) -> list[str]:
        return list(dict.fromkeys(run.case for run in self.runs))

    @property
    def solvers(self) -> list[str]:
        return list(dict.fromkeys(run.solver for run in self.runs))

    @property
    def machines(self) -> list[str]:
        """The processors and systems that made the runs. Times compare only within one."""
        return list(dict.fromkeys(run.machine for run in self.runs if run.machine))

    def to_pandas(self) -> "pandas.DataFrame":
        """The table of `results.csv`, with a row for each run and with `options` as dicts. It needs pandas."""
        try:
            import pandas
        except ImportError:
            raise InputError("a table needs pandas: pip install 'tron-nlp[notebook]'") from None
        rows = [{name: getattr(run, name) for name in COLUMNS} | {"status": run.status.value} for run in self.runs]
        return pandas.DataFrame(rows)

    def problem(self, case: str) -> Problem:
        """A case as it was run.

        Args:
            case: Its label, one of `cases`.
        """
        if case not in self._case_files:
            raise unknown("case", case, self._case_files)
        if case not in self._problems:
            self._problems[case] = self._files.read(
                self._case_files[case], lambda text: case_from_table(parse_toml(text))
            )
        return self._problems[case]

    def control(self, run: Run) -> Array | None:
        """The run's best control, or None if it reported none.

        Args:
            run: One of `runs`.
        """
        if run.route_cost is None:
            return None
        return self._files.read(run_file(run.key, "control.csv"), partial(parse_control, self.problem(run.case)))

    def history(self, run: Run) -> tuple[Step, ...]:
        """The run's iterates, each with `is_best`.

        Args:
            run: One of `runs`.
        """
        return () if run.route_cost is None else self._files.read(run_file(run.key, "history.csv"), parse_history)

    def log(self, run: Run) -> str:
        """What the run printed.

        Args:
            run: One of `runs`.
        """
        name = run_file(run.key, "log.txt")
        return self._files.read(name, str) if self._files.has(name) else ""


def run_folder(folder: Path, key: str) -> Path:
    return folder / "runs" / key


def run_file(key: str, name: str) -> str:
    return f"runs/{key}/{name}"


def read_record(files: StudyFiles, key: str) -> Record:
    return files.read(run_file(key, "run.json"), partial(parse_json, Record))


def case_file(case_digest: str) -> str:
    return f"cases/{case_digest}.toml"


def _read_run(files: StudyFiles, listed: Listed) -> Run:
    if listed.pending and not files.has(run_file(listed.key, "run.json")):
        record = Record(Status.INTERRUPTED, "The study stopped before this run ended.", settings=listed.pending)
    else:
        record = read_record(files, listed.key)
    return Run(**vars(record), case=listed.case, solver=listed.solver, seed=listed.seed, key=listed.key)


def _inputs(scheduled: Sequence[ScheduledRun]) -> dict[str, str]:
    """By file name, the text of each user's solver, and each start that is more than a number."""
    files: dict[str, str] = {}
    for job in (run.job for run in scheduled):
        files |= {f"sources/{job.source}/{name}": text for name, text in job.code.sources.items()}
        start = job.options.get(INITIAL_CONTROL)
        if job.start.startswith(GIVEN) and (name := f"starts/{job.start}-{digest(job.case)[:6]}.csv") not in files:
            files[name] = control_text(job.problem(), np.array(start))
    return files


def save_study(folder: Path, source: Source, scheduled: Sequence[ScheduledRun], pending: Collection[str] = ()) -> None:
    """Write the list of runs and their table. `pending` has the keys of those yet to end. An earlier report goes."""
    study, texts = source.study, {run.case: run.job.case for run in scheduled}
    listed = tuple(
        Listed(
            case=run.case,
            solver=run.solver,
            seed=run.job.seed,
            key=run.job.key,
            pending=settings_of(run.job) if run.job.key in pending else None,
        )
        for run in scheduled
    )
    inputs = _inputs(scheduled)
    index = Index(
        **{name: getattr(study, name) for name in ("name", "description", "tolerances", "references")},
        text=source.text,
        cases={case: digest(text) for case, text in texts.items()},
        runs=listed,
        known={run.case: run.known for run in scheduled if run.known},
        inputs=tuple(inputs),
    )
    files = {"study.json": json_text(asdict(index))} | inputs
    files["results.csv"] = results_text([_read_run(StudyFiles(folder), run) for run in listed])
    files |= {case_file(index.cases[case]): text for case, text in texts.items()}
    write_folder(folder, files, drop_others=True)


def study_folder(given: PathLike) -> Path:
    """The published runs lie inside the package in a wheel, and beside it in a checkout."""
    if os.fspath(given).strip().lower() == PUBLISHED and not stored_path(given, "study.json").exists():
        package = Path(__file__).parent.parent
        return package / PUBLISHED if (package / PUBLISHED).is_dir() else package.parent / "compare/reports/collection"
    return Path(given).parent if Path(given).name in STUDY_FILES else Path(given)


def load_study(folder: PathLike) -> StudyResult:
    """Open the folder that `compare` wrote, also if the study was interrupted or killed.

    Args:
        folder: The study's folder, or its `study.json` or `results.csv`. The word "published" stands for the
            runs of the built-in methods on the collection, which come with the package.
    """
    files = StudyFiles(folder := study_folder(folder))
    index = files.read("study.json", partial(parse_json, Index))
    pairs = list(dict.fromkeys((run.case, run.solver) for run in index.runs))
    if not pairs or pairs != list(product(index.cases, dict.fromkeys(solver for _, solver in pairs))):
        raise InputError(f"{folder / 'study.json'}: it must list every solver on every case; run the study again")
    study = StudyResult(
        **{name: getattr(index, name) for name in ("name", "description", "text", "tolerances", "references")},
        folder=folder,
        known=index.known,
        runs=tuple(_read_run(files, run) for run in index.runs),
        _files=files,
        _inputs=index.inputs,
        _case_files={case: case_file(name) for case, name in index.cases.items()},
        _pending={run.key for run in index.runs if run.pending},
    )
    return replace(study, runs=tuple(run if run.start else _with_start(run, study) for run in study.runs))


def _with_start(run: Run, study: StudyResult) -> Run:
    """Format 1 kept only a start that the study gave, among the options."""
    given = run.options.get(INITIAL_CONTROL)
    if given is None:
        start = unset_start(None if INITIAL_CONTROL in run.options else study.problem(run.case), run.method)
    else:
        start = f"{given:.12g}" if isinstance(given, int | float) else "given"
    return replace(run, settings=replace(run.settings, start=start))
