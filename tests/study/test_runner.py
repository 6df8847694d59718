"""What is run, what is reused, and what survives an interruption."""

import signal
import subprocess
import sys

import pytest

from tests.study.support import fork, has_ended, ids_in, start, study_file, table, wait_for
from tron_nlp.files.errors import InputError
from tron_nlp.methods.solve import solve
from tron_nlp.report.study import write_study_report
from tron_nlp.report.study.overview import overview
from tron_nlp.study.check import check_study
from tron_nlp.study.runner import run_study
from tron_nlp.study.stored import load_study
from tron_nlp.study.study import Study


def test_a_run_gives_what_solve_gives(tmp_path):
    """With a barrier limit they may differ, since a study keeps the best control within it."""
    case = fork().with_settings(max_barriers=None)
    study = Study(cases=[case], solvers=["gd"], settings={"smoothing": 0.05, "initial_control": 0.25, "cells": 6})
    result = run_study(study, tmp_path)
    direct = solve(case.with_settings(cells=6), "gd", smoothing=0.05, initial_control=0.25)
    (run,) = result.runs
    for name in "status", "route_cost", "lambda_norm", "iterations", "simulations", "gradients", "switches":
        assert getattr(run, name) == getattr(direct, name)
    assert (result.control(run) == direct.control).all()
    assert [step.route_cost for step in result.history(run)] == [step.route_cost for step in direct.history]


@pytest.mark.slow
def test_only_new_failed_and_damaged_runs_are_made(tmp_path):
    diary = tmp_path / "diary"
    flaky = f'{{ method = "misfits:FailsOnce", options = {{ mark = "{tmp_path / "mark"}" }} }}'

    def level(value, label):
        return f'{{ method = "misfits:Level", label = "{label}", options = {{ level = {value}, diary = "{diary}" }} }}'

    def run(*solvers):
        diary.write_text("")
        result = run_study(study_file(tmp_path, f"solvers = [{', '.join(solvers)}]"), jobs=2)
        return diary.read_text().splitlines(), {run.solver: run for run in result.runs}

    ran, runs = run(level(0.5, "a"), flaky)
    assert (ran, runs["FailsOnce"].status) == (["0.5 0"], "failed")
    ran, runs = run(flaky, level(0.75, "b"), level(0.5, "renamed"))
    assert (ran, runs["FailsOnce"].status) == (["0.75 0"], "converged")
    (tmp_path / "study" / "runs" / runs["b"].key / "control.csv").write_text("mine")
    assert run(level(0.5, "a"), level(0.75, "b"))[0] == ["0.75 0"]
    assert [path.read_text() for path in tmp_path.glob("study/runs/*-changed-*/control.csv")] == ["mine"]


def waiting_study(folder):
    options = f'{{ gate = "{folder / "gate"}", ids = "{folder / "ids"}" }}'
    return study_file(folder, f'seeds = [0, 1, 2]\nsolvers = [{{ method = "misfits:Waits", options = {options} }}]')


@pytest.mark.slow
def test_a_study_resumes_after_kill_9(tmp_path):
    path = waiting_study(tmp_path)
    with start("compare", path) as process:
        try:
            (solver,) = wait_for(lambda: ids_in(tmp_path / "ids"))
            wait_for(lambda: list(tmp_path.glob("study/runs/*/.tron-nlp.json")))
            with pytest.raises(InputError, match="another study is running"):
                run_study(path)
        finally:
            process.kill()
    assert wait_for(lambda: has_ended(solver))
    assert [(v.holds, v.unfinished) for v in check_study(tmp_path / "study")] == [(True, False), *[(True, True)] * 2]
    page = write_study_report(tmp_path / "study").read_text("utf-8")
    assert "2 of its 3 runs did not end" in page
    assert "nothing is ranked" in page
    assert [row["status"] for row in table(tmp_path / "study")] == ["converged", "interrupted", "interrupted"]
    (tmp_path / "gate").touch()
    reused = []
    run_study(path, jobs=2, progress=lambda tally: reused.append(tally.reused))
    run_study(path, tmp_path / "undisturbed", jobs=2)
    assert reused[0] == 1
    assert table(tmp_path / "study") == table(tmp_path / "undisturbed")


def test_ctrl_c_keeps_the_best_so_far_and_lists_every_run(tmp_path):
    with start("compare", waiting_study(tmp_path)) as process:
        (solver,) = wait_for(lambda: ids_in(tmp_path / "ids"))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert has_ended(solver)
    runs = [(run.status, run.route_cost is not None) for run in load_study(tmp_path / "study").runs]
    assert runs == [("converged", True), ("interrupted", True), ("interrupted", False)]


@pytest.mark.slow
def test_an_interrupted_study_ranks_only_the_finished_cases_and_blames_no_solver(tmp_path):
    def interrupt(tally):
        if tally.done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(Study(cases=[fork("a"), fork("b")], solvers=["cordon", "fp"]), tmp_path, progress=interrupt)
    found = overview(load_study(tmp_path))
    (summary,) = found.tables
    figures = [dict(zip(summary.header, (cell.text for cell in row), strict=True)) for row in summary.rows]
    assert [(row["runs"], row["failures"]) for row in figures] == [("1", "0")] * 2
    assert "only the 1 case that every solver has finished. To resume" in found.notices[0]


@pytest.mark.parametrize("name", ["results.csv", "study.json", "runs", "result.json"])
def test_a_file_that_is_not_ours_stops_the_study_before_it_starts(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="choose another"):
        run_study(Study(cases=[fork()], solvers=["gd"]), tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


SCRIPT = """
import numpy as np
from tron_nlp.study.runner import run_study
from tron_nlp.study.study import Study

SHAPE = {}
SHAPE["level"] = 0.25
result = None

def constant(task, level):
    result = np.full(task.problem.control_shape, level)
    return result

class Mine:
    def __init__(self, seed=1):
        self.seed = seed

    def solve(self, task):
        task.report(constant(task, SHAPE["level"] * self.seed))

print("the script ran")
result = run_study(Study(cases=["fork.toml"], solvers=[Mine(seed=2)]))
print(result.runs[0].solver, result.runs[0].peak_barriers, "the script ran" in result.log(result.runs[0]))
"""


def test_a_script_with_no_guard_can_define_its_solver(tmp_path):
    study_file(tmp_path, "")
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["the script ran", "Mine (seed=2) 1.5 False"], done.stderr


def test_a_module_that_hangs_or_starts_a_study_on_import_is_a_row(tmp_path):
    (tmp_path / "sleepy.py").write_text("import time\ntime.sleep(600)")
    (tmp_path / "eager.py").write_text("from tron_nlp.study.runner import run_study\nrun_study('study.toml')")
    text = 'grace = 0\nsolvers = [{ method = "sleepy:A", time_limit = 0.2 }, "eager:B"]'
    sleepy, eager = run_study(study_file(tmp_path, text), jobs=2).runs
    assert (sleepy.status, eager.status) == ("killed", "failed")
    assert "starts a study when imported" in eager.message
