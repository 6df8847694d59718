"""The first run of new machine code, in a copy of this process, where a crash or an endless loop does no harm.

A fork takes milliseconds. A fresh interpreter would take longer to import NumPy than most kernels take to compile.
"""

import faulthandler
import os
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from tron_nlp.sweep.compiler import CompileError

MOST_SECONDS = 30  # a trial takes a few hundredths of one
_PASSED = b"."


def run_apart(trial: Callable[[], None]) -> None:
    """Raises CompileError unless `trial` returns. It should not import or log, which take locks."""
    if not hasattr(os, "fork"):  # on Windows, ctypes itself turns a crash into an OSError
        return _run(trial)
    reading, writing = os.pipe()
    with open(reading, "rb", buffering=0) as answers:
        try:
            with warnings.catch_warnings(action="ignore"):  # about other threads, which the copy does not wait for
                copy = os.fork()
            if not copy:
                _answer(trial, writing)
        finally:
            os.close(writing)
        try:
            answer = answers.read(512)
        except BaseException:
            with suppress(ProcessLookupError):
                os.kill(copy, signal.SIGKILL)
            raise
        finally:
            ending = _ending(copy)
    if answer != _PASSED:
        raise CompileError(answer.decode(errors="replace") or f"the compiled kernels {ending} in their first trial")


def _run(trial: Callable[[], None]) -> None:
    try:
        trial()
    except CompileError:
        raise
    except Exception as error:
        raise CompileError(f"the compiled kernels could not be run ({error})") from error


def _answer(trial: Callable[[], None], pipe: int) -> NoReturn:
    try:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        faulthandler.disable()
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        signal.set_wakeup_fd(-1)
        for number in signal.SIGALRM, signal.SIGINT, signal.SIGTERM, signal.SIGSEGV, signal.SIGILL:
            signal.signal(number, signal.SIG_DFL)
        signal.alarm(MOST_SECONDS)
        _run(trial)
        os.write(pipe, _PASSED)
    except CompileError as error:
        os.write(pipe, str(error).encode(errors="replace"))
    finally:
        os._exit(0)  # the parent's buffers and temporary files are not the copy's to flush or remove


def _ending(copy: int) -> str:
    """What became of a copy that gave no answer."""
    with suppress(ChildProcessError):  # the program ignores its children
        if os.WIFSIGNALED(status := os.waitpid(copy, 0)[1]):
            number = os.WTERMSIG(status)
            return "did not finish" if number == signal.SIGALRM else f"crashed ({signal.strsignal(number)})"
    return "crashed"
