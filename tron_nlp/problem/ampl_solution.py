"""The control in the .sol file that an AMPL solver writes for an exported case."""

import ast
import json
import logging
import math
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.schema import Array
from tron_nlp.files.text import PathLike, read_text
from tron_nlp.problem.control import as_control
from tron_nlp.problem.problem import Problem

_WITH_TOLERANCE = 3  # as the second option: two options fewer follow than stated, and a tolerance after the counts
_LONGEST_MESSAGE = 300
_ENDINGS = (  # by the hundreds of AMPL's solve_result_num
    "solved",
    "solved, but with doubt",
    "infeasible, so this is no solution",
    "unbounded, so this is no solution",
    "stopped at a limit, so this is only where it had got to",
    "failed or interrupted, so this is no solution",
)


def ampl_name(component: str, index: object) -> str:
    """Such as control[3,"main"]: always one line of ASCII, whatever a road's id."""
    if index is None:
        return component
    return component + json.dumps(index if isinstance(index, tuple) else [index], separators=(",", ":"))


def load_ampl_solution(problem: Problem, path: PathLike) -> Array:
    """The .col file of the same name says which value is which."""
    with located(path):
        values = _primal_values(read_text(path))
        if not (names_path := Path(path).with_suffix(".col")).is_file():
            raise InputError(f"{names_path.name}, which the export wrote, must lie beside it")
    with located(names_path):
        names = [line.strip() for line in read_text(names_path).splitlines() if line.strip()]
        if len(names) != len(values):
            raise InputError(f"it names {len(names)} variables, but the solution has {len(values)}; solve it again")
        pairs = zip(names, values, strict=True)
        given = {_as_exported(name): value for name, value in pairs if name.startswith("control[")}
        control = np.zeros(problem.control_shape)
        places = {
            ampl_name("control", (interval, problem.columns[road].title)): (interval, road)
            for road in np.flatnonzero(problem.controlled)
            for interval in range(len(control))
        }
        for name in sorted(given.keys() ^ places.keys()):
            raise InputError(f"only one of it and the case has {shown(name)}; give the case and settings of the export")
    for name, place in places.items():
        control[place] = given[name]
    if not (ending := solver_ending(path)).solved:
        logging.getLogger("tron_nlp").warning("tron-nlp: %s: %s", path, ending.sentence)
    with located(path):
        return as_control(problem, control)


class Ending(NamedTuple):
    solved: bool
    sentence: str


def solver_ending(path: PathLike) -> Ending:
    """What a .sol file says of how its solver ended: a message at the top, and a code in the line `objno`."""
    with located(path):
        text = read_text(path)
    message = " ".join("".join(c if c.isprintable() else " " for c in text.partition("\nOptions")[0]).split())
    said = f" It says: {message[:_LONGEST_MESSAGE]}" if message and not message.startswith("Options") else ""
    if not (found := re.search(r"^\s*objno\s+-?\d+\s+(\d{1,9})\s*$", text, re.MULTILINE)):
        return Ending(False, f"The solver gave no code for how it ended, so this may be no solution.{said}")
    code = int(found[1])
    meaning = _ENDINGS[min(code // 100, len(_ENDINGS) - 1)]
    return Ending(code < 100, f"The solver ended with code {code}: {meaning}.{said}")


def _as_exported(name: str) -> str:
    """Pyomo's own files leave a column's title bare, or quote it as Python does where it could be misread."""
    if not (found := re.fullmatch(r"control\[(\d{1,9}),(.*)\]", name)):
        return name
    title = found[2]
    if title[:1] in ("'", '"'):
        with suppress(ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
            title = _unquoted(title)
    return ampl_name("control", (int(found[1]), title))


def _unquoted(text: str) -> str:
    with suppress(ValueError):
        return str(json.loads(text))
    return str(ast.literal_eval(text))


def _primal_values(text: str) -> list[float]:
    """After a message come `Options` and their number, four counts, the dual values and then the primal ones."""
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    first = next((k for k, (_, line) in enumerate(lines) if line == "Options"), None)
    if first is None:
        raise InputError("this is no AMPL solution in text form: it has no line 'Options'")
    rest = iter(lines[first + 1 :])

    def take(count: float) -> list[float]:
        values: list[float] = []
        while len(values) < count:
            number, line = next(rest, (0, ""))
            if not line:
                raise InputError("the file ends before all its values")
            try:
                values.append(float(line))
            except ValueError:
                values.append(math.nan)
            if not math.isfinite(values[-1]):
                raise InputError(f"line {number}: expected a finite number, not {shown(line)}")
        return values

    [stated] = take(1)
    options = take(min(stated, 2))
    tolerance = options[1:] == [_WITH_TOLERANCE]
    take(stated - len(options) - 2 * tolerance)
    _, duals, _, primals = take(4)
    take(tolerance + duals)
    if not primals:
        raise InputError("the solver gave no values for the variables")
    return take(primals)
