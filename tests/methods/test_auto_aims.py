"""`auto` and `cordon` for the aim soonest, with crews and in uncertain traffic."""

import itertools
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import tron_nlp as tron
from tests.model.street.support import random_case
from tron_nlp.methods.search.driving import Driver
from tron_nlp.methods.search.ensemble import sample_for
from tron_nlp.methods.search.guide import nearby_roads
from tron_nlp.methods.search.moves import Moves
from tron_nlp.methods.search.plan import PlanSpace, as_controls, span
from tron_nlp.problem.crews import is_drivable
from tron_nlp.problem.ensemble import traffic_state


def grid(seed, **settings):
    defaults = {"two_way": 0, "cells": 2, "density": 0.3, "horizon": 12, "control_interval": 1}
    return tron.street_grid(3, 3, seed=seed, **defaults).with_settings(**settings)


def tiny(seed, **settings):
    """Five roads may be shut, in three intervals; and every plan with at most two barriers up."""
    problem = grid(seed, control_interval=4, max_barriers=2)
    chosen = nearby_roads(problem, range(len(problem.roads))).roads[:5]
    roads = [replace(road, controlled=k in chosen) for k, road in enumerate(problem.roads)]
    shut = [subset for size in range(3) for subset in itertools.combinations(chosen, size)]
    rows = np.array([np.isin(range(len(roads)), subset) for subset in shut])
    problem = replace(problem, roads=roads, map=tron.Map("si")).with_settings(**settings)
    return problem, rows[np.indices([len(rows)] * 3).reshape(3, -1).T]


@pytest.mark.parametrize(("seed", "hold"), [(0, 0), (1, 2), (2, 1)])
def test_soonest_matches_exhaustive_enumeration(seed, hold):
    problem, plans = tiny(seed, aim="soonest", hold=hold)
    first = problem.aim.clear_steps(tron.Objective(problem).route_vehicles(plans)).min()
    assert tron.solve(problem, patience=2).clear_time == problem.mesh.times[int(first)] > 0


@pytest.mark.parametrize("hold", [11.9, 12])
def test_a_route_that_cannot_be_cleared_in_time_is_left_with_the_fewest_vehicles(hold):
    problem, plans = tiny(0, aim="soonest", hold=hold)
    result = tron.solve(problem, patience=2)
    assert result.clear_time is None
    assert result.vehicles_left == pytest.approx(tron.Objective(problem).route_vehicles(plans)[:, -1].min())
    assert "No plan was found that clears" in result.message


@pytest.mark.parametrize("seed", range(2))
def test_with_crews_it_matches_the_best_of_all_drivable_plans(seed):
    problem, plans = tiny(seed, crews=tron.Crews(count=2, speed=0.5, setup=1))
    costs = tron.Objective(problem).route_costs(plans)
    best = next(costs[k] for k in np.argsort(costs) if is_drivable(problem, plans[k].astype(float)))
    assert tron.solve(problem, patience=2).route_cost == pytest.approx(max(best, 0), abs=1e-3)


@pytest.mark.parametrize(("starts", "shortest"), [(0, 1), (3, 1), (3, 2)])
def test_whatever_is_wished_the_crews_can_drive_what_they_make_of_it(starts, shortest):
    problem = grid(0)
    nodes = [road.start for road in problem.roads[:starts]]
    problem = problem.with_settings(crews=tron.Crews(count=3, speed=2, setup=0.5, start=nodes))
    roads, space = range(len(problem.roads)), PlanSpace.of(problem, shortest)
    moves, driver = Moves(space, nearby_roads(problem, roads), Random(0), 0, False), Driver(problem, roads, shortest)
    wish, delayed = {}, 0
    for _ in range(150):
        wish = moved if space.allows(moved := moves.neighbour(wish, None)) else wish
        plan = driver.driven(wish)
        delayed += plan != wish
        assert space.allows(plan)
        assert not any(times & ~wish[road] for road, times in plan.items())
        assert is_drivable(problem, as_controls([plan], *problem.control_shape)[0].astype(float))
    assert delayed > 20


def test_a_crew_needs_the_drive_and_the_set_up_between_two_barriers():
    roads = [tron.Road("a", "p", "q", length=30), tron.Road("b", "q", "r", length=30)]
    problem = tron.Problem(roads, tron.Goal(horizon=100), crews=tron.Crews(count=1, speed=2, setup=10))
    driver = Driver(problem.with_settings(control_interval=10), [0, 1], 1)
    assert driver.driven({0: span(0, 2), 1: span(2, 10)}) == {0: span(0, 2), 1: span(5, 10)}  # 15 s + 10 s, rounded up


@pytest.mark.parametrize("method", ["cordon", "auto"])
def test_the_aim_the_crews_and_the_uncertainty_work_together(method):
    problem = grid(1, aim="soonest", hold=1, uncertainty=tron.Uncertainty(density=0.3, turning=0.5))
    problem = problem.with_settings(crews=tron.Crews(count=3, speed=2, setup=0.5, start=[problem.roads[0].start] * 3))
    result = tron.solve(problem, method, **{"max_evaluations": 600} if method == "auto" else {})
    assert (result.status != "failed", result.drivable) == (True, True)
    assert result.control.any()
    assert not result.control[0].any()


@pytest.mark.slow
def test_a_plan_for_uncertain_traffic_does_better_in_fresh_states():
    uncertain = grid(2, max_barriers=2)
    uncertain = uncertain.with_settings(uncertainty=tron.Uncertainty(density=0.5, turning=1))
    cases = uncertain, replace(uncertain, uncertainty=None)
    plans = [tron.solve(case, max_evaluations=4000).control for case in cases]
    fresh = [traffic_state(uncertain, number, purpose="judge") for number in range(60)]
    hedged, sure = np.mean([tron.Objective(state).route_costs(plans) for state in fresh], axis=0)
    assert hedged < 0.8 * sure


def test_a_barrier_that_gains_nothing_is_not_put_up():
    roads = [tron.Road(name, *ends, initial_density=0.2) for name, ends in {"a": "pq", "b": "qr", "c": "rs"}.items()]
    problem = tron.Problem(roads, tron.Goal(route=["b", "c"], horizon=20), map=tron.Map("si"))
    result = tron.solve(problem, initial_control=[1, 1, 0])
    assert [(row.up, row.down) for row in result.timetable] == [(0, 20)]


@pytest.mark.parametrize("aim", ["horizon", "soonest"])
def test_on_the_street_model_it_is_no_worse_than_the_cordon_and_can_be_driven(aim):
    problem = random_case(0).with_settings(aim=aim, control_interval=5, crews=tron.Crews(count=2, speed=20, setup=2))
    ours, cordon = tron.solve(problem, max_evaluations=500), tron.solve(problem, "cordon")
    assert ours.drivable
    assert (ours.clear_time or np.inf, ours.vehicles_left) <= (cordon.clear_time or np.inf, cordon.vehicles_left)
    assert ours.vehicles_left < tron.simulate(problem).vehicles_left


def test_the_search_ends_when_its_plan_meets_the_lower_bound():
    roads = [tron.Road("a", "p", "q", length=100, max_speed=10, max_density=0.15, cells=5, initial_density=0.05)]
    problem = tron.Problem(roads, tron.Goal(route=["a"], horizon=60, aim="soonest"), map=tron.Map("si"), model="street")
    result = tron.solve(problem, time_limit=60)
    assert result.clear_time == result.lower_bound
    assert "meets the lower bound" in result.message


def test_a_search_that_is_cut_short_says_whether_more_would_help():
    problem, _ = tiny(0, aim="soonest", hold=12)
    assert tron.Status.ITERATION_LIMIT.message in tron.solve(problem, max_evaluations=1).message
    roads = [tron.Road("a", "p", "q", initial_density=0.2, cells=3)]
    problem = tron.Problem(
        roads, tron.Goal(route=["a"], horizon=1), model="street", uncertainty=tron.Uncertainty(density=0.01)
    )
    assert tron.solve(problem, max_evaluations=1).status == "converged"


def test_a_sample_of_traffic_states_holds_the_failures_and_stands_for_the_mean():
    losses = np.ones((1, 100))
    losses[0, [17, 60]] = 50, 30
    sample = sample_for(losses, 12, Random(0))
    assert (sample.states[:2], len(set(sample.states))) == ([17, 60], 12)
    assert losses[0, sample.states] @ sample.weights == pytest.approx(losses.mean())


def test_tuning_values_come_from_a_table_and_are_recorded():
    result = tron.solve(grid(0, max_barriers=1), max_evaluations=50, tuning={"batch": 8})
    assert result.settings["options"]["tuning"]["batch"] == 8
    with pytest.raises(tron.InputError, match="batch"):
        tron.solve(grid(0), tuning={"bacth": 8})
