"""One run of a CasADi NLP solver under a task: silent, stoppable, and with its ending as a status."""

import io
import math
import os
import re
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp.endings import ending
from tron_nlp.protocol.loading import loading
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Stop, Task

Options = Mapping[str, Any]

_COMMON = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False, "calc_lam_p": False}
_SILENT_IPOPT = {"print_level": 0, "sb": "yes", "option_file_name": ""}  # else it reads ./ipopt.opt
_BY_SOLVER: dict[str, Options] = {
    "ipopt": {"ipopt": _SILENT_IPOPT, "no_nlp_grad": True},  # it would differentiate a Python function
    "fatrop": {"fatrop": {"print_level": 0}},
    "sleqp": {"print_level": 0},
    "qrsqp": {
        "print_header": False,
        "print_iteration": False,
        "qpsol_options": {"print_header": False, "print_iter": False, "error_on_fail": False},
    },
    "sqpmethod": {"print_header": False, "print_iteration": False, "print_status": False},
}
_LOST = "Restoration_Failed", "Error_In_Step_Computation", "Infeasible_Problem_Detected"
_QP_BY_IPOPT = {  # the QPs are sparse and not convex, which defeats CasADi's active-set solvers
    "qpsol": "nlpsol",
    "qpsol_options": {
        "nlpsol": "ipopt",
        "error_on_fail": False,
        "nlpsol_options": {
            "print_time": False,
            "ipopt": {**_SILENT_IPOPT, "tol": 1e-10, "max_iter": 200, "bound_relax_factor": 0.0},
        },
    },
}


@dataclass(frozen=True, eq=False)
class Solution:
    status: Status
    ending: str  # in the solver's own words
    x: Array
    multipliers: Array  # of the constraints
    iterations: int  # 0 where the solver does not tell
    lost: bool  # whether IPOPT failed to compute a step, or to close the defects


class PythonFunction(ca.Callback):  # type: ignore[misc]
    """A function of NumPy arrays as a CasADi function. Keep a reference to it while CasADi may call it.

    `evaluate` is given the nonzeros of each input, and then those of each output to fill; None if it is not wanted.
    CasADi would print an exception and swallow it. So the first is put in `errors`, and once that list holds
    one, `evaluate` is no longer called and every output is `on_error`.
    """

    def __init__(
        self,
        inputs: Sequence[int],
        outputs: Sequence[int | ca.Sparsity],
        evaluate: Callable[..., object],
        errors: list[BaseException],
        on_error: float = math.nan,
    ) -> None:
        super().__init__()
        self._inputs, self._outputs, self._evaluate = inputs, outputs, evaluate
        self._errors, self._on_error = errors, on_error
        self.construct("python", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self._inputs[index])

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(output) if isinstance(output := self._outputs[index], int) else output

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        arrays = [None if buffer is None else np.frombuffer(buffer) for buffer in (*arguments, *results)]
        try:
            if not self._errors:
                self._evaluate(*arrays)
        except BaseException as error:
            self._errors.append(error)
        for result in arrays[len(arguments) :] if self._errors else ():
            if result is not None:
                result.fill(self._on_error)
        return 0


def merged(*tables: Options) -> dict[str, Any]:
    """Later tables win, key by key, in nested tables too."""
    result: dict[str, Any] = {}
    for table in tables:
        for key, value in table.items():
            both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
            result[key] = merged(result[key], value) if both else value
    return result


def run(
    task: Task,
    solver: str,
    nlp: Mapping[str, Any],
    arguments: Mapping[str, Array],
    options: Options,
    follow: Callable[[Array], None],
    errors: list[BaseException],
) -> Solution:
    """Solve, and pass each iterate to `follow`. What it raises, `Stop` included, ends the run and is raised again."""
    previous = math.inf

    def on_iterate(x: Array, *others: Array) -> None:
        nonlocal previous
        duration = time.perf_counter() - previous
        if np.isfinite(x).all():
            follow(x)
        task.check()
        if duration > task.time_left:  # a factorisation cannot be cut short, so do not begin one that will overrun
            raise Stop(Status.TIME_LIMIT)
        previous = time.perf_counter()
        others[-1].fill(0)  # go on

    callback = PythonFunction([nlp["x"].numel(), *[0] * (ca.nlpsol_n_out() - 1)], [1], on_iterate, errors, 1.0)
    with task.setting_up():
        function = ca.nlpsol("nlp", solver, nlp, _options(solver, options) | {"iteration_callback": callback})
    task.check()
    solution = function(**arguments)
    stats = function.stats()
    if solver != "ipopt":  # whose functions are our own, and count for themselves
        task.count(simulations=_calls(stats, "g", "fg"), gradients=_calls(stats, "jac_g", "jac_fg"))
    if errors:
        raise errors[0]
    x, multipliers = (solution[key].full().ravel() for key in ("x", "lam_g"))
    iterations, said = stats.get("iter_count", 0), stats.get("return_status")
    # A restoration phase that uses up its own iterations ends the run under the name of the other limit.
    cut_short = (
        solver == "ipopt" and said == "Maximum_Iterations_Exceeded" and iterations < options["ipopt"]["max_iter"]
    )
    lost = cut_short or (solver == "ipopt" and said in _LOST)
    return Solution(*ending(solver, stats), x, multipliers, iterations, lost)


def check_options(solver: str, options: Options, place: str) -> None:
    """Try the options on an NLP of one variable, so that a bad one is refused at once and in the solver's words."""
    x, printed = ca.SX.sym("x"), io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed):
        with loading():
            known = re.fullmatch(r"\w+", solver) and _load(solver)
        if not known:
            raise InputError(f"solver: CasADi cannot load an NLP solver named {shown(solver)}")
        try:
            function = ca.nlpsol("trial", solver, {"x": x, "f": x**2, "g": x}, _options(solver, options))
            function(x0=0.5, lbg=-1, ubg=1)
            cause = "" if function.stats().get("return_status") != "Invalid_Option" else "IPOPT cannot use it"
        except (RuntimeError, TypeError) as error:
            cause = _cause(printed.getvalue(), str(error))
    if cause:
        raise InputError(f"{place}: bad option in {shown(options.get(place, options))}: {cause}")


def _load(solver: str) -> bool:
    """Load a plug-in. Its OpenBLAS gets one thread unless the user chose: on these small blocks more only spin."""
    if "OPENBLAS_NUM_THREADS" in os.environ:
        return bool(ca.has_nlpsol(solver))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    try:
        return bool(ca.has_nlpsol(solver))
    finally:
        del os.environ["OPENBLAS_NUM_THREADS"]


def _cause(printed: str, error: str) -> str:
    """The line that explains a refusal, without CasADi's source locations."""
    if said := re.search(r".*[Oo]ption.*", printed):
        return said[0]
    located = re.findall(r"\.[ch]pp:\d+: (?:Assertion .* failed:\s*)?(.+)", error)
    return str(located[-1]) if located else "a value has the wrong type"


def _calls(stats: Mapping[str, Any], *functions: str) -> int:
    return sum(stats.get(f"n_call_nlp_{name}", 0) for name in functions)


def _options(solver: str, options: Options) -> dict[str, Any]:
    inner = _QP_BY_IPOPT if solver == "sqpmethod" and "qpsol" not in options else {}
    return merged(_COMMON, _BY_SOLVER.get(solver, {}), inner, options)
