"""Who is told of the model's runs. While a solver works, it is the account of its solve."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Meter = Callable[[int, int], None]  # is told of simulations and gradients before they run, and may raise


def unmetered(simulations: int, gradients: int) -> None:
    pass


_meter: ContextVar[Meter] = ContextVar("meter", default=unmetered)
current_meter = _meter.get


@contextmanager
def metering(meter: Meter) -> Iterator[None]:
    token = _meter.set(meter)
    try:
        yield
    finally:
        _meter.reset(token)
