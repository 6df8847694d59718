import json
import re
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import tron_nlp as tron
from tests.methods.nlp_cases import one_start
from tron_nlp import Status
from tron_nlp.protocol.clock import Clock

each = pytest.mark.parametrize("method", ["ipopt", "ipopt-reduced", "ipopt-full"])


@pytest.fixture(scope="module")
def fork():
    return tron.load_case("junction-1x2").with_settings(cells=4)


@pytest.fixture(scope="module")
def limited():
    return tron.load_case("junction-2x1").with_settings(cells=3, horizon=4, control_interval=1, max_barriers=1)


@each
@pytest.mark.parametrize("continuation", [True, False])
def test_it_clears_a_route_in_silence(fork, method, continuation, capfd):
    result = tron.solve(fork, method, continuation=continuation, starts=2)
    assert result.status == Status.CONVERGED
    assert "Solve_Succeeded" in result.message
    assert result.route_cost < 0.02 * result.uncontrolled_cost
    assert min(result.simulations, result.gradients) >= len(result.history) / 2 > 5
    assert capfd.readouterr() == ("", "")


@each
def test_a_hard_limit_holds_at_every_iterate_and_the_optimum_is_that_of_slsqp(limited, method):
    result = tron.solve(limited, method, starts=2, initial_control=1.0)
    assert result.status == Status.CONVERGED
    assert max(iterate.peak_barriers for iterate in result.history) <= 1 + 1e-12

    objective, shape = tron.Objective(limited, 1e-2), limited.control_shape
    within = {"type": "ineq", "fun": lambda x: 1 - x.reshape(shape).sum(axis=1)}
    start = result.last_control.ravel()
    polished = minimize(
        lambda x: objective.value(x.reshape(shape)), start, bounds=[(0, 1)] * start.size, constraints=within
    )
    assert objective.value(result.last_control) == pytest.approx(polished.fun, rel=1e-3)
    assert result.route_cost < 0.9 * result.uncontrolled_cost


def test_a_weight_makes_the_limit_a_penalty_unless_told_otherwise(limited):
    weighted = limited.with_settings(staffing=1e-3, variation=1e-4)
    soft, hard = (tron.solve(weighted, "ipopt", starts=1, barrier_limit=kind) for kind in ("auto", "constraint"))
    assert soft.status == hard.status == Status.CONVERGED
    assert hard.keeps_limit
    assert not soft.keeps_limit
    assert soft.objective < hard.objective


@each
def test_no_barrier_to_raise(fork, method):
    fixed = replace(fork, roads=[replace(road, controlled=False) for road in fork.roads])
    for problem in fixed, fork.with_settings(max_barriers=0):
        result = tron.solve(problem, method, initial_control=1.0)
        assert result.status == Status.CONVERGED
        assert not result.control.any()


def test_units_do_not_change_the_solve(fork):
    roads = [
        replace(road, length=256, max_speed=16, max_density=0.125, initial_density=0.66 * 0.125) for road in fork.roads
    ]
    real = replace(fork, roads=roads).with_settings(horizon=3.5 * 16, measure="vehicles")
    plain, scaled = (tron.solve(problem, "ipopt", continuation=False) for problem in (fork, real))
    assert scaled.last_control == pytest.approx(plain.last_control, abs=1e-6)


def test_a_warm_start_is_used(fork):
    cold = tron.solve(fork, "ipopt", continuation=False)
    warm = tron.solve(fork, "ipopt", continuation=False, initial_control=cold.control)
    assert warm.status == Status.CONVERGED
    assert warm.history[0].objective == cold.objective
    assert len(warm.history) < len(cold.history) / 2


@pytest.mark.slow
def test_a_point_that_is_stationary_only_for_the_smoothed_model_is_told_and_left():
    circle = tron.load_case("traffic-circle").with_settings(cells=3)
    alone, continued = (tron.solve(circle, "ipopt-reduced", initial_control=1, continuation=c) for c in (False, True))
    assert alone.status == continued.status == Status.CONVERGED
    assert "stationary only for the smoothed model" in alone.message
    assert "stationary only" not in continued.message
    assert continued.route_cost < 1e-3 * alone.route_cost


def test_the_smoothing_falls_until_the_two_costs_agree_or_the_result_says_that_they_do_not(limited):
    def difference(result):
        smoothing = float(re.search(r"smoothing of ([\d.]+)\.", result.message)[1])
        smoothed, exact = (tron.Objective(limited, eta).route_cost(result.last_control) for eta in (smoothing, 0))
        return abs(smoothed - exact) / result.uncontrolled_cost

    held, free = (
        tron.solve(limited, "ipopt-full", most_starts=1, smoothing=0.2, least_smoothing=e) for e in (0.2, 1e-3)
    )
    assert difference(free) < 0.01 < difference(held)
    assert "but the exact one is" in held.message
    assert "but the exact one is" not in free.message


@each
def test_a_stiff_penalty_ends_where_the_constraint_does(limited, method):
    stiff, hard = (
        tron.solve(limited.with_settings(staffing=weight), method, **one_start(method)) for weight in (1e4, 0)
    )
    assert stiff.status == Status.CONVERGED
    assert stiff.objective == pytest.approx(hard.objective, rel=1e-3)


def test_a_seed_fixes_the_result(limited):
    first, second = (tron.solve(limited, "ipopt-reduced", starts=2, seed=3) for _ in range(2))
    assert np.array_equal(first.control, second.control)


@each
@pytest.mark.parametrize(
    ("ipopt", "status"),
    [
        ({"max_iter": 2}, Status.ITERATION_LIMIT),
        ({"max_wall_time": 1e-9}, Status.TIME_LIMIT),
        ({"acceptable_iter": 1, "acceptable_tol": 1e3, "acceptable_compl_inf_tol": 1e3}, Status.STALLED),
        ({"diverging_iterates_tol": 1e-3}, Status.FAILED),
    ],
)
def test_options_reach_ipopt_and_its_ending_is_told(fork, method, ipopt, status):
    assert tron.solve(fork, method, continuation=False, ipopt=ipopt).status == status


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ipopt": {"max_itre": 3}}, "No such IPOPT option: max_itre"),
        ({"ipopt": {"max_iter": -3}}, "max_iter"),
        ({"ipopt": {"max_iter": "many"}}, "max_iter"),
        ({"ipopt": {"mu_strategy": "fast"}}, "mu_strategy"),
        ({"ipopt": 3}, "expected a table"),
        ({"solver": "nonesuch"}, "cannot load"),
        ({"solver": "sqpmethod", "nlpsol": {"max_itre": 3}}, "Unknown option: max_itre"),
        ({"smoothing": 0}, "smoothing"),
    ],
)
def test_a_bad_option_is_refused(fork, options, cause, capfd):
    with pytest.raises(tron.InputError, match=cause):
        tron.solve(fork, "ipopt", **options)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "table", [{"ipopt": {"output_file": "log"}}, {"solver": "sqpmethod"}, {"nlpsol": {"jit": True}}]
)
def test_a_case_cannot_set_what_loads_code_or_writes_files(fork, table):
    with pytest.raises(tron.InputError, match="a case cannot set it"):
        tron.solve(replace(fork, solvers={"ipopt": table}), "ipopt")


def test_an_options_file_in_the_working_folder_is_ignored(fork, tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("output_file log.txt\n")
    monkeypatch.chdir(tmp_path)
    tron.solve(fork, "ipopt", continuation=False, max_iterations=1)
    assert [path.name for path in tmp_path.iterdir()] == ["ipopt.opt"]


def test_another_solver_by_name(limited, capfd):
    result = tron.solve(limited, "ipopt", starts=1, solver="sqpmethod")
    assert result.status == Status.CONVERGED
    assert result.keeps_limit
    stopped = tron.solve(limited, "ipopt", continuation=False, solver="sqpmethod", nlpsol={"max_iter": 1})
    assert stopped.status == Status.ITERATION_LIMIT
    assert capfd.readouterr() == ("", "")


def test_a_solver_that_reports_no_iterates_still_gives_its_result(limited):
    result = tron.solve(limited, "ipopt", continuation=False, solver="fatrop")
    assert result.status == Status.CONVERGED
    assert result.route_cost == pytest.approx(tron.solve(limited, "ipopt", continuation=False).route_cost, rel=1e-2)


@each
def test_too_large_a_problem_is_refused(fork, method):
    with pytest.raises(tron.InputError, match="NLP variables"):
        tron.solve(fork.with_settings(horizon=1e5), method)


@each
@pytest.mark.parametrize("status", [Status.INTERRUPTED, Status.TIME_LIMIT])
def test_stopping_early_keeps_the_best_control_within_the_limit(limited, method, status, monkeypatch, capfd):
    def stop(iterate, control, is_best):
        if iterate.iterate == 4 and status == Status.INTERRUPTED:
            signal.raise_signal(signal.SIGINT)
        elif iterate.iterate == 4:
            monkeypatch.setattr(Clock, "left", 0.0)

    result = tron.solve(limited, method, continuation=False, callback=stop)
    assert (result.status, len(result.history)) == (status, 5)
    assert result.keeps_limit
    assert result.objective == pytest.approx(min(iterate.objective for iterate in result.history))
    assert result.route_cost < result.uncontrolled_cost
    assert capfd.readouterr() == ("", "")


def test_an_error_inside_an_evaluation_ends_the_solve(fork, monkeypatch, capfd):
    def broken(self, control):
        raise MemoryError

    monkeypatch.setattr(tron.Objective, "value", broken)
    assert tron.solve(fork, "ipopt-reduced", continuation=False).status == Status.OUT_OF_MEMORY
    assert capfd.readouterr() == ("", "")


def test_the_command_line_passes_options_and_prints_only_json():
    command = "solve junction-1x2 --method ipopt --set cells=4 --set continuation=false --set ipopt.max_iter=2 --json"
    run = subprocess.run([sys.executable, "-m", "tron_nlp", *command.split()], capture_output=True, check=True)
    assert json.loads(run.stdout)["status"] == "iteration_limit"


@pytest.mark.slow
@pytest.mark.parametrize("name", tron.case_names())
def test_the_defaults_converge_on_the_published_cases(name):
    result = tron.solve(tron.load_case(name), "ipopt")
    assert result.status == Status.CONVERGED
    assert result.route_cost < 0.05
