"""What a batch of plans gives, and the way to it that needs no kernels of its own."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files.schema import Array

# Plans share a vector of doubles, or twice as many one of floats; or they run in turn, which is quicker for one or two.
Batching = Literal["double", "single", "in turn"]

_VALUES_AT_A_TIME = 2**16  # of the states that are summed, so that they stay in the processor's cache


class Span(NamedTuple):
    """The steps that a batch runs. Row 0 of its controls is the interval of the first step."""

    starts: Array  # an engine's row with the state of every plan, or a row for each
    steps: int
    first_step: int = 0
    ends: Array | None = None  # rows that receive the last states


class RouteSums(Protocol):
    def __call__(self, controls: NDArray[Any], span: Span, weights: Array, kept: int) -> Array:
        """weights · state for a batch (plans, control intervals, columns) of doubles or of booleans, maybe of none.

        Of the steps + 1 states, the last `kept` are summed: the result is (plans, kept).
        """


def plan_by_plan(
    advance: Callable[[Array, int, int, Array], None], rows: Callable[[int], Array], steps_per_interval: int
) -> RouteSums:
    """From an engine's `advance` and `rows`."""
    length = max(1, _VALUES_AT_A_TIME // rows(1).size)
    states = rows(length + 1)

    def route_sums(controls: NDArray[Any], span: Span, weights: Array, kept: int) -> Array:
        sums, summed, skipped = np.zeros((len(controls), kept)), np.flatnonzero(weights), span.steps + 1 - kept
        before = span.first_step // steps_per_interval
        control = np.zeros((before + controls.shape[1], controls.shape[2]))
        for plan, own in enumerate(sums):
            control[before:], states[0] = controls[plan], span.starts[plan] if span.starts.ndim > 1 else span.starts
            advance(control, span.first_step, skipped, states[:2])
            states[0] = states[skipped % 2]
            for done in range(0, max(kept - 1, 1), length):
                count = min(length, kept - 1 - done)
                advance(control, span.first_step + skipped + done, count, states)
                if summed.size:
                    terms = states[: count + 1, summed] * weights[summed]
                    own[done : done + count + 1] = terms.cumsum(axis=1)[:, -1]  # in order, as the kernels add
                states[0] = states[count]
            if span.ends is not None:
                span.ends[plan] = states[0]
        return sums

    return route_sums
