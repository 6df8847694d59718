import ast
import enum
import functools
import graphlib
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tron_nlp as tron

PACKAGE = Path(tron.__file__).parent
LAYERS = [
    "files",
    "problem",
    "model",
    "sweep",
    "protocol",
    "methods",
    "microsim",
    "importers",
    "study",
    "report",
    "cli",
]


def modules_in(package):
    """Each module's name and its file."""
    paths = {".".join(path.relative_to(package.parent).with_suffix("").parts): path for path in package.rglob("*.py")}
    return {name.removesuffix(".__init__"): path for name, path in paths.items()}


def imported_by(path, modules):
    """At the top, inside a function, for types alone, or by a name that is handed to `importlib`."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from (name.value for name in node.args if isinstance(name, ast.Constant))


@functools.cache
def imports_in(package):
    modules = modules_in(package)
    return {name: set(imported_by(path, modules)) - {name} for name, path in modules.items()}


def circle_in(package):
    try:
        graphlib.TopologicalSorter(imports_in(package)).prepare()
    except graphlib.CycleError as error:
        return " imports ".join(reversed(error.args[1]))
    return None


def test_a_package_imports_only_those_before_it():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for name, imported in imports_in(PACKAGE).items():
        if (layer := [*name.split("."), ""][1]) in LAYERS:
            for module in imported:
                root, other, *_ = *module.split("."), ""
                assert root != "tron_nlp" or other in LAYERS[: LAYERS.index(layer) + 1], f"{name} imports {module}"
                assert root != "casadi" or layer not in ("files", "problem"), f"{name} imports CasADi"


def test_no_imports_run_in_a_circle():
    assert circle_in(PACKAGE) is None


@pytest.mark.parametrize(
    "back", ["import ring.a", "def f():\n from ring import a", "def f():\n importlib.import_module('ring.a')"]
)
def test_a_circle_is_found_however_it_is_written(tmp_path, back):
    (tmp_path / "ring").mkdir()
    (tmp_path / "ring" / "a.py").write_text("from ring.b import f")
    (tmp_path / "ring" / "b.py").write_text(back)
    assert "ring.b imports ring.a" in circle_in(tmp_path / "ring")


def test_every_public_name_exists_and_is_in_the_manual():
    manual = "".join(path.read_text("utf-8") for path in (Path(__file__).parent.parent / "docs").glob("*.md"))
    code = " ".join(text for _, text in re.findall(r"(`+)(.+?)\1", manual, re.DOTALL))
    for module in tron, tron.report:
        for name in module.__all__:
            assert getattr(module, name) is not None
            assert name in set(re.findall(r"\w+", code)), f"no page has `{name}`"


def test_help_gives_every_argument_of_every_public_name():
    public = [getattr(module, name) for module in (tron, tron.report) for name in module.__all__]
    for thing in filter(callable, public):
        if not (isinstance(thing, type) and issubclass(thing, enum.Enum | Exception)):
            for name in inspect.signature(thing).parameters.keys() - {"args", "kwargs"}:
                assert name[0] == "_" or re.search(rf"(?m)^\s+(\w+, )*\**{name}(, \w+)*:", thing.__doc__), (thing, name)


@pytest.mark.slow
def test_ci_fails_a_test_that_is_skipped_for_want_of_anything_but_the_outside_data(tmp_path):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_module.py").write_text("import pytest\npytest.importorskip('absent')")
    (tmp_path / "test_functions.py").write_text(
        "import pytest\ndef test_program(): pytest.skip('absent')\ndef test_data(shared_data): pass"
    )
    command = [sys.executable, "-m", "pytest", "-q", "--fail-skipped", "--continue-on-collection-errors"]
    environment = os.environ | {"TRON_NLP_TEST_DATA": "", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    process = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "1 failed, 1 skipped, 1 error" in process.stdout


def test_starting_up_is_silent_and_loads_nothing_heavy():
    heavy = {"casadi", "scipy", "matplotlib", "jinja2"}
    program = f"import sys, tron_nlp.cli.commands; sys.exit(sorted({heavy} & set(sys.modules)) or 0)"
    process = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (process.returncode, process.stdout, process.stderr) == (0, "", "")
