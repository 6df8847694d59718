"""Whatever a solver does, it gets the right row and the study goes on."""

import math

import numpy as np
import pytest

from tests.study import misfits
from tests.study.support import fork, has_ended, ids_in, table, wait_for
from tron_nlp.study.check import check_study
from tron_nlp.study.runner import run_study
from tron_nlp.study.study import Study
from tron_nlp.sweep.simulation import simulate

SHUT, FREE = [1, 0, 0], [0, 0, 0]


def cost(control):
    return pytest.approx(simulate(fork(), control).route_cost, rel=1e-12)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("with spaces")
    hangs = {"method": misfits.Hangs, "options": {"ids": str(folder / "ids")}, "time_limit": 2}
    names = ["Raises", "Segfaults", "Exits", "Hoards", "Lies", "LiesEarly", "Overstaffs", "Chatters"]
    solvers = [hangs, *(getattr(misfits, name) for name in names)]
    return run_study(Study(cases=[fork()], solvers=solvers, grace=0.2, memory_limit=250, threads=3), folder, jobs=2)


def run_of(study, solver):
    return next(run for run in study.runs if run.solver == solver)


def test_every_run_has_a_row(study):
    assert {row["solver"]: row["status"] for row in table(study.folder)} == {
        "Hangs": "killed",
        "Raises": "failed",
        "Segfaults": "crashed",
        "Exits": "crashed",
        "Hoards": "out_of_memory",
        "Lies": "converged",
        "LiesEarly": "converged",
        "Overstaffs": "converged",
        "Chatters": "converged",
    }
    assert all(verdict.holds for verdict in check_study(study.folder))


def test_an_exception_leaves_its_cause_and_no_cost(study):
    run = run_of(study, "Raises")
    assert "ZeroDivisionError" in run.message
    assert "about to divide" in study.log(run)
    assert "return 1 / 0" in study.log(run)
    assert (run.route_cost, study.control(run), study.history(run)) == (None, None, ())


@pytest.mark.parametrize("solver", ["Segfaults", "Hangs", "Hoards"])
def test_a_dead_run_keeps_its_best_control(study, solver):
    run = run_of(study, solver)
    assert run.route_cost == cost(SHUT)
    assert np.all(study.control(run) == SHUT)


def test_a_segfault_is_named_and_located(study):
    run = run_of(study, "Segfaults")
    assert "signal 11" in run.message
    assert "misfits.py" in study.log(run)


def test_a_hang_keeps_its_history_and_leaves_no_process(study):
    history = study.history(run_of(study, "Hangs"))
    assert [step.route_cost for step in history] == [cost(FREE), cost(SHUT), cost([0.5, 0, 0])]
    assert [step.is_best for step in history] == [True, True, False]
    solver, helper = ids_in(study.folder / "ids")
    assert wait_for(lambda: has_ended(solver) and has_ended(helper))


@pytest.mark.parametrize(("solver", "control"), [("Lies", FREE), ("LiesEarly", SHUT)])
def test_a_false_cost_reaches_neither_row_nor_history(study, solver, control):
    run = run_of(study, solver)
    assert run.route_cost == cost(control)
    assert "false cost" in run.message
    assert [step.route_cost for step in study.history(run)] == [cost(control)]


def test_the_barrier_limit_is_checked(study):
    run = run_of(study, "Overstaffs")
    assert (run.keeps_limit, run.peak_barriers) == (False, 2)


def test_output_goes_to_a_bounded_log(study):
    run = run_of(study, "Chatters")
    log = study.log(run)
    assert "first\nxxx" in log
    assert log.endswith("threads 3 3\n")
    assert len(log) < 10**5
    assert run.simulations == 3
    assert math.isnan(study.history(run)[0].lambda_norm)
