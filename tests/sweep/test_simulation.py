import numpy as np
import pytest

import tron_nlp as tron
from tests.builders import random_network, with_corners
from tron_nlp.sweep import simulation

COSTS_WITH_NO_BARRIERS = {
    "junction-1x1": 58.36266357177804,
    "junction-1x2": 39.822620967971446,
    "junction-2x1": 65.26599317606352,
    "junction-2x2": 35.85733414788308,
    "traffic-circle": 55.74125209735729,
    "three-lanes": 22.459346037340186,
}


@pytest.mark.parametrize(("name", "cost"), COSTS_WITH_NO_BARRIERS.items())
def test_the_cost_with_no_barriers(name, cost):
    assert tron.simulate(tron.load_case(name), None).route_cost == pytest.approx(cost, rel=1e-12)


@pytest.mark.parametrize("name", COSTS_WITH_NO_BARRIERS)
def test_the_densities_under_the_authors_controls(name, shared_data):
    problem, folder = tron.load_case(name), shared_data / "published" / name
    published = np.loadtxt(folder / "density.csv", delimiter=",", skiprows=1)
    density = tron.simulate(problem, tron.load_control(problem, folder / "control.csv")).density
    assert np.abs(density[published[:, 0].astype(int)] - published[:, 1:]).max() < 1e-9


@pytest.mark.parametrize("smoothing", [0, 1e-3, 0.2])
@pytest.mark.parametrize("seed", range(8))
def test_cars_are_conserved_and_densities_stay_in_range(seed, smoothing):
    problem = random_network(seed, cfl=1 if seed < 4 else 0.5)
    control = with_corners(np.random.default_rng(seed), problem.control_shape)
    run = tron.simulate(problem, control, smoothing=smoothing)
    occupancy = run.density / problem.max_density
    assert -1e-14 <= occupancy.min() <= occupancy.max() <= 1 + 1e-14
    balance = run.vehicle_balance()
    assert balance.initial + balance.entered - balance.left == pytest.approx(balance.final, rel=1e-13)
    change = np.add.reduceat(run.density[-1] - run.density[0], problem.mesh.offsets[:-1]) * problem.mesh.cell_lengths
    np.testing.assert_allclose(change, run.road_inflow - run.road_outflow, atol=1e-13)


def test_a_ring_keeps_its_cars():
    roads = [tron.Road("a", 1, 2, 300, 14, 0.2, 6, 0.15), tron.Road("b", 2, 1, 100, 8, 0.1, 3, 0.02)]
    problem = tron.Problem(roads, tron.Goal(route=["a", "b"], horizon=200))
    run = tron.simulate(problem, np.random.default_rng(0).random(problem.control_shape))
    np.testing.assert_allclose(run.route_vehicles, 300 * 0.15 + 100 * 0.02, rtol=1e-13)


@pytest.mark.parametrize(("left", "right"), [(0.1, 0.45), (0.3, 0.9), (0.9, 0.1), (0.4, 0.1), (1.0, 0.0)])
@pytest.mark.parametrize("through_a_junction", [False, True])
def test_the_scheme_converges_to_the_riemann_solution(left, right, through_a_junction):
    speed, jam, horizon, errors = 2.0, 3.0, 0.2, []
    for cells in (50, 200, 800):
        sides = [jam * left] * cells, [jam * right] * cells
        if through_a_junction:
            roads = [tron.Road(k, k, k + 1, 1, speed, jam, cells, side) for k, side in enumerate(sides)]
        else:
            roads = [tron.Road(0, 0, 2, 2, speed, jam, 2 * cells, sides[0] + sides[1])]
        run = tron.simulate(tron.Problem(roads, tron.Goal(horizon=horizon)))
        x = (np.arange(2 * cells) + 0.5) / cells - 1
        slope = x / (speed * horizon)
        exact = (
            np.where(slope < 1 - left - right, left, right) if left < right else np.clip((1 - slope) / 2, right, left)
        )
        errors.append(np.abs(run.final_density / jam - exact)[np.abs(x) < 0.5].mean())
    assert errors[2] < errors[1] / 2 < errors[0] / 4
    assert errors[2] < 3e-3


def test_sampled_and_chunked_densities_are_the_same(monkeypatch):
    problem = random_network(1)
    control = np.random.default_rng(0).random(problem.control_shape)
    whole = tron.simulate(problem, control)
    density = whole.density
    monkeypatch.setattr(simulation, "_CHUNK_VALUES", 3 * problem.mesh.cells)
    pieces = tron.simulate(problem, control)
    np.testing.assert_array_equal(pieces.density_at([7, 0, problem.mesh.steps]), density[[7, 0, -1]])
    np.testing.assert_array_equal(pieces.route_vehicles, whole.route_vehicles)
    with pytest.raises(tron.InputError, match="whole numbers from 0"):
        pieces.density_at([problem.mesh.steps + 1])


def test_the_route_is_clear_once_it_stays_nearly_empty():
    problem = tron.load_case("junction-1x1")
    assert tron.simulate(problem).clear_time is None
    # The exit passes 1/4 a unit of time, and 99% of 1.32 vehicles must leave.
    assert tron.simulate(problem, [1, 0]).clear_time == pytest.approx(0.99 * 1.32 * 4, abs=0.02)


@pytest.mark.parametrize(
    ("control", "cause"), [(np.zeros((3, 2)), "shape"), (1.5, r"\[0, 1\]"), (np.nan, "nan"), ("up", "numbers")]
)
def test_a_bad_control_is_refused(control, cause):
    with pytest.raises(tron.InputError, match=cause):
        tron.simulate(tron.load_case("junction-1x1"), control)
