"""Whatever way a solver learns a cost, it is counted once; and it keeps what a study ranks best."""

import builtins
import copy
import dataclasses
import multiprocessing
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

import tron_nlp as tron

PROBLEM = tron.load_case("junction-1x2").with_settings(cells=4, max_barriers=1)
LEVELS = np.linspace(0.01, 0.3, 20)


def solved(function, problem=PROBLEM, **limits):
    class Custom:
        def solve(self, task):
            function(task)

    return tron.solve(problem, Custom(), **limits)


def whole(level):
    return np.full(PROBLEM.control_shape, level)


WAYS = {
    "the objective": lambda task, u: task.objective.value(u),
    "a batch": lambda task, u: task.objective.route_costs([whole(u)]),
    "a report's cost": lambda task, u: task.report(u).route_cost,
    "a report's objective, twice": lambda task, u: [task.report(u).objective for _ in range(2)],
    "a report's fields": lambda task, u: vars(task.report(u)),
    "a copy of a report": lambda task, u: dataclasses.asdict(task.report(u, lambda_norm=0)),
    "a pickled report": lambda task, u: pickle.dumps(task.report(u, lambda_norm=0)),
    "the objective, then a report": lambda task, u: (task.objective.route_cost(u), task.report(u).route_cost),
    "a batch, then a report": lambda task, u: (task.objective.route_costs([whole(u)]), task.report(u).route_cost),
    "a copy of the objective": lambda task, u: copy.deepcopy(task.objective).route_cost(u),
    "simulate": lambda task, u: tron.simulate(task.problem, u),
    "simulate, and a count": lambda task, u: (tron.simulate(task.problem, u), task.count(simulations=1)),
    "an objective of its own": lambda task, u: tron.Objective(task.problem).value(u),
    "the flat form": lambda task, u: task.flat()(whole(u)),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_cost_is_counted_once_and_the_budget_is_kept(way):
    learned = []

    def learn(task):
        task.report(LEVELS[0])
        learned.extend(WAYS[way](task, level) for level in LEVELS)

    result = solved(learn)
    assert (result.status, result.simulations, result.gradients) == ("converged", len(LEVELS), 0)
    learned.clear()
    result = solved(learn, max_evaluations=7)
    assert (result.status, result.simulations, len(learned)) == ("iteration_limit", 7, 7)


def test_the_norm_in_a_report_costs_a_gradient():
    result = solved(lambda task: (task.report(0.1).lambda_norm, task.report(0.2, lambda_norm=1).lambda_norm))
    assert (result.simulations, result.gradients) == (0, 1)


def test_a_solver_that_lets_the_scorer_choose_pays_for_that():
    assert solved(lambda task: [task.report(level) for level in LEVELS]).simulations == len(LEVELS) - 1
    assert solved(lambda task: [task.report(0.1) for _ in LEVELS]).simulations == 0


def test_a_row_that_is_read_after_the_solve_is_free():
    rows = []
    result = solved(lambda task: rows.append(task.report(0.1)), max_evaluations=1)
    assert rows == list(result.history)


def test_a_solve_inside_a_solver_counts_for_it():
    inner = tron.solve(PROBLEM, "gd", max_iterations=3)
    outer = solved(lambda task: task.report(tron.solve(task.problem, "gd", max_iterations=3).control))
    assert (outer.simulations, outer.gradients) == (inner.simulations, inner.gradients)


@pytest.mark.parametrize("method", ["gd", "lbfgsb", "trust-region", "ipopt-reduced"])
def test_a_method_keeps_a_budget(method):
    result = tron.solve(PROBLEM, method, max_evaluations=3)
    assert result.simulations + result.gradients == 3
    assert result.status == "iteration_limit"


def test_an_import_inside_a_solve_is_off_the_clock(tmp_path, monkeypatch):
    (tmp_path / "slow_library.py").write_text("import time\ntime.sleep(0.5)\n")
    monkeypatch.syspath_prepend(tmp_path)
    before = builtins.__import__

    def late_import(task):
        import slow_library  # noqa: F401

        task.report(0.1)

    result = solved(late_import, time_limit=0.45)
    del sys.modules["slow_library"]
    assert (result.status, builtins.__import__) == ("converged", before)
    assert result.setup_seconds >= 0.5


def test_threads_that_share_an_objective_get_their_own_answers():
    objective = tron.Objective(tron.load_case("three-lanes").with_settings(cells=4))
    alone = [objective.value_and_gradient(level) for level in LEVELS]
    with ThreadPoolExecutor(4) as pool:
        for (value, gradient), expected in zip(pool.map(objective.value_and_gradient, LEVELS), alone, strict=True):
            assert value == expected[0]
            assert np.array_equal(gradient, expected[1])


def test_a_copy_of_an_objective_has_its_arguments():
    objective = tron.Objective(PROBLEM, 0.05, adjoint="paper")
    for twin in copy.copy(objective), pickle.loads(pickle.dumps(objective)):
        assert np.array_equal(twin.value_and_gradient(0.3)[1], objective.value_and_gradient(0.3)[1])


def test_a_pool_of_threads_is_counted_and_ends_at_the_budget():
    def in_threads(task):
        with ThreadPool(4) as pool:
            pool.map_async(task.flat(), list(map(whole, LEVELS))).get(60)

    assert solved(in_threads).simulations == len(LEVELS)
    result = solved(in_threads, max_evaluations=9)
    assert (result.status, result.simulations) == ("iteration_limit", 9)


@pytest.mark.parametrize("part", [lambda task: task, lambda task: task.objective.value, lambda task: task.flat()])
def test_a_task_says_why_it_cannot_be_sent_to_another_process(part):
    result = solved(lambda task: pickle.dumps(part(task)))
    assert result.status == "failed"
    assert "uncounted" in result.message


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_cannot_evaluate_unseen(capfd):
    def forking(task):
        child = multiprocessing.get_context("fork").Process(target=task.objective.value, args=(0.1,))
        child.start()
        child.join(60)

    solved(forking)
    assert "uncounted" in capfd.readouterr().err


def test_under_soonest_the_plan_that_clears_first_within_the_limit_is_kept():
    [benchmark] = tron.load_collection("v1 roundabout-paper-soonest-tiny")
    problem, random = benchmark.problem, np.random.default_rng(0)
    plans = [
        np.maximum(benchmark.control * (random.random(problem.control_shape) < 0.9), level)
        for level in (0, 0, 0, 0.3, 0, 0, 0.6)
    ]
    scores = [tron.score(problem, plan) for plan in plans]
    assert not all(score.keeps_limit for score in scores)
    result = solved(lambda task: list(map(task.report, plans)), problem)
    assert result.keeps_limit
    assert result.clear_time == min(score.clear_time or np.inf for score in scores if score.keeps_limit)
