import itertools
from dataclasses import replace

import numpy as np
import pytest

import tron_nlp as tron
from tests.builders import random_network, with_corners
from tests.model.street.support import case, random_case, street
from tron_nlp.model.smoothing import Smoothing
from tron_nlp.problem.crews import is_drivable
from tron_nlp.problem.fluxes.greenshields import PAPER_LAW
from tron_nlp.protocol.bound import least_on_route, lower_bound, route_bound
from tron_nlp.protocol.ideal_route import IdealRoute

MODELS = ["paper", "street"]


def corridor(seed, model, *, roads=4, horizon=8.0, interval=1.0, **goal):
    """A route of unequal roads, each junction with or without a road that joins and one that leaves."""
    rng = np.random.default_rng(seed)

    def road(name, start, end):
        cells, jam = int(rng.integers(1, 5)), rng.uniform(0.5, 2)
        density = tuple(jam * with_corners(rng, cells))
        sizes = cells * rng.uniform(0.25, 0.3), rng.uniform(0.8, 1), jam, cells, density
        if model == "paper":
            return tron.Road(name, start, end, *sizes)
        source, sink = rng.choice([0, 0, 0.002, 0.6]), rng.choice([0, 0, 0.3])
        return tron.Road(name, start, end, *sizes, capacity=jam * rng.uniform(0.1, 0.5), source=source, sink=sink)

    route = [road(f"r{k}", k, k + 1) for k in range(roads)]
    sides = [road(f"in{k}", f"A{k}", k) for k in range(1, roads) if rng.random() < 0.5]
    sides += [road(f"out{k}", k, f"B{k}") for k in range(1, roads + 1) if rng.random() < 0.4]
    lights = [tron.Turn(f"r{k - 1}", f"r{k}", 0.2, [sorted(rng.uniform(0, 2, 2))]) for k in range(1, roads, 2)]
    return tron.Problem(
        route + sides,
        tron.Goal(route=[road.id for road in route], horizon=horizon, **goal),
        [tron.Junction(turn.end[1:], turns=[turn], cycle=2) for turn in lights if model == "street"],
        numerics=tron.Numerics(rng.choice([0.5, 1.0]), interval),
        map=tron.Map("si" if seed % 2 else "none"),
        model=model,
    )


def assert_not_beaten(problem, controls):
    bound, least = route_bound(problem), least_on_route(problem)[0]
    for control in controls:
        run = tron.simulate(problem, control, backend="interpreted")
        assert (least <= run.route_vehicles).all()
        assert bound.route_cost <= run.route_cost
        assert bound.vehicles_left <= run.vehicles_left
        assert run.clear_time is None or bound.clear_time <= run.clear_time


def shut_entrances(problem):
    return [road.id == "r0" or road.id.startswith("in") for road in problem.roads]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 40), marks=pytest.mark.slow)], ids=["few", "many"])
def test_no_plan_beats_the_bound(model, seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        goal = {"aim": "soonest", "hold": rng.uniform(0, 2)} if seed % 4 < 2 else {}
        problem = corridor(seed, model, measure="density-sum" if seed % 3 == 0 else "vehicles", **goal)
        good = np.tile(shut_entrances(problem), (problem.mesh.intervals, 1))
        near = (good ^ (rng.random(good.shape) < 0.1) for _ in range(2))
        assert_not_beaten(problem, [good, *near, with_corners(rng, good.shape)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("model", MODELS)
def test_no_plan_beats_it_on_tangled_networks(model, seed):
    problem = random_case(seed) if model == "street" else random_network(seed, cfl=1.0)
    rng = np.random.default_rng(seed)
    problem = problem.with_settings(max_barriers=None, route=rng.permutation([road.id for road in problem.roads])[:6])
    assert_not_beaten(problem, [0, 1, *(with_corners(rng, problem.control_shape) for _ in range(3))])


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("aim", ["horizon", "soonest"])
def test_an_exhaustive_search_does_not_beat_it(model, aim):
    for seed in range(6):
        problem = corridor(seed, model, roads=2, horizon=3.0, aim=aim)
        size, objective = np.prod(problem.control_shape), tron.Objective(problem)
        plans = np.array(list(itertools.product([False, True], repeat=size))).reshape(-1, *problem.control_shape)
        costs, bound = objective.route_costs(plans), route_bound(problem)
        assert bound.route_cost <= costs.min()
        assert (least_on_route(problem)[0] <= objective.route_vehicles(plans)).all()


@pytest.mark.parametrize("model", MODELS)
def test_on_a_plain_street_the_best_plan_meets_it(model):
    """Where the density never rises along the road, the paper's flux is the ideal one too."""
    roads = [tron.Road(k, k, k + 1, 100, 10, 0.2, cells=1, initial_density=0.08) for k in range(3)]
    goal = tron.Goal(route=[0, 1, 2], horizon=120, aim="soonest", hold=10)
    problem = tron.Problem(roads, goal, map=tron.Map("si"), model=model)
    run, bound = tron.simulate(problem, [1, 0, 0], backend="interpreted"), route_bound(problem)
    assert 30 < bound.clear_time == run.clear_time == lower_bound(problem)
    assert bound.route_cost == pytest.approx(run.route_cost)
    short = problem.with_settings(horizon=30)
    assert (route_bound(short).clear_time, lower_bound(short)) == (None, 30)


def test_it_knows_red_lights_and_trips_that_start_on_the_route():
    """Ten vehicles wait for green at 40 s, and then leave at 0.5 a second. A trip spends 10 s on the road."""
    light = tron.Junction("B", turns=[tron.Turn("r", "out", green=[[40, 100]])])
    roads = [street("r", "A", "B", initial_density=0.1), street("out", "B", "C")]
    problem = replace(case(roads, 100, [light]), map=tron.Map("si")).with_settings(aim="soonest")
    assert route_bound(problem).clear_time == pytest.approx(40 + 9.5 / 0.5, abs=1)
    fed = case([street("r", "A", "B", source=0.03)], 100)
    assert route_bound(fed).vehicles_left == pytest.approx(0.3)


def test_its_flux_is_the_models_own_or_more():
    road = tron.Road("r", "A", "B", cells=2)
    route = IdealRoute(tron.Problem([road], tron.Goal(route=["r"], horizon=1), numerics=tron.Numerics(1.0)))
    for left, right in itertools.product(np.linspace(0, 1, 9), repeat=2):
        ideal, own = (
            left - route.advanced(np.array([left, right]), 0)[0],
            float(PAPER_LAW.face_flux(left, right, Smoothing(None))),
        )
        assert ideal == pytest.approx(own) if left >= right else ideal > own


@pytest.mark.parametrize("model", MODELS)
def test_it_rises_with_the_time_that_crews_need_and_is_exact_without_any(model):
    problem = corridor(1, model, roads=1, aim="soonest", horizon=16)
    late = replace(problem, crews=tron.Crews(count=4, speed=1e9, setup=2.9, start=["0"] * 4))
    control = np.outer(late.mesh.interval_times[:-1] >= 3, shut_entrances(late))
    assert is_drivable(late, control.astype(float))
    assert route_bound(problem).route_cost < 0.9 * route_bound(late).route_cost
    assert_not_beaten(late, [control, 0])
    none = problem.with_settings(max_barriers=0)
    assert route_bound(none).route_cost == pytest.approx(tron.simulate(none).route_cost)
