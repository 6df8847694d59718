"""Who is told of the model's runs. While a solver works, it is the account of its solve."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Meter = Callable[[int, int], None]  # is told of simulations and gradients before they run, and may raise


def unmetered(simulations: int, gradients: int) -> None:
    pass


_meter: ContextVar[Meter] = ContextVar("meter")
_of_other_threads: list[Meter] = [unmetered]  # a new thread inherits no context


def current_meter() -> Meter:
    return _meter.get(_of_other_threads[-1])


@contextmanager
def metering(meter: Meter, *, every_thread: bool = False) -> Iterator[None]:
    """`every_thread` is for a process that does nothing else."""
    token = _meter.set(meter)
    if every_thread:
        _of_other_threads.append(meter)
    try:
        yield
    finally:
        if every_thread:
            _of_other_threads.pop()
        _meter.reset(token)
