"""Running a study: only what its folder lacks, each run stored as soon as it ends."""

import importlib
import os
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Count, checked
from tron_nlp.files.storage import check_folder, stored_path
from tron_nlp.files.text import PathLike
from tron_nlp.protocol.status import Status
from tron_nlp.study.archive import ARCHIVE, StudyFiles
from tron_nlp.study.cluster import on_cluster
from tron_nlp.study.execution import execute, without_result
from tron_nlp.study.isolation import INSIDE_RUN
from tron_nlp.study.job import Job
from tron_nlp.study.libraries import are_current
from tron_nlp.study.record import RUN_FILES, StoredRun
from tron_nlp.study.schedule import schedule
from tron_nlp.study.stored import STUDY_FILES, StudyResult, load_study, read_record, run_folder, save_study
from tron_nlp.study.study import Source, Study, read_study

_TICK_SECONDS = 0.25  # between calls of `progress`
Submit = Callable[[Job], "Future[StoredRun]"]


@dataclass
class Tally:
    """How far a study has come. `done` includes the runs that were reused and those that failed."""

    total: int
    reused: int
    done: int
    failed: int = 0
    figures: int = 0  # drawn so far for the report

    @property
    def text(self) -> str:
        drawing = f"; drawing the report, figure {self.figures}" if self.figures else ""
        return f"{self.done} of {self.total} runs done, {self.failed} failed{drawing}"


def run_study(
    study: Study | Source | PathLike,
    out: PathLike | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[Tally], None] | None = None,
) -> StudyResult:
    """Run and store a study, with no report. After Ctrl-C the table is written before the exception goes on."""
    if os.name != "posix":
        raise InputError("a study needs process groups, as on Linux and macOS; on Windows, run it under WSL")
    if INSIDE_RUN in os.environ:
        raise InputError("the solver's module starts a study when imported; put that under if __name__ == '__main__'")
    jobs = checked("jobs", Count, jobs)
    source = study if isinstance(study, Source) else read_study(study)
    scheduled, folder = schedule(source), source.default_out if out is None else Path(out)
    check_folder(folder, [*STUDY_FILES, "runs/.run", "cases/.case"])
    if stored_path(folder, "result.json").exists():
        raise InputError(f"{folder}: this folder holds the result of a solve; choose another")
    if stored_path(folder, ARCHIVE).exists():
        raise InputError(f"{folder}: this folder holds a joined or compact study; choose another")
    with _locked(folder):
        importlib.invalidate_caches()  # a library may have been installed since Python last looked
        wanted = {run.job.key: run.job for run in scheduled}
        missing = [job for job in wanted.values() if not _is_finished(folder, job)]
        tally = Tally(len(wanted), len(wanted) - len(missing), len(wanted) - len(missing))
        keys = {job.key for job in missing}

        def list_runs() -> None:
            unstored = {key for key in keys if not stored_path(run_folder(folder, key), "run.json").exists()}
            save_study(folder, source, scheduled, unstored)

        follow = progress or (lambda _: None)
        follow(tally)
        try:
            if missing:
                workers = on_cluster(scheduler) if scheduler else _on_this_machine(jobs)
                if jobs > 1 or scheduler:  # with the longest first, the workers end at about the same time
                    missing.sort(key=lambda job: -job.time_limit)
                # The list comes before the runs, so that the folder opens after a kill.
                _run_all(missing, folder, workers, lambda: save_study(folder, source, scheduled, keys), tally, follow)
        except KeyboardInterrupt:
            list_runs()
            raise
        list_runs()
    return load_study(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    import fcntl

    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another study is running in this folder") from None
        except OSError:  # a network file system may have no locks
            pass
        yield
    finally:
        os.close(descriptor)


def _is_finished(study: Path, job: Job) -> bool:
    """Whether a stored run can be reused. One whose files have changed is moved aside."""
    if not (folder := run_folder(study, job.key)).exists():
        return False
    try:
        check_folder(folder, RUN_FILES)
    except InputError:
        with suppress(OSError):  # saving the new run will name the cause
            folder.rename(folder.with_name(f"{folder.name}-changed-{uuid.uuid4().hex[:6]}"))
        return False
    if not all((folder / name).exists() for name in RUN_FILES if name != "log.txt"):
        return False
    record = read_record(StudyFiles(study), job.key)
    return not (record.failed or record.unfinished) and are_current(record.libraries, job.code.root)


@contextmanager
def _on_this_machine(jobs: int) -> Iterator[Submit]:
    """Each thread only watches a process. On leaving, the runs under way end with their best control so far."""
    stop, pool = threading.Event(), ThreadPoolExecutor(jobs)
    try:
        yield lambda job: pool.submit(execute, job, stop.is_set)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop.set()
        pool.shutdown()


def _run_all(
    missing: list[Job],
    folder: Path,
    workers: AbstractContextManager[Submit],
    on_start: Callable[[], None],
    tally: Tally,
    progress: Callable[[Tally], None],
) -> None:
    pending: dict[Future[StoredRun], Job] = {}
    ended: SimpleQueue[Future[StoredRun]] = SimpleQueue()

    def store(future: Future[StoredRun]) -> None:
        outcome = _outcome(future, pending[future])
        outcome.save(run_folder(folder, pending[future].key))
        del pending[future]
        tally.done += 1
        tally.failed += outcome.record.failed

    try:
        with workers as submit:
            on_start()
            for job in missing:
                pending[future := submit(job)] = job
                future.add_done_callback(ended.put)
            while pending:
                with suppress(Empty):
                    store(ended.get(timeout=_TICK_SECONDS))
                progress(tally)
    except KeyboardInterrupt:
        for future in [future for future in pending if future.done() and not future.cancelled()]:
            store(future)
        raise


def _outcome(future: Future[StoredRun], job: Job) -> StoredRun:
    try:
        return future.result()
    except CancelledError:
        return without_result(job, Status.INTERRUPTED, "The connection to the scheduler was lost.")
    except MemoryError:
        return without_result(job, Status.OUT_OF_MEMORY, "There was not enough memory to score the run.")
    except Exception as error:  # such as a run that has lost several workers in a row
        return without_result(job, Status.CRASHED, f"The run was lost: {type(error).__name__}: {error}")
