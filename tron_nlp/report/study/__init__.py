"""A study's report, and `compare`, which runs a study and then writes it."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from tron_nlp.files.errors import InputError
from tron_nlp.files.progress import Progress
from tron_nlp.files.storage import check_folder
from tron_nlp.files.text import PathLike
from tron_nlp.study.joining import join
from tron_nlp.study.runner import Tally, run_study
from tron_nlp.study.stored import StudyResult, load_study
from tron_nlp.study.study import Study, read_study

_FOLDERS = ("figures", "tables")
_OUR_NAMES = (
    "costs*",
    "convergence-*",
    "controls-*",
    "*-profiles.*",
    "case-*",
    "summary.*",
    "seconds*",
    "failures.*",
    "gaps*",
    "ratios*",
    "unfinished.*",
)


def compare(
    study: Study | PathLike,
    out: PathLike | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[Tally], None] | bool | None = None,
) -> StudyResult:
    """Run a study, or what is left of it, and write its report.

    Args:
        study: A `Study`, or the path of a study file.
        out: The study's folder. By default the file's path without its suffix, or the study's name.
        jobs: How many runs go at once on this machine. By default 1.
        scheduler: The address of a Dask scheduler to run on. By default this machine runs the study.
        progress: True shows a line of progress, in a terminal or a notebook. A function is called every moment with
            the counts of runs (`total`, `done`, `reused` and `failed`) and then of `figures`. None by default.
    """
    if progress is True:
        with Progress() as line:
            return compare(study, out, jobs=jobs, scheduler=scheduler, progress=lambda tally: line.show(tally.text))
    source = read_study(study)
    folder = source.default_out if out is None else Path(out)
    _check_for_report(folder)
    tally = Tally(0, 0, 0)

    def follow(latest: Tally) -> None:
        nonlocal tally
        tally = latest
        if progress:
            progress(tally)

    result = run_study(source, folder, jobs=jobs, scheduler=scheduler, progress=follow)
    write_study_report(folder, progress=lambda figures: follow(replace(tally, figures=figures)))
    return result


def join_studies(
    studies: Sequence[StudyResult | PathLike],
    out: PathLike,
    *,
    compact: bool = False,
    progress: Callable[[int], None] | None = None,
) -> StudyResult:
    """Make one study of several, on the cases that all their solvers have run, and write its report.

    Args:
        studies: Stored studies or their folders. "published" stands for the built-in methods' runs on the collection.
        out: The folder of the joined study.
        compact: Whether to keep of each history only what a report draws, to 5% of the effort. By default False.
        progress: Called with the number of figures drawn so far. Default none.
    """
    if isinstance(studies, str | os.PathLike) or not studies:
        raise InputError("give a list of one or more studies")
    loaded = [study if isinstance(study, StudyResult) else load_study(study) for study in studies]
    _check_for_report(Path(out))
    join(loaded, Path(out), compact=compact)
    write_study_report(out, progress=progress)
    return load_study(out)


def _check_for_report(folder: Path) -> None:
    present = [path for sub in _FOLDERS for name in _OUR_NAMES for path in folder.glob(f"{sub}/{name}")]
    names = [path.relative_to(folder).as_posix() for path in present] + [f"{sub}/.file" for sub in _FOLDERS]
    check_folder(folder, ["report.html", "report.md", *names])


def write_study_report(folder: PathLike, *, progress: Callable[[int], None] | None = None) -> Path:
    """Write a stored study's report without solving, and return its page. `progress` is told the figures drawn."""
    from tron_nlp.report.study.pages import write_pages

    return write_pages(load_study(folder), progress or (lambda _: None))
