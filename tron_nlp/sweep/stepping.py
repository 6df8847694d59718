"""What runs a system's steps."""

from abc import ABC, abstractmethod
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.model.system import System
from tron_nlp.problem.mesh import Mesh
from tron_nlp.sweep.batch import RouteSums, plan_by_plan
from tron_nlp.sweep.foreign import aligned_zeros
from tron_nlp.sweep.penalties import PenaltyFunction, penalty

_idle_ends: WeakKeyDictionary[Mesh, dict[tuple[str, float], Array]] = WeakKeyDictionary()  # a problem has its own mesh


class Engine(ABC):
    """It works on rows: a state, or a row of totals, followed by `padding` values that mean nothing."""

    name: str

    def __init__(self, system: System, smoothing: float, padding: int = 0) -> None:
        self.system, self._smoothing, self._padding, self._width = system, smoothing, padding, system.size + padding

    def rows(self, count: int) -> Array:
        """Zeros for `count` states."""
        return aligned_zeros((count, self._width))

    def row(self, values: Array) -> Array:
        """A new row that holds a state, or weights on one."""
        row: Array = self.rows(1)[0]
        row[: len(values)] = values
        return row

    def initial_state(self) -> Array:
        """The system's, with the account against which a journey's delay counts."""
        state = self.system.initial_state.copy()
        if journey := self.system.journey:
            journey.parts(state)["usual_account"][:] = journey.parts(self.idle_end())["usual_account"]
        return self.row(state)

    def idle_end(self) -> Array:
        """A journey's last state when nothing is done. It is simulated once for a problem."""
        system, problem, key = self.system, self.system.problem, (self.name, self._smoothing)
        assert system.journey is not None
        if key not in (known := _idle_ends.setdefault(problem.mesh, {})):
            idle, last, state = np.zeros(problem.control_shape), problem.mesh.steps - 1, self.rows(1)
            state[0] = self.row(system.initial_state)
            self.advance(idle, 0, last, state)
            parts = system.journey.parts(state[0, : system.size])
            parts["usual_account"][:] = parts["account"]
            self.advance(idle, last, 1, state)
            known[key] = state[0, : system.size]
        return known[key]

    def new_totals(self) -> Array:
        """Zeros in which `advance` can add up flows."""
        rows, columns = self.system.totals_shape
        return aligned_zeros((rows, columns + self._padding))

    @abstractmethod
    def advance(self, control: Array, first_step: int, steps: int, states: Array, totals: Array | None = None) -> None:
        """From the state in row 0, put the state after k steps in row k modulo the number of rows.

        `totals` gains the flows of these steps.
        """

    @abstractmethod
    def retreat(
        self,
        control: Array,
        first_step: int,
        steps: int,
        states: Array,
        adjoint: Array,
        gradient: Array,
        paper: bool,
        running: tuple[Array, Array] | None = None,
    ) -> None:
        """Carry the adjoint back over the steps whose states `advance` left, and add to the gradient.

        `running` is (weights, factors), with a factor for each step: before the adjoint goes back from row k + 1
        to row k, it gains factors[k] × weights.
        """

    def penalty_function(self) -> PenaltyFunction:
        """The problem's own penalties."""
        return partial(penalty, self.system.problem, self.system.problem.penalties)

    def batch(self, single: bool) -> RouteSums:
        """What runs several plans at once, maybe in single precision. It is compiled here, or raises CompileError."""
        return self.in_turn()

    def in_turn(self) -> RouteSums:
        return plan_by_plan(self.advance, self.rows, self.system.problem.mesh.steps_per_interval)
