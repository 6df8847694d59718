"""A level on the full transcription."""

import ctypes
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp import riccati
from tron_nlp.methods.nlp.level import Level, Start
from tron_nlp.methods.nlp.meshes import ladder
from tron_nlp.methods.nlp.program import Program
from tron_nlp.methods.nlp.run import Options, PythonFunction, Solution, merged, run
from tron_nlp.methods.nlp.settings import LinearSolver
from tron_nlp.methods.nlp.tape import evaluator
from tron_nlp.methods.nlp.transcription import Transcription
from tron_nlp.methods.nlp.workload import GRACE, Workload
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Stop, Task

_TUNING = {
    "min_refinement_steps": 0,  # refine a step only where its residual calls for it
    "perturb_inc_fact": 3,  # IPOPT's 8 overshoots the least δ_w that corrects the inertia, and so shortens the steps
    "max_resto_iter": 3,  # a simulation restores feasibility at once
}
_MUMPS = {
    "mumps_pivot_order": 5,  # METIS: nested dissection suits a grid in space and time
    "mumps_mem_percent": 100,  # few pivots are delayed; the default reserves gigabytes
}
_CENTRING = 0.3  # of the start's mean complementarity
_SETTLED_MU, _UNSETTLED_MU = 1e-6, 1e-5  # the most: a larger μ draws a good start away from its bounds
_STARTS_BUDGET = 0.06  # seconds for one iteration of each start
_TRUSTED_DEFECT = 0.1  # of the jam density
_IGNORED = 0.8  # of the tolerance
_CAUTION = 0.01  # the damping of a control


@dataclass(frozen=True, eq=False)
class Newton:
    """IPOPT with exact second derivatives."""

    code: ctypes.CDLL | None  # without it, CasADi evaluates the derivatives
    recursion: bool  # whether the linear solver is the Riccati recursion, or else IPOPT's own
    damping: float  # at the first iteration
    nlpsol: Options  # for the problem's own mesh

    @classmethod
    def of(cls, task: Task, choice: LinearSolver, damping: float, ipopt: Options, nlpsol: Options) -> "Newton":
        """Choose the linear solver, or refuse an NLP that is too large."""
        workload, given = Workload.of(task.problem), merged(ipopt, nlpsol.get("ipopt", {}))
        code, obstacle = riccati.compiled(task.objective.backend)
        obstacle = obstacle or riccati.conflict(task.problem, given)
        if choice == "riccati" and obstacle:
            raise InputError(f'linear_solver = "riccati" cannot be used: {obstacle}')
        recursion = choice == "riccati" or (choice == "auto" and not obstacle and workload.favours_recursion)
        workload.require(recursion, task.time_left)
        task.linear_solver = "riccati" if recursion else str(given.get("linear_solver", "mumps"))
        return cls(code, recursion, damping, nlpsol)

    def affordable_starts(self, problem: Problem) -> int:
        """By the problem's size, and not by the clock, so that a seed fixes the result."""
        seconds = Workload.of(ladder(problem)[0]).iteration_seconds(self.recursion)
        return int(np.clip(_STARTS_BUDGET / seconds, 2, 8))

    def __call__(self, level: Level, start: Start) -> Solution:
        task, code, controls = level.task, self.code, replace(level.posed, elastic=level.controls.penalised)
        if Workload.of(level.problem).seconds(self.recursion, 1) > task.time_left + GRACE:
            raise Stop(Status.TIME_LIMIT)
        with task.setting_up():
            control, prices = level.interior(start, controls)
            program = Program(controls, level.smoothing, control, free=True, scaled=True)
            prices = program.stretch(prices)
            functions = _Functions(task, program, code, _Damping(level, self.damping))
            arguments = program.arguments | program.adjoint(*functions.slopes(program.x0), prices)
        tuning = _TUNING | (riccati.ipopt_options(code) if code and self.recursion else _MUMPS)
        tuning |= {"mu_init": _first_mu(level, start, program, arguments["lam_x0"])}
        nlpsol = self.nlpsol if level.problem is task.problem else {}
        options = merged(functions.derivatives, level.ipopt_options(tuning), nlpsol)
        with riccati.expecting(code, riccati.Stages.of(controls)) if code else nullcontext():
            return _run(level, program, "ipopt", functions.nlp, arguments, options, functions.errors)


@dataclass(frozen=True, eq=False)
class Other:
    """Another of CasADi's solvers, which gets the NLP as CasADi's expressions."""

    solver: str
    free: bool
    nlpsol: Options

    def __call__(self, level: Level, start: Start) -> Solution:
        staged, controls = self.solver == "fatrop", level.posed
        with level.task.setting_up():
            control = level.interior(start, controls)[0]
            nlp = Transcription(controls, level.smoothing, control, "stage" if staged else "kind", self.free)
            level.task.check()
            # An active-set method takes complementarity on trust, so multipliers of bounds would stop it at once.
            arguments = nlp.arguments | {"lam_g0": nlp.multipliers(nlp.x0)["lam_g0"]}
            options = merged(nlp.fatrop if staged else {}, self.nlpsol)
            level.task.count(simulations=1, gradients=1)
        return _run(level, nlp, self.solver, nlp.nlp, arguments, options, [])


def _first_mu(level: Level, start: Start, program: Program, bound_multipliers: Array) -> float:
    """A μ far below the start's own complementarity would leave the bounds to cut every step short."""
    control, pull = program.x0[program.places.control], bound_multipliers[program.places.control]
    complementarity = level.scale * np.abs(pull * np.where(pull > 0, 1 - control, control)).mean()
    return max(level.mu, min(_CENTRING * float(complementarity), _SETTLED_MU if start.settled else _UNSETTLED_MU))


def _run(
    level: Level,
    program: Program,
    solver: str,
    nlp: Options,
    arguments: Options,
    options: Options,
    errors: list[BaseException],
) -> Solution:
    """The solution holds the controls and the multipliers of their limits, like that of a level on the controls."""
    own = program.places.control.ravel()
    solution = run(level.task, solver, nlp, arguments, options, lambda x: level.report(x[own]), errors)
    return replace(solution, x=solution.x[own], multipliers=solution.multipliers[program.places.limit])


class _Damping:
    """Levenberg's term on the Hessian's diagonal. It shortens the steps, and leaves the test of optimality alone.

    Where the cost does not depend on a queue, Newton's step would move the queue's end by many cells, and the
    linearised model holds for about one. So the term grows after a step that left a large defect, and else falls.
    It also grows while its pull, the term times the step, is within the tolerance: such steps follow slopes that
    IPOPT's test would pass, and only keep the defects from closing.
    """

    def __init__(self, level: Level, first: float) -> None:
        self._of_states, self._of_controls = first, _CAUTION * level.cautious
        self._before: Array | None = None
        self._tolerance, self._scale, self._hold = level.tolerance, level.scale, level.problem.mesh.steps_per_interval

    def after(self, states: Array, defect: float) -> tuple[float, float]:
        """For a state and for a control, in the units of the cost."""
        if self._before is not None and (step := np.abs(states - self._before).max()):
            change = max(np.sqrt(defect / _TRUSTED_DEFECT), _IGNORED * self._tolerance / (step * self._of_states))
            self._of_states *= np.clip(change, 0.5, 3)
        self._before = states
        return self._of_states / (self._hold * self._scale), self._of_controls / self._scale


class _Functions:
    """What CasADi's IPOPT calls. The constraints count as a simulation, and their Jacobian as a gradient."""

    def __init__(self, task: Task, program: Program, code: ctypes.CDLL | None, damping: _Damping) -> None:
        self.errors: list[BaseException] = []
        self._task, self._damping, self._sparsity = task, damping, program.jacobian.sparsity
        task.check()
        parts = program.objective, program.gradient, program.residuals, program.jacobian, program.hessian(damped=True)
        self._f, self._slope, self._g, self._jacobian, self._hessian = (evaluator(p, code, task.check) for p in parts)
        rows, size = self._sparsity.shape
        self._states = program.places.state[1:].ravel()
        self._weights, self._defects, self._largest_defect = np.zeros(rows + 3), program.places.defect.size, 0.0

        def function(inputs: list[int], outputs: list[Any], evaluate: Callable[..., None]) -> PythonFunction:
            return PythonFunction(inputs, outputs, evaluate, self.errors)

        self._values = (
            function([size], [1], lambda x, f: self._cost(x, None, f, None)),
            function([size], [rows], lambda x, g: self._constraints(x, None, g, None)),
        )
        self.nlp = {"x": (x := ca.MX.sym("x", size)), "f": self._values[0](x), "g": self._values[1](x)}
        self.derivatives = {
            "grad_f": function([size, 0], [1, size], self._cost),
            "jac_g": function([size, 0], [rows, self._sparsity], self._constraints),
            "hess_lag": function([size, 0, 1, rows], [parts[-1].sparsity], self._curvature),
        }

    def slopes(self, x: Array) -> tuple[Array, Any]:
        """The cost's gradient and the constraints' Jacobian."""
        gradient, nonzeros = np.empty(len(x)), np.empty(self._sparsity.nnz())
        self._cost(x, None, None, gradient)
        self._constraints(x, None, None, nonzeros)
        return gradient, sparse.csc_matrix((nonzeros, *self._sparsity.get_ccs()[::-1]), self._sparsity.shape)

    def _cost(self, x: Array, _: object, value: Array | None, gradient: Array | None) -> None:
        for evaluate, wanted in (self._f, value), (self._slope, gradient):
            if wanted is not None:
                evaluate(x, self._weights, wanted)

    def _constraints(self, x: Array, _: object, values: Array | None, jacobian: Array | None) -> None:
        self._task.check()
        self._task.count(simulations=int(jacobian is None), gradients=int(jacobian is not None))
        if values is not None:
            self._g(x, self._weights, values)
            self._largest_defect = np.abs(values[: self._defects]).max()
        if jacobian is not None:
            self._jacobian(x, self._weights, jacobian)

    def _curvature(self, x: Array, _: object, factor: Array, multipliers: Array, hessian: Array) -> None:
        """IPOPT asks once in an iteration, at the last point that its line search tried."""
        self._weights[:-3] = multipliers
        self._weights[-3:] = factor * np.array([1, *self._damping.after(x[self._states], self._largest_defect)])
        self._hessian(x, self._weights, hessian)
