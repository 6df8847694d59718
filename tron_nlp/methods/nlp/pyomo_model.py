"""The transcription as a Pyomo model, translated from its CasADi kernels one instruction at a time."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError
from tron_nlp.methods.nlp.program import Program
from tron_nlp.methods.nlp.terms import Term

try:
    import pyomo.environ as pyo
except ImportError:
    raise InputError('this needs Pyomo, which is an extra: pip install "tron-nlp[pyomo]"') from None

Value = Any  # a float, or a Pyomo variable or expression
_LARGEST_REPEATED = 4  # operations: a shared part with more gets a name, and is written once


def _maximum(a: Value, b: Value) -> Value:
    """Through abs, which every reader of .nl files knows."""
    return max(a, b) if isinstance(a, float) and isinstance(b, float) else (a + b + abs(a - b)) / 2


class _AtMost(NamedTuple):
    """The condition low ≤ high, where it depends on a variable."""

    low: Value
    high: Value


def _at_most(a: Value, b: Value) -> Value:
    return float(a <= b) if isinstance(a, float) and isinstance(b, float) else _AtMost(a, b)


def _if_else_zero(condition: Value, value: Value) -> Value:
    if not isinstance(condition, _AtMost):
        return value if condition else 0.0
    if condition.high is value and isinstance(condition.low, float) and not condition.low:
        return _maximum(value, 0.0)
    return pyo.Expr_if(condition.low <= condition.high, value, 0.0)


_OPERATIONS: dict[int, Callable[..., Value]] = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NEG: operator.neg,
    ca.OP_POW: operator.pow,
    ca.OP_CONSTPOW: operator.pow,
    ca.OP_FABS: abs,
    ca.OP_SQRT: pyo.sqrt,
    ca.OP_SQ: lambda a: a**2,
    ca.OP_TWICE: lambda a: 2 * a,
    ca.OP_INV: lambda a: 1 / a,
    ca.OP_FMAX: _maximum,
    ca.OP_FMIN: lambda a, b: -_maximum(-a, -b),
    ca.OP_LE: _at_most,
    ca.OP_LT: lambda a, b: float(a < b),  # the smoothed model compares strictly only among constants
    ca.OP_NOT: lambda a: float(not a),
    ca.OP_IF_ELSE_ZERO: _if_else_zero,
}


class _Operations:
    """An SX function as a list of operations, in which each result keeps a place of its own."""

    def __init__(self, function: ca.Function) -> None:
        self.constants: dict[int, float] = {}
        self.inputs: dict[int, tuple[int, int]] = {}
        self.operations: list[tuple[int, int, list[int]]] = []  # the place, the operation, the places of its operands
        self.outputs: dict[int, int] = {}
        self.size, self.results = function.n_instructions(), function.numel_out(0)
        rows, latest = function.sparsity_out(0).row(), dict[int, int]()  # CasADi reuses its registers
        for place in range(self.size):
            code, reads = function.instruction_id(place), function.instruction_input(place)
            if code == ca.OP_OUTPUT:
                self.outputs[rows[function.instruction_output(place)[1]]] = latest[reads[0]]
                continue
            if code == ca.OP_CONST:
                self.constants[place] = function.instruction_constant(place)
            elif code == ca.OP_INPUT:
                self.inputs[place] = reads[0], reads[1]
            else:
                self.operations.append((place, code, [latest[register] for register in reads]))
            latest[function.instruction_output(place)[0]] = place
        self.named = self._worth_naming()

    def _worth_naming(self) -> set[int]:
        uses = Counter(operand for _, _, operands in self.operations for operand in operands)
        uses.update(self.outputs.values())
        sizes, named = Counter[int](), set()
        for place, code, operands in self.operations:
            sizes[place] = 1 + sum(sizes[operand] for operand in operands if operand not in named)
            uses[place] += code == ca.OP_FMAX or code == ca.OP_FMIN  # each is long once written with abs
            if uses[place] > 1 and sizes[place] > _LARGEST_REPEATED and code != ca.OP_LE:
                named.add(place)
        return named

    def __call__(self, arguments: Sequence[Sequence[Value]], name: Callable[[Value], Value]) -> list[Value]:
        values: dict[int, Value] = self.constants | {at: arguments[i][k] for at, (i, k) in self.inputs.items()}
        for place, code, operands in self.operations:
            value = _OPERATIONS[code](*[values[operand] for operand in operands])
            if isinstance(value, int):  # Pyomo's own 0 × x
                value = float(value)
            values[place] = name(value) if place in self.named and not isinstance(value, float) else value
        return [values[self.outputs[row]] if row in self.outputs else 0.0 for row in range(self.results)]


def pyomo_model(nlp: Program) -> Any:
    if nlp.places.order != "kind":
        raise InputError('Pyomo has its own order of variables: transcribe without order="stage"')
    if not nlp.smoothing:
        raise InputError("smoothing: Pyomo's solvers need derivatives, so it must be above 0")
    terms = [*nlp.costs, *nlp.constraints]
    limits.PYOMO_OPERATIONS.check(sum(len(term.inputs) * term.kernel.value.n_instructions() for term in terms))
    at, model = nlp.places, pyo.ConcreteModel("tron_nlp")
    titles = [nlp.problem.columns[column].title for column in np.flatnonzero(nlp.problem.controlled).tolist()]
    steps, states = at.defect.shape
    model.control = pyo.Var(range(len(at.control)), titles, domain=pyo.Binary if nlp.binary else pyo.Reals)
    model.state = pyo.Var(range(1, steps + 1), range(states))
    x = variables(model)
    for variable, start, lowest, highest in zip(x, nlp.x0.tolist(), nlp.lbx.tolist(), nlp.ubx.tolist(), strict=True):
        variable.bounds = tuple(bound if math.isfinite(bound) else None for bound in (lowest, highest))
        variable.set_value(start, skip_validation=True)

    model.shared = pyo.Expression(pyo.Any)

    def name(expression: Value) -> Value:
        return model.shared.add(len(model.shared), expression)

    model.objective = pyo.Objective(expr=_translated(nlp.costs, 1, x, name)[0])
    g = _translated(nlp.constraints, at.constraints, x, name)
    model.defect = pyo.Constraint(range(1, steps + 1), range(states), rule=lambda _, n, i: g[at.defect[n - 1, i]] == 0)
    model.limit = pyo.Constraint(range(len(at.limit)), rule=lambda _, k: g[at.limit[k]] <= float(nlp.ubg[at.limit[k]]))
    return model


def variables(model: Any) -> list[Any]:
    """In the order of x."""
    return [*model.control.values(), *model.state.values()]


def _translated(terms: Sequence[Term], size: int, x: Sequence[Value], name: Callable[[Value], Value]) -> list[Value]:
    sums: list[Value] = [0.0] * size
    for term in terms:
        kernel = _Operations(term.kernel.value)
        for inputs, parameters, rows in zip(term.inputs.tolist(), term.parameters.tolist(), term.rows, strict=True):
            outputs = kernel([[x[at] if at >= 0 else 0.0 for at in inputs], parameters], name)
            for row, value in zip(rows, outputs, strict=True):
                sums[row] += value
    return sums
