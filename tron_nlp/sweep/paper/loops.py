"""The paper's model, laid out for its compiled loops: a library for the cells, and one for each shape of junction."""

import ctypes
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from tron_nlp.model.layout import Group, Layout, lay_out
from tron_nlp.model.parameters import ENTRY, EXIT, Shape
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep import proof
from tron_nlp.sweep.compiler import CompileError
from tron_nlp.sweep.foreign import address, constant, function, pointer
from tron_nlp.sweep.library import WIDEST, AnyLibrary, Library
from tron_nlp.sweep.loops import Alone, Loops, Together
from tron_nlp.sweep.paper.padding import squared
from tron_nlp.sweep.penalties import PenaltyFunction

_FEW_ROADS = 64  # in a larger network the odd junction costs next to nothing
_CELLS_PER_THREAD = 4_000  # below this, meeting twice a step costs more than a thread gains


class PaperLoops(Loops):
    cell_steps_per_thread = 200_000

    @cached_property
    def _layout(self) -> Layout:
        return lay_out(self.problem) if self.smoothing else squared(lay_out(self.problem))

    @cached_property
    def _shapes(self) -> tuple[Shape, ...]:
        """The sample has entries and exits."""
        return tuple(sorted({ENTRY, EXIT, *(group.shape for group in self._layout.groups)}))

    def libraries(self, batch: bool, single: bool) -> list[AnyLibrary]:
        if self.problem.aim.follows_ambulance:
            raise CompileError("only the street model has kernels with the ambulance")
        return [
            Library(shape, self.smoothing > 0, batch, WIDEST if batch else self._lanes(shape), single, self._layout.law)
            for shape in (None, *self._shapes)
        ]

    def _lanes(self, shape: Shape | None) -> int:
        """A few small junctions run faster in a short vector. A town's are not worth a second compilation."""
        groups = self._layout.groups
        count = next((len(group.roads) for group in groups if group.shape == shape), WIDEST)
        small = self._layout.roads <= _FEW_ROADS and all(group.shape.rule != "priority" for group in groups)
        return next((lanes for lanes in (2, 4) if small and count <= lanes), WIDEST)

    def sample(self) -> Problem:
        return replace(proof.sample_problem(self._shapes), flux=self.problem.flux)

    def _with_codes(self, codes: Sequence[ctypes.CDLL]) -> list[tuple[Group, ctypes.CDLL]]:
        return [(group, codes[1 + self._shapes.index(group.shape)]) for group in self._layout.groups]

    def alone(self, codes: Sequence[ctypes.CDLL], threads: int) -> Alone:
        layout, memory, lanes = self._layout, self.memory, constant(codes[0], "lanes")
        stride = (-(-layout.cells // lanes) + 1) * lanes
        groups = [field for group, code in self._with_codes(codes) for field in self._blocks(group, code)]
        ends = np.zeros((stride, 2), dtype=bool)
        ends[layout.offsets[:-1], 0] = ends[layout.offsets[1:] - 1, 1] = True
        at_start = memory.array(np.zeros(stride))
        at_end = memory.array(np.zeros(stride)) if ends.all(axis=1).any() else at_start  # a city is bound by memory
        network = memory.structure(
            *(stride, layout.roads, self.problem.mesh.steps_per_interval, len(layout.groups), self.smoothing),
            memory.structure(*groups),
            memory.array(np.pad(layout.ratios, (0, stride - layout.cells))),
            memory.array(np.packbits(ends.reshape(-1, lanes, 2), axis=1, bitorder="little"), np.uint8),
            *(at_start, at_end, memory.array(np.zeros((2, stride)))),
        )
        threads = max(1, min(threads, layout.cells // _CELLS_PER_THREAD))
        return Alone((network, threads), stride - layout.cells, self._penalty(codes[0]))

    def _blocks(self, group: Group, code: ctypes.CDLL) -> tuple[int, ...]:
        count, lanes = len(group.roads), constant(code, "lanes")
        blocks = np.minimum(np.arange(-(-count // lanes) * lanes), count - 1).reshape(-1, lanes)
        return (
            *(address(code, "forward"), address(code, "backward"), len(blocks)),
            self.memory.array(group.cells[blocks].swapaxes(1, 2), np.int32),
            self.memory.array(group.roads[blocks].swapaxes(1, 2), np.int32),
            self.memory.array(group.parameters[blocks].swapaxes(1, 2)),
        )

    def _penalty(self, code: ctypes.CDLL) -> PenaltyFunction:
        problem, penalise = self.problem, function(code, "penalise", 3, ctypes.c_double)
        memory, weights, limit = self.memory, problem.penalties, problem.goal.max_barriers
        staffing = 0.0 if limit is None else weights.staffing * problem.mesh.interval_length
        masks = np.zeros((2, len(problem.columns) + WIDEST))
        masks[0, :-WIDEST], masks[1, :-WIDEST] = problem.controlled, 1
        penalties = memory.structure(
            *(*problem.control_shape, staffing, float(limit or 0), weights.variation, weights.variation_smoothing),
            *(*map(memory.array, masks), memory.array(np.zeros(3 * masks.shape[1]))),
        )
        return lambda control, gradient: float(
            penalise(penalties, pointer(control), 0 if gradient is None else pointer(gradient))
        )

    def together(self, codes: Sequence[ctypes.CDLL], real: DTypeLike) -> Together:
        layout, memory, groups, gates = self._layout, self.memory, list[int](), 0
        for group, code in self._with_codes(codes):
            groups += [address(code, "forward"), len(group.roads), gate_size := constant(code, "gate_size")]
            groups += [memory.array(group.cells, np.int32), memory.array(group.roads, np.int32)]
            groups.append(memory.array(group.parameters, real))
            gates += len(group.roads) * gate_size
        network = memory.structure(
            *(layout.cells, layout.roads, len(layout.groups), self.smoothing),
            *(memory.structure(*groups), memory.array(layout.offsets, np.int64), memory.array(layout.ratios, real)),
        )
        return Together(network, layout.cells + 2 * layout.roads + gates)
