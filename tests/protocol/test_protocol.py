"""What every method promises, a user's included."""

import json
import signal
import time
from dataclasses import replace

import numpy as np
import pytest

import tron_nlp as tron
from tests.builders import random_network
from tests.model.test_ambulance import crossing
from tron_nlp.methods.registry import METHODS

PROBLEM = tron.load_case("junction-1x2").with_settings(cells=4)


class Descent:
    def __init__(self, step=10.0, iterations=5):
        self.step, self.iterations = step, iterations

    def solve(self, task):
        control = task.initial_control
        for _ in range(self.iterations):
            task.report(control)
            control = np.clip(control - self.step * task.objective.value_and_gradient(control)[1], 0, 1)


def solver(function):
    return type("Custom", (), {"solve": lambda self, task: function(task)})()


@pytest.mark.parametrize("method", [*METHODS, f"{__name__}:Descent"])
class TestEveryMethod:
    @pytest.fixture
    def problem(self, method):
        return crossing() if method == "preempt" else PROBLEM  # it needs signals

    def test_it_is_scored_on_the_exact_model_and_prints_nothing(self, problem, method, capfd):
        tron.Objective(problem)
        capfd.readouterr()  # where there is no compiler, the notice is over by now
        result = tron.solve(problem, method, time_limit=3)
        assert capfd.readouterr() == ("", "")
        assert result.route_cost == tron.simulate(problem, result.control).route_cost < result.uncontrolled_cost
        assert [row.iterate for row in result.history] == list(range(result.iterations + 1))
        assert result.history[result.best_iterate].route_cost == pytest.approx(result.route_cost)
        assert isinstance(result.status, tron.Status)
        json.dumps(result.summary(), allow_nan=False)

    def test_with_no_time_it_returns_the_start(self, problem, method):
        result = tron.solve(problem, method, time_limit=0)
        assert (result.status, result.iterations) == ("time_limit", 0)

    def test_ctrl_c_keeps_the_best_so_far(self, problem, method):
        def press(iterate, control, is_best):
            if iterate.iterate == 1:
                signal.raise_signal(signal.SIGINT)

        result = tron.solve(problem, method, callback=press)
        assert result.status == "interrupted"
        assert result.objective <= min(row.objective for row in result.history) + 1e-12
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler

    def test_an_unknown_option_is_refused(self, problem, method):
        with pytest.raises(tron.InputError, match="unknown option 'stepp'"):
            tron.solve(problem, method, stepp=1)


def test_evaluations_are_counted_and_scoring_is_not():
    result = tron.solve(PROBLEM, Descent(iterations=3))
    assert (result.simulations, result.gradients) == (0, 3)


def test_the_time_limit_passes_through_a_solver_that_catches_everything():
    def stubborn(task):
        task.report(0.5)
        while True:
            try:
                task.objective.value(0.5)
            except Exception:
                continue

    assert tron.solve(PROBLEM, solver(stubborn), time_limit=0.05).status == "time_limit"


def test_a_slow_callback_is_off_the_solvers_clock():
    result = tron.solve(PROBLEM, solver(lambda task: task.report(0) and None), callback=lambda *_: time.sleep(0.3))
    assert result.seconds < 0.3


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda task: task.report(0.5) and 1 / 0, "ZeroDivisionError"),
        (lambda task: task.report(np.nan), "bad control"),
        (lambda task: None, "no control"),
        (lambda task: task.initial_control, "must return a Status"),
    ],
)
def test_a_faulty_solver_has_failed(function, cause):
    result = tron.solve(PROBLEM, solver(function))
    assert result.status == "failed"
    assert cause in result.message


def test_a_solver_cannot_change_a_control_after_reporting_it():
    def tamper(task):
        control = np.ones(task.problem.control_shape)
        task.report(control)
        control[:] = 0

    assert tron.solve(PROBLEM, solver(tamper)).control.all()


def test_a_warm_start_is_iterate_zero(tmp_path):
    problem = random_network(0)
    control = np.random.default_rng(0).random(problem.control_shape)
    tron.save_control(problem, control, tmp_path / "start.csv")
    for start in control, tmp_path / "start.csv":
        history = tron.solve(problem, "lbfgsb", initial_control=start, max_iterations=1).history
        assert history[0].route_cost == pytest.approx(tron.simulate(problem, control).route_cost)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"gdpf": {}}, "did you mean 'gdfp'"),
        ({"gd": {"stpe": 1}}, "did you mean 'step'"),
        ({"os:system": {}}, "unknown method"),
        ({"gd": {"initial_control": "/etc/hosts"}}, "finite number"),
        ({"ipopt": {"ipopt": {"output_file": "x"}}}, "cannot set it"),
    ],
)
def test_a_case_sets_only_known_and_harmless_options(tables, cause):
    with pytest.raises(tron.InputError, match=cause):
        tron.solve(replace(PROBLEM, solvers=tables), "cordon")


def test_a_case_without_a_route_is_refused_with_a_hint():
    with pytest.raises(tron.InputError, match=r"no route.*\[goal\]"):
        tron.solve(PROBLEM.with_settings(route=[]))
