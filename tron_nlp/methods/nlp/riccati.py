"""The Riccati recursion of sweep/c/riccati.c as IPOPT's linear solver. IPOPT loads it in the place of MA27."""

import ctypes
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from tron_nlp.methods.nlp import newton_proof
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.model.systems import system_of
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.loading import loading
from tron_nlp.sweep.cache import load_libraries
from tron_nlp.sweep.compiler import CompileError
from tron_nlp.sweep.foreign import function, pointer
from tron_nlp.sweep.library import NewtonLibrary
from tron_nlp.sweep.notice import notify_once

# These options of IPOPT's choose another solver, scale the rows, or ask for steps that the recursion does not give.
_CONFLICTING = (
    *("linear_solver", "hsllib", "linear_system_scaling", "nlp_scaling_method", "neg_curv_test_tol"),
    *("hessian_approximation", "fixed_variable_treatment", "option_file_name"),
)


def compiled(backend: str) -> tuple[ctypes.CDLL | None, str]:
    """The library, or else why there is none."""
    if backend != "compiled":
        return None, "it needs a C compiler, and the compiled backend"
    try:
        with loading():
            return load_libraries([NewtonLibrary()], 1, newton_proof.prepare)[0], ""
    except CompileError as error:
        notify_once(f"tron-nlp: {error}; IPOPT runs with MUMPS, which is slower")
        return None, str(error)


def conflict(problem: Problem, options: Mapping[str, Any]) -> str:
    """Why IPOPT would hand over a system of another shape; else nothing."""
    if problem.goal.max_barriers == 0:
        return "a limit of 0 fixes the barriers, and IPOPT takes them out"
    return next((f"IPOPT's option {name} is set" for name in _CONFLICTING if name in options), "")


class Stages(NamedTuple):
    """The shape of the Newton system, in the order "kind"."""

    steps: int
    states: int
    controls: int
    hold: int  # the steps for which a control lasts
    linked: bool  # whether the cost ties a control to the one before
    limits: int

    @classmethod
    def of(cls, controls: Controls) -> "Stages":
        mesh, states = controls.problem.mesh, system_of(controls.problem).size
        width, linked = controls.width + controls.elastic, bool(controls.penalties.variation)
        return cls(mesh.steps, states, width, mesh.steps_per_interval, linked, len(controls.limits))


def ipopt_options(code: ctypes.CDLL) -> dict[str, Any]:
    return {
        "linear_solver": "ma27",
        "hsllib": code._name,
        "linear_system_scaling": "none",
        # Each defect has a state of its own, so the Jacobian has full rank and needs no δ_c. But with 0, IPOPT
        # would try for ever to correct an inertia that rounding has spoilt. The recursion takes this one for 0.
        "jacobian_regularization_value": 1e-200,
        "ma27_la_init_factor": 1.0,  # the recursion knows what room it needs
        "ma27_liw_init_factor": 1.0,
        "ma27_meminc_factor": 1.0,
        "ma27_pivtol": 1e-8,  # it has no pivoting for IPOPT to tighten
        "ma27_pivtolmax": 1e-8,
    }


@contextmanager
def expecting(code: ctypes.CDLL, stages: Stages) -> Iterator[None]:
    """Inside, the systems that this thread's IPOPT hands over have this shape."""
    shape, expect = np.array(stages, np.int32), function(code, "expect_shape", 1, ctypes.c_longlong)
    before = expect(pointer(shape))
    try:
        yield
    finally:
        expect(before)
