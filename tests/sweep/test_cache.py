import ctypes
import os
import subprocess
import sys
import time

import casadi as ca
import pytest

from tron_nlp.sweep import apart, cache
from tron_nlp.sweep.compiler import CompileError, find_compiler, packaged_compiler
from tron_nlp.sweep.widen import widen

needs_compiler = pytest.mark.skipif(find_compiler() is None, reason="there is no C compiler")

PROGRAM = """
import sys, tron_nlp as tron
problem = tron.Problem([tron.Road("a", 1, 2, cells=1, initial_density=0.5)], tron.Goal(route=["a"], horizon=0.5))
objective = tron.Objective(problem)
print(objective.backend, objective.value(1), "casadi" in sys.modules)
"""
BUILT, CACHED, INTERPRETED = "compiled 0.375 True", "compiled 0.375 False", "interpreted 0.375 True"


def start(folder, program=PROGRAM, **variables):
    environment = os.environ | {"TRON_NLP_CACHE": str(folder), "TRON_NLP_BACKEND": ""} | variables
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", program], env=environment, text=True, **pipes)


def outcome(process):
    out, err = process.communicate()
    return out.strip(), err.splitlines()


@pytest.mark.slow
@needs_compiler
def test_processes_share_a_cache_and_mend_it(tmp_path):
    folder = tmp_path / "a cache"
    for process in [start(folder) for _ in range(3)]:
        assert outcome(process) in [(BUILT, []), (CACHED, [])]
    assert outcome(start(folder)) == (CACHED, [])
    assert {path.suffix for path in folder.glob("*/*")} == {".so"}
    for path in folder.glob("*/*.so"):
        path.write_bytes(path.read_bytes()[:5000])
    assert outcome(start(folder)) == (BUILT, [])
    assert outcome(start(folder)) == (CACHED, [])


@needs_compiler
def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert outcome(start(tmp_path / "file" / "cache")) == (BUILT, [])


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"PATH": "", "CC": ""}, 'pip install ".[compiler]"'),
        ({"CC": "no-such-cc"}, "CC is 'no-such-cc'"),
        ({"CC": sys.executable}, "the C compiler failed"),
    ],
)
def test_without_a_working_compiler_there_is_one_line_of_notice(tmp_path, variables, cause):
    out, err = outcome(start(tmp_path, "import sys; sys.modules['ziglang'] = None" + PROGRAM, **variables))
    assert out == INTERPRETED
    assert len(err) == 1
    assert cause in err[0]
    assert "CasADi alone" in err[0]


@pytest.mark.skipif(packaged_compiler() is None, reason="the extra `compiler` is not installed")
def test_the_extra_compiles_with_nothing_on_the_path_and_no_home(tmp_path):
    assert outcome(start(tmp_path, PATH="", CC="", HOME=os.devnull)) == (BUILT, [])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="a trial runs apart only where a process can fork")
@pytest.mark.parametrize(
    ("trial", "complaint"),
    [
        (lambda: ctypes.string_at(0), r"crashed \(Segmentation fault"),
        (os.abort, r"crashed \(Abort"),
        (lambda: os._exit(0), "crashed in their first trial"),
        (lambda: time.sleep(60), "did not finish"),
        (lambda: ctypes.CDLL(__file__), "could not be run"),
    ],
)
def test_a_trial_that_ends_badly_is_an_error_and_no_more(monkeypatch, capfd, trial, complaint):
    monkeypatch.setattr(apart, "MOST_SECONDS", 1)
    with pytest.raises(CompileError, match=complaint):
        apart.run_apart(trial)
    assert capfd.readouterr() == ("", "")


MISREAD = """
import tron_nlp as tron
from tron_nlp.sweep import source
written = source.library_source
def misread(library):
    wrong = library.batch == {batch} and library.shape == ("paper", 1, 1)
    return written(library).replace({right!r}, {wrong!r}) if wrong else written(library)
source.library_source = misread
problem = tron.load_case("junction-1x1").with_settings(cells=3, horizon=1)
ours, casadi = (tron.Objective(problem, backend=backend) for backend in ("auto", "interpreted"))
controls = [[[0, 0.9]] * problem.mesh.intervals] * 2
print(ours.backend, (ours.route_vehicles(controls) == casadi.route_vehicles(controls)).all())
"""


@needs_compiler
@pytest.mark.slow
@pytest.mark.parametrize(
    ("batch", "wrong", "backend", "notice"),
    [
        (False, "= larger(", "interpreted", "disagree with CasADi; running on CasADi alone"),
        (True, "= larger(", "compiled", "disagree with CasADi; running them one by one"),
        (False, "= (__builtin_trap(), smaller)(", "interpreted", "crashed"),
        (True, "= (__builtin_trap(), smaller)(", "compiled", "crashed"),
        (True, "= no C(", "compiled", "the C compiler failed"),
    ],
)
def test_a_wrong_kernel_is_neither_used_nor_kept(tmp_path, batch, wrong, backend, notice):
    out, err = outcome(start(tmp_path, MISREAD.format(batch=batch, right="= smaller(", wrong=wrong)))
    assert out == f"{backend} True"
    assert len(err) == 1
    assert notice in err[0]
    assert not list(tmp_path.glob("*/*batch*.so" if batch else "*/*.so"))


def test_another_processor_or_model_has_another_folder(monkeypatch):
    fingerprint, compiler = cache._fingerprint.__wrapped__, (sys.executable,)
    ours = fingerprint(compiler)
    with monkeypatch.context() as patch:
        patch.setattr(cache, "processor", lambda: {"flags": "sse2"})
        assert fingerprint(compiler) != ours
    read = cache.Path.read_bytes
    for edited in "greenshields.py", "sweeps.c", "config.h":
        monkeypatch.setattr(cache.Path, "read_bytes", lambda path, name=edited: read(path) + b" " * (path.name == name))
        assert fingerprint(compiler) != ours


def test_generated_code_of_an_unknown_form_is_refused():
    x = ca.SX.sym("x")
    with pytest.raises(NotImplementedError, match="sin"):
        widen(ca.Function("f", [x], [ca.sin(x)]))
