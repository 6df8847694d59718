"""From a method's name and options to a solver."""

import dataclasses
import importlib
import inspect
from collections.abc import Mapping
from typing import Any

from tron_nlp.files.errors import InputError, located, shown, unknown
from tron_nlp.files.schema import Checked, Fraction, checked, file_keys, from_table, match_keys
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.task import Solver

METHODS = {
    "auto": "tron_nlp.methods.auto:Auto",
    "gd": "tron_nlp.methods.descent:GD",
    "fp": "tron_nlp.methods.descent:FP",
    "gdfp": "tron_nlp.methods.descent:GDFP",
    "ipopt": "tron_nlp.methods.ipopt:Ipopt",
    "ipopt-full": "tron_nlp.methods.ipopt_full:IpoptFull",
    "ipopt-reduced": "tron_nlp.methods.ipopt_reduced:IpoptReduced",
    "lbfgsb": "tron_nlp.methods.lbfgsb:LBFGSB",
    "relax-round": "tron_nlp.methods.relax_round:RelaxRound",
    "trust-region": "tron_nlp.methods.trust_region:TrustRegion",
    "exact": "tron_nlp.methods.exact:Exact",
    "cordon": "tron_nlp.methods.cordon:Cordon",
    "preempt": "tron_nlp.methods.preempt:Preempt",
}
INITIAL_CONTROL = "initial_control"  # an option of every method


def method_name(method: str) -> str:
    """A built-in method's name in its usual spelling, or `module:Class` as it is."""
    if ":" in method:
        return method.strip()
    if (name := method.strip().lower().replace("_", "-")) not in METHODS:
        raise unknown("method", method, METHODS)
    return name


def solver_class(method: str) -> type:
    """The class behind a name. For `module:Class` this imports the module, and so runs its code."""
    name = method_name(method)
    module, _, attribute = METHODS.get(name, name).partition(":")
    try:
        found = getattr(importlib.import_module(module), attribute)
    except Exception as error:
        raise InputError(f"cannot load the solver {shown(method)}: {type(error).__name__}: {error}") from None
    if not isinstance(found, type) or not callable(getattr(found, "solve", None)):
        raise InputError(f"{shown(method)} is not a class with a method solve(self, task)")
    return found


def name_of(solver: Solver) -> str:
    path = f"{type(solver).__module__}:{type(solver).__qualname__}"
    return next((name for name, known in METHODS.items() if known == path), path)


def case_options(problem: Problem) -> dict[str, dict[str, Any]]:
    """The case's `[solvers.NAME]` tables, checked. They can neither name code nor set a field marked `trusted`."""
    tables = {}
    for given, table in problem.solvers.items():
        with located(f"case {shown(problem.name)}: [solvers.{given}]"):
            if ":" in given:
                raise unknown("method", given, METHODS)
            fields = file_keys(solver_class(given))
            options = match_keys(table, [*fields, INITIAL_CONTROL], "option")
            own = {key: value for key, value in options.items() if key != INITIAL_CONTROL}
            for key in own:
                if fields[key].metadata.get("trusted"):
                    raise InputError(f"{key} can load code or write files, so a case cannot set it; use --set")
            checked(INITIAL_CONTROL, Fraction, options.get(INITIAL_CONTROL, 0))
            from_table(solver_class(given), own, "option")
            tables[method_name(given)] = options
    return tables


def configure(problem: Problem, method: str, options: Mapping[str, Any]) -> tuple[Solver, Any]:
    """The solver with the case's options for it and then these, and the initial control that they give."""
    name, cls = method_name(method), solver_class(method)
    merged = case_options(problem).get(name, {})
    with located(f"method {name}"):
        if issubclass(cls, Checked):
            merged |= match_keys(options, [*file_keys(cls), INITIAL_CONTROL], "option")
        else:
            merged |= options
        start = merged.pop(INITIAL_CONTROL, None)
        solver: Any = from_table(cls, merged, "option") if issubclass(cls, Checked) else _construct(cls, merged)
    return solver, start


def _construct(cls: type, options: dict[str, Any]) -> Any:
    parameters = inspect.signature(cls).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        options = match_keys(options, parameters, "option")
    try:
        return cls(**options)
    except Exception as error:
        raise InputError(f"cannot be built with these options: {type(error).__name__}: {error}") from None


def options_of(solver: Solver) -> dict[str, Any]:
    """A solver's settings, for the record."""
    if dataclasses.is_dataclass(solver):
        return {field.name: getattr(solver, field.name) for field in dataclasses.fields(solver)}
    return {}
