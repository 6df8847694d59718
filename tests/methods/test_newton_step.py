"""The compiled parts of a Newton step, against dense linear algebra and against CasADi."""

import ctypes
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy import sparse

from tests.methods.nlp_cases import PROBLEMS, random_control
from tron_nlp.methods.nlp import riccati
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.methods.nlp.program import Program
from tron_nlp.methods.nlp.tape import evaluator


@pytest.fixture(scope="module")
def code():
    return riccati.compiled("compiled")[0]


def random_system(rng):
    """A shape and a KKT matrix, whose rows are the controls, the states, the slacks, the defects and the limits."""
    steps, states, controls, hold = map(int, rng.integers(1, [7, 22, 20, 4]))
    intervals, linked, soft = -(-steps // hold), bool(rng.integers(2)), rng.random() < 0.4
    limits = intervals * int(rng.integers(2))
    sizes = np.cumsum([intervals * controls, steps * states, limits, steps * states, limits])
    u, y, slack, defect, limit = np.split(np.arange(sizes[-1]), sizes[:-1])
    u, y, defect = u.reshape(intervals, -1), y.reshape(steps, -1), defect.reshape(steps, -1)
    lower = np.zeros((sizes[-1], sizes[-1]))

    def fill(rows, columns):
        shape = len(rows), len(columns)
        lower[np.ix_(rows, columns)] = 0.4 * rng.normal(size=shape) * (rng.random(shape) < 0.3)

    for k in range(steps):
        seen = np.concatenate([u[k // hold], y[k - 1] if k else []]).astype(int)
        fill(seen, seen)
        fill(defect[k], seen)
        if linked and k >= hold:
            fill(u[k // hold], u[k // hold - 1])
    lower = np.tril(lower, -1)
    lower[np.diag_indices(sizes[2])] = rng.choice([0.3, 1, 4]) * rng.uniform(0.5, 2, sizes[2])
    lower[defect, y], lower[limit, slack] = 1, -1
    for row, own in zip(limit, u, strict=False):
        lower[row, own] = rng.integers(-1, 2, controls)
    if soft:  # as in IPOPT's restoration phase
        lower[range(sizes[2], sizes[-1]), range(sizes[2], sizes[-1])] = -rng.random(sizes[-1] - sizes[2])
    return riccati.Stages(steps, states, controls, hold, linked, limits), lower, defect.size + limits


def as_ma27(code, stages, lower, right):
    """Call the library as IPOPT does, with each entry in two halves. Returns the negative eigenvalues and the step."""
    entries = sparse.coo_matrix(lower)
    rows, columns = (np.tile(index + 1, 2).astype(np.int32) for index in (entries.row, entries.col))
    size, count, info, kept = len(lower), len(rows), np.zeros(20, np.int32), np.zeros(3 * len(lower), np.int32)

    def call(name, *arguments):
        arrays = [np.array([value], np.int32) if np.isscalar(value) else value for value in arguments]
        code[name](*(ctypes.c_void_p(array.ctypes.data) for array in arrays))

    with riccati.expecting(code, stages):
        call("ma27ad_", size, count, rows, columns, 0, 0, kept, 0, 0, 0, 0, 0, info, 0)
    room = {-4: info[4], -3: info[5]}
    while True:
        reals, integers = np.full(room[-4], np.nan), np.zeros(room[-3], np.int32)
        reals[:count] = np.tile(entries.data / 2, 2)
        call(
            "ma27bd_", size, count, rows, columns, reals, len(reals), integers, len(integers), kept, 0, 0, 0, 0, 0, info
        )
        if not info[0]:
            break
        assert info[1] > room[info[0]]
        room[info[0]] = info[1]
    call("ma27cd_", size, reals, len(reals), integers, len(integers), 0, 0, step := right.copy(), 0, 0, 0, 0)
    return info[14], step


def test_the_step_and_the_inertia_are_those_of_a_dense_solve(code):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(150):
        stages, lower, constraints = random_system(rng)
        matrix, right = lower + np.tril(lower, -1).T, rng.normal(size=len(lower))
        negative, step = as_ma27(code, stages, lower, right)
        verdicts.append(np.sum(np.linalg.eigvalsh(matrix) < 0) == constraints)
        assert (negative == constraints) == verdicts[-1]
        assert negative >= constraints
        if verdicts[-1]:
            assert step == pytest.approx(np.linalg.solve(matrix, right), rel=1e-7, abs=1e-8)
    assert 30 < sum(verdicts) < 120


@pytest.mark.parametrize("name", [name for name in PROBLEMS if "priority" not in name])
def test_the_compiled_derivatives_are_casadis(code, name):
    problem, rng = PROBLEMS[name](), np.random.default_rng(1)
    controls = Controls.of(problem, "auto")
    controls = replace(controls, elastic=controls.penalised)
    program = Program(controls, 0.02, random_control(problem), free=True, scaled=True)
    point, weights = program.x0 + 0.01 * rng.normal(size=len(program.x0)), rng.normal(size=len(program.lbg) + 1)
    x = ca.MX.sym("x", len(point))
    f, g = program.objective.expression(x), program.residuals.expression(x)
    along = rng.normal(size=len(point))
    slope = ca.gradient(ca.dot(weights, ca.vertcat(g, f)), x)
    wanted = f, g, ca.gradient(f, x), ca.jtimes(g, x, ca.DM(along)), ca.jtimes(slope, x, ca.DM(along))

    found = []
    for assembly in program.objective, program.residuals, program.gradient, program.jacobian, program.hessian():
        evaluator(assembly, code, lambda: None)(point, weights, nonzeros := np.empty(assembly.sparsity.nnz()))
        found.append(ca.DM(assembly.sparsity, nonzeros))
    found[3:] = found[3] @ along, ca.triu2symm(found[4]) @ along
    for own, casadis in zip(found, ca.Function("wanted", [x], wanted)(point), strict=True):
        assert own.full() == pytest.approx(casadis.full(), rel=1e-8, abs=1e-8 * np.abs(casadis.full()).max())
