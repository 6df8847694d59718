"""Work on a second core. Python's lock rules threads out, and a fresh process would import everything again.

Where a fork is not safe, gains nothing or fails, the work is done in this process, with the same outcome or error.
"""

import os
import pickle
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import IO, TypeVar

T = TypeVar("T")
Starter = Callable[..., Callable[[], T]]  # takes the arguments, and gives a function that waits for the outcome


def on_demand(prepare: Callable[[], Callable[..., T]]) -> Starter[T]:
    """As `standing_by`, in this process."""
    return lambda *arguments: cache(lambda: prepare()(*arguments))


@contextmanager
def standing_by(prepare: Callable[[], Callable[..., T]]) -> Iterator[Starter[T]]:
    """A forked copy of this process calls `prepare` at once, and the function that this gives when it is started.

    The kernels' threads do not survive a fork, so the work must not use those that this process has started.
    """
    if not can_fork():
        yield on_demand(prepare)
        return
    with ExitStack() as stack:
        (awaited, go), (answer, answering) = (_pipe(stack) for _ in range(2))
        question = stack.enter_context(tempfile.TemporaryFile())  # a pipe would hold the sender up
        if (child := _fork()) == 0:
            try:
                go.close()
                answer.close()
                work = prepare()
                if awaited.read(1):
                    answering.write(pickle.dumps(work(*pickle.load(question))))
                    answering.flush()
            finally:
                os._exit(0)
        answering.close()
        if child is not None:
            stack.callback(_end, child)

        def start(*arguments: object) -> Callable[[], T]:
            pickle.dump(arguments, question, pickle.HIGHEST_PROTOCOL)
            question.seek(0)
            go.write(b"!")
            go.flush()

            @cache
            def outcome() -> T:
                with suppress(EOFError, pickle.UnpicklingError):
                    theirs: T = pickle.load(answer)
                    return theirs
                return prepare()(*arguments)

            return outcome

        yield start


def shared_out(jobs: Sequence[Callable[[], T]]) -> list[T]:
    """The outcomes, in order, of at most 256 jobs, which this process and a forked copy take in turn."""
    if not can_fork():
        return [job() for job in jobs]
    with ExitStack() as stack:
        queue, filling = _pipe(stack)
        filling.write(bytes(range(len(jobs))))
        filling.close()

        def work() -> dict[int, T]:
            return {number[0]: jobs[number[0]]() for number in iter(lambda: os.read(queue.fileno(), 1), b"")}

        theirs = stack.enter_context(standing_by(lambda: work))()
        done = work() | theirs()
    return [done[number] if number in done else job() for number, job in enumerate(jobs)]


def can_fork() -> bool:
    return sys.platform == "linux" and threading.active_count() == 1 and len(os.sched_getaffinity(0)) > 1


def _pipe(stack: ExitStack) -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return stack.enter_context(open(reading, "rb")), stack.enter_context(open(writing, "wb"))


def _fork() -> int | None:
    with suppress(OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of the idle threads of NumPy's and our kernels
        return os.fork()
    return None


def _end(child: int) -> None:
    with suppress(ChildProcessError, ProcessLookupError):  # the program may reap its children by itself
        if os.waitpid(child, os.WNOHANG) == (0, 0):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
