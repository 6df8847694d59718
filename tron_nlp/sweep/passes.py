"""Runs of an engine over the horizon: one control forward, or forward and back from checkpoints; a batch forward.

A long run goes in pieces, and calls `pause` between them, which may end it by an exception.
"""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files.schema import Array
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.batch import Batching, RouteSums, Span
from tron_nlp.sweep.compiler import CompileError
from tron_nlp.sweep.notice import notify_once
from tron_nlp.sweep.stepping import Engine

Pause = Callable[[], None]

_CELL_STEPS_PER_PIECE = 50_000_000  # some 0.1 s of one sweep, after which the time limit and Ctrl-C get their turn
_PLANS_PER_PIECE = 16  # at least: fewer would leave vector lanes or threads idle


def _steps_per_piece(problem: Problem) -> int:
    return max(1, _CELL_STEPS_PER_PIECE // problem.mesh.cells)


class Passes:
    """The route cost Σ factors[n] c · ρⁿ of one control, and its gradient."""

    def __init__(self, problem: Problem, engine: Engine, pause: Pause, *, paper: bool, memory_budget: int) -> None:
        self._engine, self._pause, self._paper, self._memory_budget = engine, pause, paper, memory_budget
        self._steps, self._piece = problem.mesh.steps, _steps_per_piece(problem)
        self.initial, self._adjoint, self._two_states = engine.initial_state(), engine.rows(1)[0], engine.rows(2)
        self.weights = engine.row(engine.system.cost_weights)
        self._route_cells = np.flatnonzero(self.weights)
        self._route_weights = self.weights[self._route_cells]
        self.factors, self.running = problem.aim.step_weights, problem.aim.running

    def forward(self, control: Array) -> float:
        if not self.running:
            self._two_states[0] = self.initial
            return self._cost_of(self._advance_pair(control, 0, self._steps)[np.newaxis], self.factors[-1:])
        states, cost = self._tape[0], 0.0
        states[0] = self.initial
        for first in range(0, self._steps, len(states) - 1):
            self._pause()
            steps = min(len(states) - 1, self._steps - first)
            self._engine.advance(control, first, steps, states)
            cost += self._cost_of(states[1 : steps + 1], self.factors[first + 1 : first + steps + 1])
            states[0] = states[steps]
        return cost

    def there_and_back(self, control: Array, factors: Array) -> tuple[float, Array]:
        """The gradient of Σ factors[n] c · ρⁿ; and that sum, if the factors are the problem's own."""
        engine, (states, checkpoints), total = self._engine, self._tape, len(factors) - 1
        length = len(states) - 1
        segments = -(-total // length)
        checkpoints[0] = self.initial
        for segment in range(1, segments):
            self._pause()
            self._two_states[0] = checkpoints[segment - 1]
            checkpoints[segment] = self._advance_pair(control, (segment - 1) * length, length)

        cost, gradient = 0.0, np.zeros(control.shape)
        self._adjoint[:] = 0
        for segment in reversed(range(segments)):
            if segment < segments - 1:
                self._pause()
            first = segment * length
            steps = min(length, total - first)
            own = factors[first + 1 : first + steps + 1]
            states[0] = checkpoints[segment]
            engine.advance(control, first, steps, states)
            cost += self._cost_of(states[1 : steps + 1], own)
            engine.retreat(control, first, steps, states, self._adjoint, gradient, self._paper, (self.weights, own))
        return cost, gradient

    def seconds(self, control: Array) -> float:
        """About how long `forward` takes, timed on its first steps."""
        steps = min(self._steps, self._piece // 10 + 1)
        self._two_states[0], started = self.initial, time.process_time()
        self._engine.advance(control, 0, steps, self._two_states)
        return (time.process_time() - started) * self._steps / steps

    @cached_property
    def _tape(self) -> tuple[Array, Array]:
        """The states of one segment of time, and the first state of each segment."""
        fits = (self._steps + 2) * self.initial.nbytes <= self._memory_budget
        length = self._steps if fits else math.isqrt(self._steps - 1) + 1  # √steps needs the least memory
        return self._engine.rows(length + 1), self._engine.rows(-(-self._steps // length))

    def _cost_of(self, states: Array, factors: Array) -> float:
        """Σ factors[k] c · states[k]."""
        if not self.running:  # the last state alone counts
            return float(factors[-1] * np.add.reduce(self._route_weights * states[-1].take(self._route_cells)))
        return float(((states[:, self._route_cells] * self._route_weights).sum(axis=1) * factors).sum())

    def _advance_pair(self, control: Array, first: int, steps: int) -> Array:
        """The state so many steps after that in row 0 of `_two_states`."""
        pair, piece = self._two_states, 2 * self._piece  # an even number of steps ends in row 0
        for done in range(0, steps, piece):
            if done:
                self._pause()
            self._engine.advance(control, first + done, min(piece, steps - done), pair)
        last: Array = pair[steps % 2]
        return last


class Batches:
    """Runs many plans at once. The kernels for that are compiled with the first batch; a lone plan needs none."""

    def __init__(self, problem: Problem, engine: Engine, pause: Pause, batching: Batching) -> None:
        self._engine, self._pause, self._batching = engine, pause, batching
        self._piece = _steps_per_piece(problem)

    def sums(self, batch: NDArray[Any], span: Span, weights: Array, kept: int) -> Array:
        """As `RouteSums`."""
        size = _PLANS_PER_PIECE * max(1, self._piece // (4 * span.steps))  # a batch runs some four times as fast a plan
        size, pieces = 1 if self._batching == "in turn" else size, []
        run = self._in_turn if len(batch) == 1 and self._batching != "single" else self._run
        for first in range(0, max(len(batch), 1), size):
            if first:
                self._pause()
            part = slice(first, first + size)
            starts = span.starts[part] if span.starts.ndim > 1 else span.starts
            own = span._replace(starts=starts, ends=None if span.ends is None else span.ends[part])
            pieces.append(run(batch[part], own, weights, kept))
        return np.concatenate(pieces)

    @cached_property
    def _run(self) -> RouteSums:
        if self._batching != "in turn":
            try:
                return self._engine.batch(single=self._batching == "single")
            except CompileError as error:
                notify_once(f"tron-nlp: for batches of plans, {error}; running them one by one, which is slower")
        return self._in_turn

    @cached_property
    def _in_turn(self) -> RouteSums:
        return self._engine.in_turn()
