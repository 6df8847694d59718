"""The engine that hands a layout to the compiled loops. The structures mirror those in `c/`."""

import ctypes
from ctypes import c_double, c_longlong, c_void_p
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tron_nlp.model.layout import Group, Layout
from tron_nlp.problem.mesh import Mesh
from tron_nlp.problem.schema import Array
from tron_nlp.sweep.cache import load_libraries

_ALIGNMENT = 64
_CELLS_PER_THREAD = 8_000  # below this, meeting twice a step costs more than a thread gains
_CELL_STEPS_PER_THREAD = 100_000  # likewise for starting a thread for a batch


def _fields(**names: Any) -> list[tuple[str, Any]]:
    return list(names.items())


class _Group(ctypes.Structure):
    _fields_ = (
        _fields(forward=c_void_p, backward=c_void_p, batch=c_void_p)
        + _fields(junctions=c_longlong, gate_size=c_longlong)
        + _fields(cells=c_void_p, roads=c_void_p, parameters=c_void_p)
    )


class _Network(ctypes.Structure):
    _fields_ = (
        _fields(cells=c_longlong, stride=c_longlong, roads=c_longlong, intervals=c_longlong)
        + _fields(steps_per_interval=c_longlong, group_count=c_longlong, eta=c_double)
        + _fields(groups=c_void_p, offsets=c_void_p, ratios=c_void_p, inner=c_void_p, scratch=c_void_p)
    )


_SIGNATURES = {"advance": "pnpnnpnp", "retreat": "pnpnnpppn", "final_costs": "pnpnnppppn"}  # pointer or number


def _aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _ALIGNMENT, dtype=np.uint8)
    start = -raw.ctypes.data % _ALIGNMENT
    return raw[start : start + size].view(dtype).reshape(shape)


class CompiledEngine:
    name = "compiled"

    def __init__(self, layout: Layout, mesh: Mesh, smoothing: float, threads: int) -> None:
        shapes = [group.shape for group in layout.groups]
        self._loops, *libraries = load_libraries([None, *shapes], smoothing > 0, threads)
        for function, signature in _SIGNATURES.items():
            getattr(self._loops, function).argtypes = [c_void_p if kind == "p" else c_longlong for kind in signature]
        self._lanes = lanes = c_longlong.in_dll(self._loops, "lanes").value
        self._stride = (-(-layout.cells // lanes) + 1) * lanes
        self._threads, self._cell_steps = threads, layout.cells * mesh.steps
        self._sweep_threads = max(1, min(threads, layout.cells // _CELLS_PER_THREAD))
        self._arrays: list[NDArray[Any]] = []  # C points into these

        groups = [self._group(group, library) for group, library in zip(layout.groups, libraries, strict=True)]
        self._groups = (_Group * len(groups))(*groups)
        padding = (0, self._stride - layout.cells)
        self._network = _Network(
            *(layout.cells, self._stride, layout.roads, mesh.intervals, mesh.steps_per_interval, len(groups)),
            smoothing,
            ctypes.addressof(self._groups),
            self._hold(layout.offsets, np.int64),
            self._hold(np.pad(layout.ratios, padding), np.float64),
            self._hold(np.pad(-layout.inner, padding), np.int64),
            self._hold(self.rows(4), np.float64),
        )
        self._address = ctypes.addressof(self._network)
        gates = sum(group.junctions * group.gate_size for group in groups)
        self._batch_vectors = layout.cells + 3 * layout.roads + gates + layout.roads // (8 * lanes) + 1
        self._batch_scratch = np.empty((0, 0, 0))

    def _hold(self, values: NDArray[Any], dtype: DTypeLike) -> int:
        held = _aligned_zeros(values.shape, dtype)
        held[...] = values
        self._arrays.append(held)
        return held.ctypes.data

    def _group(self, group: Group, library: ctypes.CDLL) -> _Group:
        count, lanes = len(group.roads), self._lanes
        blocks = np.minimum(np.arange(-(-count // lanes) * lanes), count - 1).reshape(-1, lanes)
        return _Group(
            *(ctypes.cast(getattr(library, name), c_void_p) for name in ("forward", "backward", "batch")),
            count,
            c_longlong.in_dll(library, "gate_size").value,
            self._hold(group.cells[blocks].swapaxes(1, 2), np.int32),
            self._hold(group.roads[blocks].swapaxes(1, 2), np.int32),
            self._hold(group.parameters[blocks].swapaxes(1, 2), np.float64),
        )

    def rows(self, count: int) -> Array:
        return _aligned_zeros((count, self._stride))

    def advance(self, control: Array, first_step: int, steps: int, states: Array, totals: Array | None = None) -> None:
        self._loops.advance(
            *(self._address, self._sweep_threads, control.ctypes.data, first_step, steps),
            *(states.ctypes.data, len(states), None if totals is None else totals.ctypes.data),
        )

    def retreat(
        self, control: Array, first_step: int, steps: int, states: Array, adjoint: Array, gradient: Array, paper: bool
    ) -> None:
        self._loops.retreat(
            *(self._address, self._sweep_threads, control.ctypes.data, first_step, steps),
            *(states.ctypes.data, adjoint.ctypes.data, gradient.ctypes.data, paper),
        )

    def final_costs(self, controls: NDArray[Any], initial: Array, weights: Array) -> Array:
        plans = len(controls)
        worthwhile = min(-(-plans // self._lanes), plans * self._cell_steps // _CELL_STEPS_PER_THREAD)
        threads = max(1, min(self._threads, worthwhile))
        if len(self._batch_scratch) < threads:
            self._batch_scratch = _aligned_zeros((threads, self._batch_vectors, self._lanes))
        costs = np.empty(plans)
        self._loops.final_costs(
            *(self._address, threads, controls.ctypes.data, plans, controls.itemsize),
            *(initial.ctypes.data, weights.ctypes.data, costs.ctypes.data),
            *(self._batch_scratch.ctypes.data, self._batch_vectors),
        )
        return costs
