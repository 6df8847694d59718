"""The engine that needs no compiler: CasADi evaluates the vectorised step."""

from functools import cached_property

import casadi as ca
import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.model.system import System
from tron_nlp.sweep.stepping import Engine


class _Buffered:
    """A CasADi function that reads and writes fixed NumPy arrays, since converting to DM is slow."""

    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self._buffer, self._evaluate = function.buffer()
        self._inputs = [np.zeros(function.nnz_in(k)) for k in range(function.n_in())]
        self._outputs = [np.zeros(function.nnz_out(k)) for k in range(function.n_out())]
        for k, array in enumerate(self._inputs):
            self._buffer.set_arg(k, array.data)
        for k, array in enumerate(self._outputs):
            self._buffer.set_res(k, array.data)

    def __call__(self, *inputs: Array) -> list[Array]:
        for array, values in zip(self._inputs, inputs, strict=True):
            array[:] = values
        self._evaluate()
        return self._outputs


class InterpretedEngine(Engine):
    name = "interpreted"

    def __init__(self, system: System, smoothing: float) -> None:
        super().__init__(system, smoothing)
        step = system.step(smoothing > 0)
        inputs = step.mx_in()[:-1]
        self._function = ca.Function("forward", inputs, step.call([*inputs, smoothing], True))
        self._step = _Buffered(self._function)
        self._schedule, self._steps_per_interval = system.schedule, system.problem.mesh.steps_per_interval

    @cached_property
    def _step_back(self) -> _Buffered:
        """(r, u, the schedule's row, p) → ((I + Δt M)ᵀ p, Δt Nᵀ p)."""
        inputs, adjoint = self._function.mx_in(), ca.MX.sym("p", self._function.numel_in(0))
        products = ca.reverse(self._function.call(inputs, True)[:1], inputs[:2], [[adjoint]])[0]
        return _Buffered(ca.Function("backward", [*inputs, adjoint], [ca.densify(bar) for bar in products]))

    def advance(self, control: Array, first_step: int, steps: int, states: Array, totals: Array | None = None) -> None:
        for k in range(steps):
            interval = (first_step + k) // self._steps_per_interval
            now = states[k % len(states)], control[interval], self._schedule[first_step + k]
            states[(k + 1) % len(states)], flows = self._step(*now)
            if totals is not None:
                totals += flows.reshape(totals.shape)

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
        for k in reversed(range(steps)):
            interval = (first_step + k) // self._steps_per_interval
            if running is not None:
                adjoint += running[1][k] * running[0]
            now = states[k], control[interval], self._schedule[first_step + k]
            adjoint[:], sensitivity = self._step_back(*now, adjoint)
            if paper:
                _, sensitivity = self._step_back(*now, adjoint)
            gradient[interval] += sensitivity
