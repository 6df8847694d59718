"""The engine that runs compiled loops."""

from collections.abc import Callable, Sequence
from ctypes import CDLL
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files.schema import Array
from tron_nlp.model.system import System
from tron_nlp.model.systems import system_of
from tron_nlp.problem.network import Model
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep import proof
from tron_nlp.sweep.batch import RouteSums, Span
from tron_nlp.sweep.cache import Trial, load_libraries
from tron_nlp.sweep.foreign import aligned_zeros, constant, function, pointer
from tron_nlp.sweep.loops import Loops
from tron_nlp.sweep.paper.loops import PaperLoops
from tron_nlp.sweep.penalties import PenaltyFunction
from tron_nlp.sweep.stepping import Engine
from tron_nlp.sweep.street.loops import StreetLoops

_FAMILIES: dict[Model, type[Loops]] = {"paper": PaperLoops, "street": StreetLoops}


def compile_for_search(problem: Problem, threads: int) -> None:
    """Build the libraries for one plan and for a batch side by side. A solve would ask for one after the other."""
    loops = _FAMILIES[problem.model](problem, 0.0)
    alone = loops.libraries(batch=False, single=False)

    def prepare() -> Trial:
        trials = _trial(loops, batch=False, single=False), _trial(loops, batch=True, single=True)

        def both(codes: list[CDLL]) -> None:
            for trial in trials:
                trial(codes[: len(alone)], codes[len(alone) :])

        return both

    load_libraries([*alone, *loops.libraries(batch=True, single=True)], threads, prepare)


def _trial(loops: Loops, batch: bool, single: bool) -> Callable[[Sequence[CDLL], Sequence[CDLL]], None]:
    """New libraries must agree with CasADi on a sample. The trial takes those for one plan, and those for a batch."""
    from tron_nlp.sweep.interpreted import InterpretedEngine

    sample = system_of(loops.sample())
    reference = InterpretedEngine(sample, loops.smoothing)
    expected = proof.sums_of(reference.in_turn(), reference) if batch else proof.sweeps_of(reference)

    def trial(alone: Sequence[CDLL], together: Sequence[CDLL]) -> None:
        ours = CompiledEngine(sample, loops.smoothing, 1, alone)
        found = proof.sums_of(ours.batch(single, together), ours) if batch else proof.sweeps_of(ours)
        proof.require_agreement(found, expected, single)

    return trial


class CompiledEngine(Engine):
    name = "compiled"

    def __init__(self, system: System, smoothing: float, threads: int, codes: Sequence[CDLL] = ()) -> None:
        self._loops, self._threads = _FAMILIES[system.problem.model](system.problem, float(smoothing)), threads
        self._codes = codes or self._load(batch=False, single=False)
        self._alone = self._loops.alone(self._codes, threads)
        self._advance, self._retreat = function(self._codes[0], "advance", 8), function(self._codes[0], "retreat", 11)
        super().__init__(system, smoothing, self._alone.padding)

    def _load(self, batch: bool, single: bool) -> list[CDLL]:
        def prepare() -> Trial:
            trial = _trial(self._loops, batch, single)
            return lambda codes: trial(self._codes if batch else codes, codes)

        return load_libraries(self._loops.libraries(batch, single), self._threads, prepare)

    def advance(self, control: Array, first_step: int, steps: int, states: Array, totals: Array | None = None) -> None:
        self._advance(
            *(*self._alone.leading, pointer(control), first_step, steps),
            *(pointer(states), len(states), 0 if totals is None else pointer(totals)),
        )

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
        self._retreat(
            *(*self._alone.leading, pointer(control), first_step, steps),
            *(pointer(states), pointer(adjoint), pointer(gradient), paper),
            *((0, 0) if running is None else map(pointer, running)),
        )

    def penalty_function(self) -> PenaltyFunction:
        return self._alone.penalty or super().penalty_function()

    def batch(self, single: bool, codes: Sequence[CDLL] = ()) -> RouteSums:
        codes, real = codes or self._load(batch=True, single=single), np.float32 if single else np.float64
        run, lanes = function(codes[0], "route_sums", 2), constant(codes[0], "lanes")
        (network, vectors), mesh = self._loops.together(codes, real), self.system.problem.mesh
        columns = len(self.system.problem.columns)
        vectors += columns + columns // (4 * lanes) + 1  # the control, and a byte for each column
        scratch = aligned_zeros((self._threads, vectors, lanes), real)  # pages are only taken when touched

        def route_sums(controls: NDArray[Any], span: Span, weights: Array, kept: int) -> Array:
            plans, starts = len(controls), span.starts
            worthwhile = min(-(-plans // lanes), plans * mesh.cells * span.steps // self._loops.cell_steps_per_thread)
            sums, summed = np.empty((plans, kept)), np.flatnonzero(weights)
            fields = [network, pointer(controls), *controls.shape, mesh.steps_per_interval, controls.itemsize]
            fields += [pointer(starts), starts.ndim - 1, self.system.size, starts.shape[-1]]
            fields += [span.first_step, span.steps, 0 if span.ends is None else pointer(span.ends)]
            fields += [pointer(weights), pointer(summed), len(summed), pointer(sums), kept, pointer(scratch), vectors]
            batch = np.array([*fields, 0], dtype=np.int64)  # as in c/batch.h
            run(pointer(batch), max(1, min(self._threads, worthwhile)))
            return sums

        return route_sums
