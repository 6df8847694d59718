"""`preempt`, and `auto` under the aim "arrival"."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import tron_nlp as tron
from tests.model.test_ambulance import crossing, paper_case, road
from tron_nlp.methods.passage import rules
from tron_nlp.methods.search.plan import as_controls


def avenue(seed, preempt=True, **more):
    """Three signals in a row, each with a side road that turns in, in random traffic and phases."""
    rng, roads, junctions = np.random.default_rng(seed), [], []
    for k in range(4):
        roads.append(road(f"main{k}", f"x{k}", f"x{k + 1}", 250.0, initial_density=rng.uniform(0.01, 0.06)))
    roads[0] = replace(roads[0], inflow=rng.uniform(0.15, 0.3))
    for k in range(1, 4):
        before, after, side, off = f"main{k - 1}", f"main{k}", f"side{k}", f"off{k}"
        roads += [
            road(side, f"s{k}", f"x{k}", 150.0, inflow=rng.uniform(0.05, 0.2)),
            road(off, f"x{k}", f"n{k}", 100.0),
        ]
        greens = {before: ((0.0, 27.0),), side: ((30.0, 57.0),)}
        turns = [tron.Turn(start, end, green=green) for start, green in greens.items() for end in (after, off)]
        turning = {before: {after: 0.8, off: 0.2}, side: {after: 0.4, off: 0.6}}
        junctions.append(tron.Junction(f"x{k}", turning=turning, turns=turns, cycle=60.0, offset=rng.uniform(0, 60)))
    goal = tron.Goal(route=[f"main{k}" for k in range(4)], horizon=400.0, aim="arrival", depart=60.0, max_barriers=2)
    return replace(crossing(preempt=preempt), roads=roads, junctions=junctions, goal=goal, **more)


def test_preempt_turns_a_signal_green_when_the_ambulance_is_200_m_away():
    result = tron.solve(crossing(), "preempt")
    ((road, up, until),) = [(row.road, row.up, row.until) for row in result.timetable]
    assert (road, up, until) == ("in", 30 + (400 - 200) / 10, "ambulance")
    assert result.ambulance_time < result.uncontrolled_ambulance_time - 40


def test_preempt_says_what_a_case_without_greens_lacks():
    with pytest.raises(tron.InputError, match=r"\[signals\] preempt = true"):
        tron.solve(crossing(preempt=False), "preempt")


@pytest.mark.parametrize("seed", range(4))
def test_auto_is_no_worse_than_any_rule_and_its_crews_can_drive_the_plan(seed):
    crews = tron.Crews(count=2, start=("x2", "x4")) if seed % 2 else None
    problem = avenue(seed, crews=crews, uncertainty=tron.Uncertainty(density=0.3, turning=0.2) if seed > 1 else None)
    plans = [rules.near(problem, 200.0), rules.wave(problem), rules.corridor(problem)]
    costs = tron.Objective(problem).route_costs(as_controls([{}, *plans], *problem.control_shape))
    result = tron.solve(problem)
    assert result.lower_bound <= result.route_cost <= costs.min() * (1 + 1e-9)
    assert result.route_cost < 0.8 * costs[0]
    assert result.keeps_limit


def test_with_barriers_alone_auto_gains_within_the_limit():
    result = tron.solve(avenue(0, preempt=False))
    assert result.route_cost < 0.85 * result.uncontrolled_cost
    assert result.peak_barriers <= 2


@pytest.mark.parametrize("problem", [crossing(main=0.0), avenue(0, preempt=False).with_settings(delay_price=1e6)])
def test_no_plan_does_harm_and_an_empty_road_gets_none(problem):
    result = tron.solve(problem)
    assert result.route_cost <= result.uncontrolled_cost
    assert result.delay < 1e-4
    assert not result.control.any() or result.ambulance_time < result.uncontrolled_ambulance_time - 1


def test_auto_finds_the_optimum_of_a_tiny_case_of_the_papers_model():
    problem = paper_case().with_settings(control_interval=2.0, max_barriers=1, cells=4)
    rows = np.vstack([np.zeros(3), np.eye(3)])
    every = rows[np.array(list(product(range(4), repeat=4)))]
    assert tron.solve(problem).route_cost == pytest.approx(tron.Objective(problem).route_costs(every).min())


def test_the_smallest_budget_still_gives_the_best_rule():
    problem = avenue(1)
    assert tron.solve(problem, max_evaluations=1).route_cost <= tron.solve(problem, "preempt").route_cost


@pytest.mark.parametrize("method", ["trust-region", pytest.param("relax-round", marks=pytest.mark.slow)])
def test_the_limit_counts_no_green(method):
    result = tron.solve(avenue(1).with_settings(cells=4, horizon=240, max_barriers=0, control_interval=20), method)
    assert result.status != "failed"
    assert result.peak_barriers == 0
    assert result.route_cost < 0.8 * result.uncontrolled_cost


def test_crews_are_added_until_more_gain_nothing():
    costs = [result.route_cost for result in tron.crew_curve(avenue(0, preempt=False))]
    assert costs == sorted(costs, reverse=True)
    assert costs[-4] > 1.01 * costs[-1] >= costs[-3]
