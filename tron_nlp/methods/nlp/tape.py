"""The NLP's values and derivatives in compiled code: each kernel's operations run for many time steps at once."""

import ctypes
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from tron_nlp.files.schema import Array, Indices
from tron_nlp.methods.nlp.terms import ABSENT, Assembly, Part
from tron_nlp.sweep.foreign import Memory, function, pointer

Evaluator = Callable[[Array, Array, Array], None]  # given x and the weights, it fills in the nonzeros

_BLOCK = 16  # as in sweep/c/tape.c, which also lists the operations in this order
_OPERATIONS = (
    *(ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST, ca.OP_ADD, ca.OP_SUB, ca.OP_MUL, ca.OP_DIV, ca.OP_NEG, ca.OP_TWICE),
    *(ca.OP_SQ, ca.OP_SQRT, ca.OP_INV, ca.OP_IF_ELSE_ZERO, ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_NOT),
    *(ca.OP_AND, ca.OP_OR, ca.OP_FMIN, ca.OP_FMAX, ca.OP_FABS, ca.OP_SIGN, ca.OP_COPYSIGN),
)
_CODES = {operation: code for code, operation in enumerate(_OPERATIONS)}
_BETWEEN_PAUSES = 20_000  # operations; CasADi hands out about 300,000 a second


class _Listing(NamedTuple):
    operations: Indices  # rows of (code, register, left, right)
    constants: Array
    inputs: Indices  # for each input in turn: its place in z, the parameters and the weights, end to end
    outputs: Indices  # for each output in turn: which nonzero it is


_listings: WeakKeyDictionary[ca.Function, _Listing | None] = WeakKeyDictionary()


def evaluator(assembly: Assembly, code: ctypes.CDLL | None, pause: Callable[[], None]) -> Evaluator:
    """CasADi evaluates where there is no `code`, or an operation that it lacks. `pause` is called now and then."""
    tapes, memory = [], Memory()
    for part in assembly.parts:
        if code and part.function not in _listings:
            _listings[part.function] = _listed(part.function, pause)
        if not code or (listing := _listings[part.function]) is None:
            return _interpreted(assembly)
        tapes.append((function(code, "run_tape", 4), _tape(part, listing, memory), memory))

    def evaluate(x: Array, weights: Array, nonzeros: Array) -> None:
        nonzeros.fill(0)
        for run, tape, _ in tapes:
            run(tape, pointer(x), pointer(weights), pointer(nonzeros))

    return evaluate


def _interpreted(assembly: Assembly) -> Evaluator:
    x, weights = ca.MX.sym("x", assembly.variables), ca.MX.sym("weights", assembly.weights)
    whole = ca.Function("whole", [x, weights], [assembly.expression(x, weights if assembly.weights else None)])
    buffer, run = whole.buffer()

    def evaluate(x: Array, weights: Array, nonzeros: Array) -> None:
        buffer.set_arg(0, x.data)
        buffer.set_arg(1, weights.data)
        buffer.set_res(0, nonzeros.data)
        run()

    return evaluate


def _listed(kernel: ca.Function, pause: Callable[[], None]) -> _Listing | None:
    operations: list[int] = []
    constants, inputs, outputs = list[float](), list[int](), list[int]()
    before = [0, kernel.numel_in(0), kernel.numel_in(0) + kernel.numel_in(1)]
    kind_of, reads_of, writes_of = kernel.instruction_id, kernel.instruction_input, kernel.instruction_output
    for k in range(kernel.n_instructions()):
        if not k % _BETWEEN_PAUSES:
            pause()
        kind, reads, writes = kind_of(k), reads_of(k), writes_of(k)
        if kind not in _CODES:
            return None
        if kind == ca.OP_CONST:
            reads = [len(constants)]
            constants.append(kernel.instruction_constant(k))
        elif kind == ca.OP_INPUT:
            inputs.append(before[reads[0]] + reads[1])
        elif kind == ca.OP_OUTPUT:
            outputs.append(writes[1])
        operations += _CODES[kind], writes[0], reads[0], reads[-1]
    return _Listing(np.reshape(operations, (-1, 4)), np.array(constants), np.array(inputs, int), np.array(outputs, int))


def _tape(part: Part, listing: _Listing, memory: Memory) -> int:
    term, blocks = part.term, -(-len(part.targets) // _BLOCK)

    def by_block(places: Indices, used: Indices) -> int:
        whole = np.full((blocks * _BLOCK, len(used)), ABSENT, np.int32)
        whole[: len(places)] = places[:, used]
        return memory.array(whole.reshape(blocks, _BLOCK, len(used)).transpose(0, 2, 1), np.int32)

    sources = np.hstack([term.inputs, np.arange(term.parameters.size).reshape(term.parameters.shape), term.rows])
    return memory.structure(
        memory.array(listing.operations, np.int32),
        len(listing.operations),
        blocks,
        memory.array(listing.constants),
        memory.array(term.parameters),
        by_block(sources, listing.inputs),
        by_block(part.targets, listing.outputs),
        memory.array(np.zeros((part.function.sz_w(), _BLOCK))),
    )
