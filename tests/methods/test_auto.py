import itertools
from dataclasses import replace
from random import Random
from unittest import mock

import numpy as np
import pytest

import tron_nlp as tron
from tests.builders import random_network
from tron_nlp.methods.search.guide import nearby_roads, promising_windows
from tron_nlp.methods.search.moves import Moves
from tron_nlp.methods.search.plan import PlanSpace, as_controls, rounded, windows
from tron_nlp.methods.search.stopping import Budget
from tron_nlp.methods.search.tuning import Tuning
from tron_nlp.problem.neighbourhood import junction_distances, neighbourhood

LANES = tron.load_case("three-lanes")
ROADS = range(len(LANES.roads))


def assert_can_be_carried_out(result):
    assert np.isin(result.control, (0, 1)).all()
    assert result.keeps_limit
    assert not result.control[:, ~result.problem.controlled].any()


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "target"), [(3, 5.01), (4, 3.05), (5, 0.007), (6, 0.0004)])
def test_three_lanes_beats_the_paper(limit, target):
    result = tron.solve(LANES.with_settings(max_barriers=limit))
    assert_can_be_carried_out(result)
    assert result.route_cost <= target
    assert result.switches <= 30


@pytest.mark.parametrize("name", [name for name in tron.case_names() if name != "three-lanes"])
def test_the_other_cases_are_emptied(name):
    result = tron.solve(tron.load_case(name))
    assert_can_be_carried_out(result)
    assert (result.method, result.status) == ("auto", "converged")
    assert result.route_cost <= 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_it_is_never_worse_than_the_baselines_even_on_no_budget(seed):
    problem = random_network(seed).with_settings(max_barriers=seed % 4)
    cordon = tron.solve(problem, "cordon")
    for budget in 1, 500:
        result = tron.solve(problem, max_evaluations=budget)
        assert_can_be_carried_out(result)
        assert result.route_cost <= min(cordon.route_cost, cordon.uncontrolled_cost)


def test_a_seed_and_a_budget_fix_the_plan_whatever_the_threads(monkeypatch):
    controls = []
    for seed, threads in (3, "1"), (3, "2"), (4, "1"):
        monkeypatch.setenv("TRON_NLP_THREADS", threads)
        controls.append(tron.solve(LANES, seed=seed, max_evaluations=600).control)
    assert np.array_equal(controls[0], controls[1])
    assert not np.array_equal(controls[0], controls[2])


@pytest.mark.parametrize("shortest", [4, 100])
def test_no_stretch_is_shorter_than_asked(shortest):
    result = tron.solve(LANES, min_duration=shortest, max_evaluations=1500)
    stretches = [len(list(run)) for column in result.control.T for _, run in itertools.groupby(column)]
    assert min(stretches) >= min(10 * shortest, 300)
    assert result.route_cost < 11


@pytest.mark.parametrize("seed", range(3))
def test_it_matches_exhaustive_enumeration(seed):
    problem = random_network(seed).with_settings(max_barriers=1, control_interval=1.3)
    rows = np.vstack([np.eye(len(problem.roads)), np.zeros(len(problem.roads))])
    plans = np.array(list(itertools.product(rows, repeat=3)))
    best = tron.Objective(problem).route_costs(plans).min()
    assert tron.solve(problem, patience=2).route_cost == pytest.approx(best, rel=1e-9)


def test_moves_keep_the_limit_and_the_horizon():
    space = PlanSpace.of(LANES.with_settings(max_barriers=3), 0)
    moves, plans = Moves(space, nearby_roads(LANES, ROADS), Random(0), 0.5, False), [{}]
    for _ in range(3000):
        plans.append(moves.neighbour(plans[-1], None))
    controls = as_controls(plans, *LANES.control_shape)
    assert controls.sum(axis=2).max() == 3
    for plan, control in zip(plans[::10], controls[::10], strict=True):
        assert rounded(LANES, control.astype(float)) == plan
        assert (
            sum(len(list(windows(times))) for times in plan.values())
            == (np.diff(control.astype(int), axis=0, prepend=0) == 1).sum()
        )


def test_the_hint_is_the_window_of_greatest_gain():
    gradient = np.array([[1, -2, 1, -3, 4, -1], [1] * 6], dtype=float).T
    assert promising_windows(np.zeros((6, 2)), gradient, [7, 8], nearby_roads(LANES, ROADS)).windows == {7: (1, 4)}


def test_a_large_network_is_searched_near_the_route_and_judged_whole():
    problem = tron.street_grid(9, 9, two_way=0, cells=2, density=0.3, horizon=6, control_interval=1)
    result = tron.solve(problem, max_evaluations=1500, tuning={"most_work_per_plan": 20_000})
    assert_can_be_carried_out(result)
    assert result.route_cost < tron.solve(problem, "cordon").route_cost


@pytest.mark.parametrize("seed", [0, 1])
def test_a_neighbourhood_that_holds_every_junction_changes_nothing(seed):
    problem = random_network(seed)
    free = tron.simulate(problem)
    part, kept = neighbourhood(problem, list(junction_distances(problem)), free.road_inflow)
    control = np.random.default_rng(0).random(problem.control_shape)
    assert tron.simulate(part, control[:, kept]).route_cost == pytest.approx(tron.simulate(problem, control).route_cost)


def test_with_nothing_to_control_the_plan_is_empty():
    problem = replace(LANES, roads=[replace(road, controlled=False) for road in LANES.roads])
    assert not tron.solve(problem).control.any()


def test_the_cordon_shuts_the_first_road_and_the_feeders():
    result = tron.solve(LANES, "cordon")
    assert {(row.road, row.up, row.down) for row in result.timetable} == {
        (road, 0, 30) for road in ("4", "13", "15", "19", "21")
    }
    assert result.route_cost == pytest.approx(11.28, abs=0.005)
    assert tron.solve(LANES.with_settings(max_barriers=2), "cordon").peak_barriers == 2


def test_the_crew_curve_never_rises_and_stops_when_the_route_is_clear():
    results = tron.crew_curve(tron.load_case("junction-1x2").with_settings(cells=5, horizon=5), max_evaluations=500)
    assert [result.problem.goal.max_barriers for result in results] == list(range(len(results)))
    assert np.all(np.diff([result.route_cost for result in results]) <= 0)
    assert [result.clear_time is None for result in results] == [True] * (len(results) - 1) + [False]


def test_more_work_lifts_the_other_caps_of_the_budget():
    task = tron.Task(tron.load_collection("v1 corridor-street-horizon-small")[0].problem)
    usual, raised = (Budget(task, Tuning(work=work), None) for work in (Tuning.work, 10 * Tuning.work))
    for budget in usual, raised:
        budget.evaluations = 200_000
        budget.evaluators.add(mock.Mock(work=2 * Tuning.street_work_per_step * task.problem.mesh.steps))
    assert (usual.ending, raised.ending) == ("iteration_limit", None)
