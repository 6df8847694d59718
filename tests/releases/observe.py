"""What a user's program can see of the tron_nlp that is imported. Only the public interface is used."""

import dataclasses
import hashlib
import importlib
import inspect
import io
import json
import math
import platform
import re
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from importlib.metadata import version
from pathlib import Path
from unittest import mock

import numpy as np
import typer

import tron_nlp as tron
from tron_nlp.cli import main
from tron_nlp.cli.commands import app

PUBLIC_MODULES = "tron_nlp", "tron_nlp.report", "tron_nlp.importers"
PAPER_CASES = "junction-1x1", "junction-1x2", "junction-2x1", "junction-2x2", "traffic-circle", "three-lanes"
COMMANDS = (
    "--version",
    "cases",
    "simulate case.toml --control control.csv --json",
    "simulate imported.toml --set horizon=30 --json",
    "solve case.toml --method gdfp --set max_iterations=2 --max-barriers 1 --seed 1 --time-limit 60 --json",
    "solve case.toml --method cordon --out plan --no-figures",
    "solve case.toml --method frozen_solvers:Raises --json",
    "solve case.toml --method no-such-method",
    "solve no-such-case",
    "solve",
    "import town.osm --out town.toml --from 21 --to 24 --horizon 60 --max-barriers 2",
    "import town.osm --out case.toml",
    "check result --json",
    "check study --json",
    "check no-such-folder",
    "report no-such-folder",
    "compare case.toml",
    "simulate street.toml --control street/timetable.csv --json",
    "check street --json",
    "crews case.toml --max-barriers 1 --time-limit 60 --json",
    "export case.toml --out case.nl --max-barriers 1",
    "replay result",
)
REPLAY = "replay street --seeds 2 --json"


def _parameters(function):
    try:
        parameters = inspect.signature(function).parameters.values() if function else ()
    except ValueError:  # inherited from a built-in type
        return []
    return [parameter for parameter in parameters if not parameter.name.startswith("_")]


def arguments(function):
    """In order: `name`, with `=` after it if it is optional, and `*` before it if it takes no position."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        else "*...="
        for p in _parameters(function)
    ]


def _members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("tron_nlp")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_"))


def _public():
    """Each public name and each member of a public class, with what a call of it calls, or None."""
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_enum = isinstance(value, type) and issubclass(value, str)  # its arguments vary with Python
            yield path, value if callable(value) and not is_enum else None
            for member in _members(value) if isinstance(value, type) else ():
                method = inspect.getattr_static(value, member, None)
                yield f"{path}.{member}", method if inspect.isfunction(method) else None


def interface():
    return {path: " ".join(arguments(function)) for path, function in _public()}


def defaults():
    """The value of each argument and each flag that may be left out."""
    found = {}
    for path, function in _public():
        found[path] = {p.name: p.default for p in _parameters(function) if p.default is not p.empty}
        for field in dataclasses.fields(function) if dataclasses.is_dataclass(function) else ():
            if field.name in found[path] and field.default_factory is not dataclasses.MISSING:
                found[path][field.name] = field.default_factory()
    for name, command in typer.main.get_command(app).commands.items():
        options = [option for option in command.params if option.param_type_name == "option" and not option.required]
        found[f"tron-nlp {name}"] = {word: option.default for option in options for word in option.opts}
    found = {path: values for path, values in found.items() if values}
    return json.loads(json.dumps(found, default=lambda x: _plain(x) if dataclasses.is_dataclass(x) else repr(x)))


def flags():
    """For each command, its arguments in order and its options, marked as by `arguments`."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        words = []
        for parameter in command.params:
            spellings = [*parameter.opts, *parameter.secondary_opts]
            is_option = parameter.param_type_name == "option"
            words += [("*" + word if is_option else "argument") + "=" * (not parameter.required) for word in spellings]
        found[name] = " ".join(words)
    return found


def manual_imports(root):
    pages = [root / "README.md", *sorted(root.glob("docs/*.md"))]
    pattern = r"^(?:from|import) tron_nlp\b.*"
    return sorted({line for page in pages for line in re.findall(pattern, page.read_text("utf-8"), re.MULTILINE)})


def run_command(line, folder):
    """The exit status, and the keys of what `--json` printed."""
    printed = io.StringIO()
    with (
        chdir(folder),
        mock.patch.object(sys, "argv", ["tron-nlp", *line.split()]),
        mock.patch.object(sys, "path", [*sys.path]),
        redirect_stdout(printed),
        redirect_stderr(io.StringIO()),
    ):
        try:
            status = main()
        except SystemExit as ending:
            status = ending.code
    return {"status": status or 0, "keys": sorted(json.loads(printed.getvalue())) if "--json" in line else []}


def arithmetic():
    """Where this is the same, so is every bit of a result."""
    return f"{platform.system()} {platform.machine()}, casadi {version('casadi')}, numpy {version('numpy')}"


def _digest(array):
    return hashlib.sha256((array + 0.0).tobytes()).hexdigest()[:16]


def gdfp(case):
    result = tron.solve(tron.load_case(case), "gdfp")
    return {
        "status": result.status.value,
        "route_costs": [iterate.route_cost for iterate in result.history],
        "uncontrolled_cost": result.uncontrolled_cost,
        "control": _digest(result.control),
    }


def processor():
    """NumPy picks its sums and its exponentials by the processor's features."""
    facts = Path("/proc/cpuinfo").read_text("utf-8") if sys.platform == "linux" else platform.processor()
    return sorted({"avx2", "avx512f", "fma"} & set(facts.split()))


def _checksum(array):
    return math.fsum(array.ravel() * (1 + np.arange(array.size) % 7))


def sweeps(folder: Path):
    """A simulation, the cost and its gradients, on both models and with both aims, exact and smoothed."""
    found = {}
    for name in "case", "street":
        for aim in "horizon", "soonest":
            problem = tron.load_case(folder / f"{name}.toml").with_settings(aim=aim)
            control = np.random.default_rng(0).uniform(-2, 1.2, problem.control_shape).clip(0, 1)
            figures = [_checksum(tron.simulate(problem, control).density)]
            for options in {}, {"smoothing": 1e-2}, {"adjoint": "paper"}:
                value, gradient = tron.Objective(problem, **options).value_and_gradient(control)
                figures += [value, _checksum(gradient)]
            found[f"{name}, {aim}"] = figures
    return found


def _plain(record, leaving_out=()):
    values = {f.name: getattr(record, f.name) for f in dataclasses.fields(record) if f.name not in leaving_out}
    return json.loads(json.dumps(values, default=lambda value: _plain(value)))


def stored(folder: Path):
    """All that the stored files hold, and the scores that their controls get when simulated now."""
    case, imported = tron.load_case(folder / "case.toml"), tron.load_case(folder / "imported.toml")
    result, study = tron.load_result(folder / "result"), tron.load_study(folder / "study")
    runs = [
        _plain(run)
        | {"history": [_plain(step) for step in study.history(run)], "log": study.log(run)}
        | {"score": run.route_cost and _plain(tron.score(study.problem(run.case), study.control(run)))}
        for run in study.runs
    ]
    return {
        "case": _plain(case),
        "control": _plain(tron.score(case, tron.load_control(case, folder / "control.csv"))),
        "imported": {"first road": _plain(imported.roads[0]), "score": _plain(tron.score(imported, 0.25))},
        "result": _plain(result, ("problem", "control", "last_control")),
        "result's score": _plain(tron.score(result.problem, result.control)),
        "result's timetable": [_plain(closure) for closure in result.timetable],
        "study": runs,
        "verdicts": [_plain(verdict) for verdict in tron.check_study(folder / "study")],
    } | (_stored_street(folder / "street") if (folder / "street").exists() else {})


def _stored_street(folder):
    """A plan for crews on the street model, with its replay. The first release had neither."""
    result, replay = tron.load_result(folder), tron.load_replay(folder)
    return {
        "street case": _plain(result.problem),
        "street result": _plain(result, ("problem", "control", "last_control")),
        "street result's score": _plain(tron.score(result.problem, result.control)),
        "street result's timetable": [_plain(row) for row in result.timetable],
        "replay": _plain(replay) | {"summary": replay.summary()},
    }
