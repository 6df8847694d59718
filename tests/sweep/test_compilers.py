"""The kernels under other compilers, on another processor, and for other systems. `.ci/programs` brings the tools."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tron_nlp.model.parameters import Shape
from tron_nlp.sweep.compiler import build, packaged_compiler
from tron_nlp.sweep.library import Library, NewtonLibrary, StreetLibrary
from tron_nlp.sweep.source import library_source

ROOT, ZIG = Path(__file__).parents[2], packaged_compiler()

pytestmark = [pytest.mark.slow, pytest.mark.skipif(ZIG is None, reason="the extra `compiler` is not installed")]

# A batch that is refused runs plan by plan, with the right numbers. So the cache must show that each was accepted.
KEPT = ["newton", "street_smooth_alone", "street_smooth_alone_ambulance"]
KEPT += [f"street_exact_{kind}{rest}" for kind in ("alone", "batch", "batch_single") for rest in ("", "_ambulance")]
KEPT += [
    f"{part}_exact_{kind}" for part in ("loops", "paper_2x1", "priority_4x4") for kind in ("batch", "batch_single")
]


def assert_agrees_with_casadi(python, folder, **variables):
    environment = os.environ | {"TRON_NLP_CACHE": str(folder), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"} | variables
    tests = (
        "tests/sweep/test_kernels.py",
        "tests/methods/test_newton_step.py::test_the_step_and_the_inertia_are_those_of_a_dense_solve",
    )
    command = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--fail-skipped", *tests]
    process = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert process.returncode == 0, process.stdout + process.stderr
    assert set(KEPT) <= {path.name.partition("-")[0] for path in folder.glob("*/*.so")}


@pytest.mark.skipif(not shutil.which("clang"), reason="there is no Clang")
def test_clang(tmp_path):
    assert_agrees_with_casadi(sys.executable, tmp_path, CC="clang")


def test_the_extra_with_nothing_on_the_path(tmp_path):
    assert_agrees_with_casadi(sys.executable, tmp_path, CC="", PATH="")


@pytest.mark.skipif(not shutil.which("python-arm64"), reason="run .ci/arm64, and put build/bin on the path")
def test_arm64_under_qemu(tmp_path):
    """Python, NumPy, CasADi and IPOPT are arm64's too. Only the compiler is not emulated."""
    assert_agrees_with_casadi("python-arm64", tmp_path, CC=shlex.join([*ZIG, "-target", "aarch64-linux-gnu"]))


EXPORTS = {
    Library(None, False): ("advance", "retreat", "penalise", "lanes"),
    Library(None, False, batch=True, single=True): ("route_sums", "lanes"),
    Library(Shape("paper", 2, 2), True): ("forward", "backward", "lanes"),
    Library(Shape("priority", 3, 3), False, batch=True): ("forward", "gate_size"),
    StreetLibrary(False, ambulance=True): ("advance", "retreat"),
    StreetLibrary(False, batch=True, single=True, ambulance=True): ("route_sums", "lanes"),
    NewtonLibrary(): ("run_tape", "expect_shape", "ma27ad_", "ma27bd_", "ma27cd_", "ma27id_"),
}


@pytest.mark.parametrize(
    ("system", "options", "magic"),
    [
        ("darwin", "-target aarch64-macos -mcpu=apple_m1", b"\xcf\xfa\xed\xfe"),
        # Objects only, since Zig takes minutes to build the C library of Windows. AVX-512 has code of its own.
        ("win32", "-target x86_64-windows-gnu -mcpu=x86_64_v4 -c", b"\x64\x86"),
    ],
)
def test_they_compile_for_other_systems_with_the_names_that_python_calls(tmp_path, system, options, magic):
    compiler = (*ZIG, *options.split())
    for library, names in EXPORTS.items():
        built = build(compiler, tmp_path / library.name, library, library_source(library), system).read_bytes()
        assert built.startswith(magic)
        assert [name for name in names if name.encode() not in built] == []
