"""The first trial of a new library for Newton steps: its operations against CasADi, and a step against NumPy."""

import ctypes

import casadi as ca
import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp import terms
from tron_nlp.methods.nlp.tape import evaluator
from tron_nlp.sweep.cache import Trial
from tron_nlp.sweep.foreign import function, pointer
from tron_nlp.sweep.proof import require_agreement

_STEPS, _STATES = 3, 20  # more states than one panel of the recursion; one control for each step
_ROOM = 2**16  # of the arrays that IPOPT would hold


def prepare() -> Trial:
    rng = np.random.default_rng(0)
    assembly, lower = _operations(), _newton_system(rng)
    point, right = rng.integers(-2, 3, assembly.variables) / 2, rng.normal(size=len(lower))

    def values(code: ctypes.CDLL | None) -> Array:
        evaluator(assembly, code, lambda: None)(point, np.zeros(0), found := np.empty(assembly.sparsity.nnz()))
        return found

    expected = values(None), np.linalg.solve(lower + np.tril(lower, -1).T, right).astype(np.float64)
    return lambda codes: require_agreement([values(codes[0]), _step(codes[0], lower, right)], expected)


def _operations() -> terms.Assembly:
    """Each kind of operation, on more pairs of numbers than fill a block."""
    z, pairs = ca.SX.sym("z", 2), 20
    a, b = z[0], z[1]
    results = [a + b, a - b, a * b, a / (b + 3), -a, 2 * a, a**2, ca.sqrt(a + 3), 1 / (a + 3), ca.if_else(a < b, a, b)]
    results += [a <= b, a == b, a != b, ca.logic_and(a, b), ca.logic_or(a, b), ca.fmin(a, b), ca.fmax(a, b)]
    results += [ca.fabs(a), ca.sign(a), ca.copysign(a, b)]
    rows = np.arange(pairs * len(results)).reshape(pairs, -1)
    kernel = terms.Kernel(z, ca.SX(0, 1), ca.vertcat(*results))
    term = terms.Term(kernel, np.arange(2 * pairs).reshape(pairs, 2), np.zeros((pairs, 0)), rows)
    return terms.values([term], rows.size, 2 * pairs)


def _newton_system(rng: np.random.Generator) -> Array:
    """The lower triangle for a convex cost and linear steps. Its rows are the controls, the states and the defects."""
    variables = _STEPS * (1 + _STATES)
    lower = np.diag(np.concatenate([rng.uniform(1, 2, variables), np.zeros(_STEPS * _STATES)]))
    states, defects = np.arange(_STEPS, len(lower)).reshape(2, _STEPS, _STATES)
    for k in range(_STEPS):
        seen = [k, *states[k - 1]] if k else [k]
        lower[np.ix_(defects[k], seen)] = rng.normal(size=(_STATES, len(seen))) / _STATES
    lower[defects, states] = 1
    return lower


def _step(code: ctypes.CDLL, lower: Array, right: Array) -> Array:
    """Analyse, factorise and solve, by the calls of MA27."""
    rows, columns = (np.int32(1) + index.astype(np.int32) for index in np.nonzero(lower))
    size, entries, room, unused = np.array([[len(lower)], [len(rows)], [_ROOM], [0]], np.int32)
    integers, kept, info = np.zeros((3, _ROOM), np.int32)
    reals, step = np.pad(lower[lower != 0], (0, _ROOM - len(rows))), right.copy()
    shape, matrix = np.array([_STEPS, _STATES, 1, 1, 0, 0], np.int32), (size, entries, rows, columns)
    calls = {
        "ma27ad_": (*matrix, integers, room, kept, *[unused] * 5, info, unused),
        "ma27bd_": (*matrix, reals, room, integers, room, kept, *[unused] * 5, info),
        "ma27cd_": (size, reals, room, integers, room, unused, unused, step, *[unused] * 4),
    }
    expect = function(code, "expect_shape", 1, ctypes.c_longlong)
    before = expect(pointer(shape))
    for name, arguments in calls.items():
        function(code, name, len(arguments))(*map(pointer, arguments))
    expect(before)
    return step
