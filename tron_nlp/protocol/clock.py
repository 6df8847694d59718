"""The time that a solve has used and has left."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SCORING_ALLOWANCE = 0.25  # of the time limit: scoring beyond this, and half a second, counts against the limit


class Clock:
    """Wall time is solving, setting up, loading and compiling, or scoring. The first two count against the limit."""

    def __init__(self, time_limit: float | None) -> None:
        self._limit = math.inf if time_limit is None else time_limit
        self._started = time.perf_counter()
        self.spent = {"setup": 0.0, "loading": 0.0, "scoring": 0.0}

    @property
    def seconds(self) -> float:
        """The time spent solving."""
        return time.perf_counter() - self._started - sum(self.spent.values())

    @property
    def left(self) -> float:
        excused = self.spent["loading"] + min(self.spent["scoring"], 0.5 + _SCORING_ALLOWANCE * self._limit)
        return self._limit - (time.perf_counter() - self._started - excused)

    @contextmanager
    def apart(self, activity: str) -> Iterator[None]:
        started, before = time.perf_counter(), sum(self.spent.values())
        try:
            yield
        finally:
            nested = sum(self.spent.values()) - before
            self.spent[activity] += time.perf_counter() - started - nested
