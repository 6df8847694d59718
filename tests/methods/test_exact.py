"""`exact`, against plain enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import tron_nlp as tron
from tests.model.street.support import random_case
from tests.model.test_ambulance import crossing
from tron_nlp.methods.binary import tree
from tron_nlp.methods.cordon import entrances
from tron_nlp.problem.crews import is_drivable

AIMS = ["horizon", "soonest", "arrival"]


def small_case(model, aim, seed):
    """Four roads may be shut, in three intervals. Units, hold, measure and limit vary with the seed."""
    rng = np.random.default_rng(seed)
    if model == "street":
        problem = random_case(seed, horizon=45.0)
    else:
        problem = tron.street_grid(3, 3, seed=seed, two_way=0, cells=2, density=rng.uniform(0.2, 0.5), horizon=12)
    ends = {node for road in problem.route for node in (problem.roads[road].start, problem.roads[road].end)}
    near = [k for k, road in enumerate(problem.roads) if road.end in ends]
    chosen = list(dict.fromkeys([*entrances(tron.simulate(problem)), *rng.permutation(near)]))[:4]
    roads = [replace(road, controlled=k in chosen) for k, road in enumerate(problem.roads)]
    problem = replace(problem, roads=roads, map=tron.Map("si") if seed % 2 else tron.Map())
    horizon = problem.goal.horizon * (4 if aim == "soonest" else 1)
    limit = 1 if (model, aim) == ("paper", "arrival") else [2, 3, None, 1][seed % 4]  # that pair has no kernels
    settings = {"aim": aim, "horizon": horizon, "control_interval": horizon / 3, "max_barriers": limit}
    if aim == "soonest":
        settings["hold"] = horizon * rng.choice([0, 0.1])
    if aim == "arrival":
        settings |= {"depart": horizon / 4, "delay_price": rng.choice([0, 0.1, 1])}
    elif seed % 3 == 2:
        settings["measure"] = "density-sum" if problem.goal.measure == "vehicles" else "vehicles"
    return problem.with_settings(**settings)


def every_plan(problem):
    free, limit = np.flatnonzero(problem.controlled), problem.goal.max_barriers
    rows = np.zeros((2 ** len(free), problem.control_shape[1]), dtype=bool)
    rows[:, free] = list(itertools.product([False, True], repeat=len(free)))
    rows = rows[rows[:, : len(problem.roads)].sum(axis=1) <= (len(free) if limit is None else limit)]
    intervals = problem.mesh.intervals
    return rows[np.indices([len(rows)] * intervals).reshape(intervals, -1).T]


def values(problem, plans):
    """As the manual defines them."""
    objective = tron.Objective(problem)
    costs = objective.route_costs(plans)
    if problem.goal.aim != "soonest":
        return costs
    times = problem.aim.clear_steps(objective.route_vehicles(plans)) * problem.mesh.time_step
    return np.where(np.isfinite(times), times, problem.goal.horizon * (1 + costs / objective.route_cost(None)))


def assert_proves(problem, plans):
    result, least = tron.solve(problem, "exact"), pytest.approx(values(problem, plans).min(), rel=1e-8, abs=1e-11)
    assert result.status == "converged", result.message
    assert result.keeps_limit
    assert set(np.unique(result.control)) <= {0, 1}
    assert values(problem, result.control[np.newaxis])[0] == least
    assert result.lower_bound == least


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 9))])
@pytest.mark.parametrize("aim", AIMS)
@pytest.mark.parametrize("model", ["paper", "street"])
def test_it_agrees_with_enumeration(model, aim, seed, monkeypatch):
    monkeypatch.setattr(tree, "_MOST_IN_A_BATCH", [4096, 40, 3][seed % 3])  # also fewer than a node has children
    problem = small_case(model, aim, seed)
    assert_proves(problem, every_plan(problem))


def test_greens_need_no_crew():
    problem = crossing(horizon=120.0).with_settings(control_interval=40, max_barriers=1)
    assert_proves(problem, every_plan(problem))
    assert tron.solve(problem, "exact").control[:, len(problem.roads) :].any()


@pytest.mark.parametrize("seed", [0, 3])
@pytest.mark.slow
def test_it_proves_the_best_plan_that_the_crews_can_drive(seed):
    problem = small_case("paper", "horizon", seed).with_settings(max_barriers=2)
    crews = tron.Crews(count=2, speed=1.0, setup=1.0, start=[problem.roads[0].start] * 2)
    manned, plans = replace(problem, crews=crews), every_plan(problem)
    drivable = plans[[is_drivable(manned, plan) for plan in plans]]
    assert values(problem, drivable).min() > values(problem, plans).min()
    assert_proves(manned, drivable)


@pytest.mark.parametrize("name", ["roundabout-street-horizon-tiny", "roundabout-paper-soonest-tiny"])
def test_stopped_early_it_gives_a_plan_and_a_true_bound(name):
    problem = tron.load_collection(name)[0].problem
    optimum = tron.solve(problem, "exact").lower_bound
    for budget in 10, 300, 3000:
        result = tron.solve(problem, "exact", max_evaluations=budget)
        assert result.simulations <= budget
        assert result.keeps_limit
        value = values(problem, result.control[np.newaxis])[0]
        assert tron.score(problem, None).lower_bound <= result.lower_bound <= optimum <= value * (1 + 1e-9)
        assert result.status == "iteration_limit" or result.lower_bound == pytest.approx(value)


def test_on_a_large_problem_it_ends_by_itself_and_is_no_worse_than_the_cordon():
    problem = tron.load_collection("grid-paper-horizon-medium")[0].problem
    result = tron.solve(problem, "exact", work=1e7)
    assert result.status == "iteration_limit"
    assert result.lower_bound < result.route_cost <= tron.solve(problem, "cordon").route_cost


def test_check_accepts_its_bound_but_a_users_solver_cannot_claim_one(tmp_path):
    class Boastful:
        def solve(self, task):
            task.proved_bound = task.report(0).route_cost

    problem = tron.load_collection("corridor-street-horizon-tiny")[0].problem
    result, scored = tron.solve(problem, "exact"), tron.score(problem, None).lower_bound
    result.save(tmp_path)
    assert tron.load_result(tmp_path).lower_bound == pytest.approx(result.route_cost)
    assert tron.check_study(tmp_path)[0].holds
    assert tron.solve(problem, Boastful()).lower_bound == scored < result.lower_bound
