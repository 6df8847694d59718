"""The ambulance, the greens and the account of delay, against queues whose answer is known on paper."""

from dataclasses import replace

import numpy as np
import pytest

import tron_nlp as tron
from tron_nlp.methods.solve import evaluate
from tron_nlp.protocol.delay import delay_of

SPEED, JAM, CAPACITY = 10.0, 0.125, 0.5


def road(name, start, end, length=400.0, **more):
    keys = {"max_speed": SPEED, "max_density": JAM, "capacity": CAPACITY, "cells": int(length / 10)}
    return tron.Road(name, start, end, length, **(keys | more))


def crossing(main=0.2, side=0.1, red=100.0, depart=30.0, horizon=400.0, preempt=True):
    """A main road that has red until `red`, and a side road that has green only until then."""
    roads = (
        road("in", "w", "x", inflow=main, initial_density=main / SPEED),
        road("out", "x", "e", 200.0),
        road("side", "s", "x", inflow=side, initial_density=side / SPEED),
        road("across", "x", "n", 200.0),
    )
    turns = tron.Turn("in", "out", green=((red, 1e4),)), tron.Turn("side", "across", green=((0.0, red),))
    return tron.Problem(
        roads,
        tron.Goal(route=("in", "out"), horizon=horizon, aim="arrival", depart=depart),
        (tron.Junction("x", turning={"in": {"out": 1.0}, "side": {"across": 1.0}}, turns=turns),),
        model="street",
        map=tron.Map(units="si"),
        numerics=tron.Numerics(cfl=1.0, control_interval=10.0),
        signals=tron.Signals(preempt=preempt),
    )


def held(problem, name, first, end=None):
    control = np.zeros(problem.control_shape)
    control[first:end, problem.columns.green_of[problem.topology.road_index[name]]] = 1
    return control


def test_on_an_empty_road_it_keeps_the_limit_and_runs_the_red_light():
    problem = crossing(main=0.0)
    trip = tron.simulate(problem).trip
    assert trip.drive == pytest.approx(60.0) == tron.score(problem, None).lower_bound
    assert trip.leaves == pytest.approx((70.0, 90.0))
    assert trip.delay == 0


def test_a_quicker_ambulance_gains_on_the_empty_road_and_not_in_the_queue():
    assert tron.simulate(crossing(main=0.0).with_settings(ambulance_speed=1.25)).trip.leaves == pytest.approx((62, 78))
    quick = tron.simulate(crossing().with_settings(ambulance_speed=1.1)).trip
    assert quick.leaves[0] == pytest.approx(100 + 14 / CAPACITY, abs=4)


def test_it_waits_for_the_cars_that_queue_before_the_start_of_its_route():
    # 16 cars are on the road at first and 80 come before it. The road holds only 50.
    trip = tron.simulate(crossing(main=0.4, red=200.0, depart=200.0, horizon=600.0)).trip
    assert trip.leaves[0] == pytest.approx(200 + (16 + 80) / CAPACITY, abs=4)


def test_behind_a_queue_it_waits_for_the_cars_ahead():
    # 8 cars are on the road at first and 6 come before it; from 100 s they leave at the capacity.
    trip = tron.simulate(crossing()).trip
    assert trip.leaves[0] == pytest.approx(100 + 14 / CAPACITY, abs=2.5)
    assert trip.drive == pytest.approx(trip.leaves[1] - 30)


def test_a_green_on_the_route_clears_the_way_and_ends_when_the_ambulance_has_passed():
    problem = crossing(main=0.02, side=0.2, red=1000.0, horizon=300.0)
    for_good, by_the_clock = (tron.simulate(problem, held(problem, "in", 0, end)) for end in (None, 7))
    assert for_good.trip.drive == pytest.approx(60.0, abs=0.01)
    assert for_good.road_outflow == pytest.approx(by_the_clock.road_outflow)


def test_the_delay_of_a_red_light_is_the_triangle_of_its_queue():
    problem = crossing(main=0.0, side=0.2, red=1000.0)
    triangle = 0.2 * 70**2 / 2 / (1 - 0.2 / CAPACITY)
    assert tron.simulate(problem, held(problem, "in", 0)).trip.delay * 3600 == pytest.approx(triangle, rel=0.02)


def test_a_trip_that_is_turned_away_counts_for_300_seconds_in_place_of_its_own_60():
    problem = crossing(main=0.0, side=0.2, red=1000.0)
    control = np.zeros(problem.control_shape)
    control[:5, 2] = 1
    assert tron.simulate(problem, control).trip.delay * 3600 == pytest.approx(0.2 * 50 * (300 - 60), rel=0.01)


def test_the_other_aims_count_the_same_delay_from_the_flows():
    problem = crossing(red=60.0, preempt=False)
    control = np.zeros(problem.control_shape)
    control[:12, 0] = control[3:20, 1] = 1
    delay = tron.simulate(problem, control).trip.delay
    assert delay > 0.5
    assert delay_of(problem.with_settings(aim="horizon"), control) == pytest.approx(delay, rel=0.02)


def test_the_cost_is_the_drive_plus_the_priced_delay():
    problem = crossing(main=0.02, side=0.3, red=150.0).with_settings(delay_price=40.0)
    score = tron.score(problem, held(problem, "in", 2))
    assert score.delay > 0.1
    assert score.ambulance_time < score.uncontrolled_ambulance_time == score.uncontrolled_cost
    assert score.route_cost == pytest.approx(score.ambulance_time + 40 * score.delay)
    assert (score.peak_barriers, score.keeps_limit) == (0, True)


def paper_case():
    roads = (
        tron.Road("a", "p", "q", cells=10, initial_density=0.5),
        tron.Road("b", "q", "r", cells=10, initial_density=0.5),
        tron.Road("c", "q", "s", cells=10, initial_density=0.2),
    )
    goal = tron.Goal(route=("a", "b"), horizon=8.0, aim="arrival", delay_price=0.1)
    return tron.Problem(roads, goal, numerics=tron.Numerics(control_interval=1.0))


def test_in_the_papers_model_it_has_the_speed_of_the_flux_law():
    steady = replace(paper_case(), roads=paper_case().roads[:2]).with_settings(horizon=16.0)
    assert tron.simulate(steady, backend="interpreted").trip.drive == pytest.approx(2 / (1 - 0.5), rel=1e-6)


@pytest.mark.parametrize("make", [lambda: crossing(red=40.0, depart=15.0, horizon=120.0), paper_case])
@pytest.mark.parametrize("smoothing", [0.0, 0.02])
def test_the_gradient_agrees_with_finite_differences(make, smoothing):
    objective, rng = tron.Objective(make(), smoothing), np.random.default_rng(1)
    control, direction = rng.uniform(0.1, 0.4, (2, *objective.problem.control_shape))
    slope = (objective.value_and_gradient(control)[1] * direction).sum()
    ahead, behind = (objective.value(control + step * direction) for step in (1e-6, -1e-6))
    assert slope == pytest.approx((ahead - behind) / 2e-6, rel=1e-4)


def test_batches_and_both_engines_give_one_cost_and_none_is_under_the_bound():
    problem = crossing(red=40.0, depart=15.0, horizon=120.0)
    controls = np.random.default_rng(2).random((5, *problem.control_shape)) < 0.3
    costs = [tron.simulate(problem, control, backend="interpreted").route_cost for control in controls]
    assert tron.Objective(problem).route_costs(controls) == pytest.approx(costs, rel=1e-10)
    assert tron.Objective(problem, batching="single").route_costs(controls) == pytest.approx(costs, rel=1e-4)
    assert min(costs) >= 60


def test_a_case_and_its_greens_are_stored_and_read_back(tmp_path):
    problem = crossing()
    control = held(problem, "in", 2) + held(problem, "side", 30, 33)
    evaluate(problem, control).save(tmp_path)
    result = tron.load_result(tmp_path)
    assert "format = 3" in (tmp_path / "case.toml").read_text()
    assert result.problem == problem
    assert np.array_equal(result.control, control)
    assert np.array_equal(tron.load_control(problem, tmp_path / "timetable.csv"), control)
    first, second = result.timetable
    assert (first.kind, first.until, first.down) == ("green", "ambulance", pytest.approx(70, abs=2))
    assert (second.kind, second.until, second.down, second.crew) == ("green", "time", 330, None)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"aim": "soonest"}, "preempt needs"),
        ({"depart": 400.0}, "before the horizon"),
        ({"route": ()}, "needs the route"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(settings, cause):
    with pytest.raises(tron.InputError, match=cause):
        crossing().with_settings(**settings)
