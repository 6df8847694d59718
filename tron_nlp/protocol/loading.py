"""Keeping the loading of libraries off a solve's clock, whoever imports them and whenever."""

import builtins
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tron_nlp.protocol.clock import Clock

_clock: ContextVar[Clock | None] = ContextVar("clock", default=None)


@contextmanager
def loading() -> Iterator[None]:
    """The time inside is off the clock of the solve that this thread is running, if any."""
    if (clock := _clock.get()) is None:
        yield
        return
    token = _clock.set(None)
    try:
        with clock.apart("loading"):
            yield
    finally:
        _clock.reset(token)


class _TimedImport:
    """Stands in for `__import__` while any solve runs."""

    def __init__(self) -> None:
        self._lock, self._solves = threading.Lock(), 0
        self._replaced: Any = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        with loading():
            return self._replaced(*arguments, **keywords)

    def __enter__(self) -> None:
        with self._lock:
            if not self._solves:
                self._replaced, builtins.__import__ = builtins.__import__, self
            self._solves += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            if self._solves > 1:
                self._solves -= 1
            elif builtins.__import__ is self:  # else a library has put its own over it, and both must stay
                self._solves, builtins.__import__ = 0, self._replaced


_timed_import = _TimedImport()


@contextmanager
def imports_off(clock: Clock) -> Iterator[None]:
    token = _clock.set(clock)
    try:
        with _timed_import:
            yield
    finally:
        _clock.reset(token)
