from dataclasses import replace

import numpy as np
import pytest

import tron_nlp as tron
from tests.builders import random_network
from tron_nlp.sweep import passes


@pytest.mark.parametrize("steps", range(9))
def test_peaks_ahead_are_those_of_a_plain_loop(steps):
    vehicles = np.random.default_rng(steps).random((3, 8))
    expected = [[row[k : k + steps + 1].max() for k in range(8 - steps)] for row in vehicles]
    problem = tron.load_case("junction-1x1")
    assert (
        problem.with_settings(aim="soonest", hold=steps * problem.mesh.time_step).aim.peaks(vehicles).tolist()
        == expected
    )


@pytest.mark.parametrize(
    ("aim", "hold", "expected"), [("horizon", 0, 8), ("soonest", 0, 1), ("soonest", 2, 4), ("soonest", 3, np.inf)]
)
def test_the_route_is_clear_once_it_stays_so_for_the_hold(aim, hold, expected):
    problem = tron.load_case("junction-1x1")
    problem = replace(problem, map=tron.Map("si")).with_settings(aim=aim, hold=hold * problem.mesh.time_step)
    assert problem.aim.clear_steps(np.array([9, 0, 0, 1, 0, 0.5, 0, 1, 0, 0])) == expected


@pytest.mark.parametrize("backend", ["compiled", "interpreted"])
@pytest.mark.parametrize("memory_budget", [1, 2**30])
def test_the_running_cost_is_the_mean_over_time_and_has_its_gradient(backend, memory_budget):
    problem = random_network(1).with_settings(aim="soonest")
    control, direction = np.random.default_rng(0).random((2, *problem.control_shape)) * problem.controlled
    objective = tron.Objective(problem, backend=backend, memory_budget=memory_budget)
    run = tron.simulate(problem, control)
    cost, gradient = objective.route_cost_and_gradient(control)
    costs = [cost, objective.route_cost(control), objective.route_costs([control])[0], run.route_cost]
    assert costs == pytest.approx([(run.density[1:] @ problem.cost_weights).mean()] * 4, rel=1e-12)
    above, below = objective.route_costs([control + 1e-7 * direction, control - 1e-7 * direction])
    assert (gradient * direction).sum() == pytest.approx((above - below) / 2e-7, rel=1e-5)
    np.testing.assert_allclose(objective.route_vehicles([control], 7)[0], run.route_vehicles[:8], rtol=1e-12)


def test_a_weighted_gradient_can_stop_before_the_horizon():
    problem = random_network(2).with_settings(measure="vehicles")
    control, direction = np.random.default_rng(0).random((2, *problem.control_shape)) * problem.controlled
    objective, factors = tron.Objective(problem), np.array([0, 1, 0, 0, 2, 0, 3.0])
    above, below = objective.route_vehicles([control + 1e-7 * direction, control - 1e-7 * direction], 6) @ factors
    slope = (objective.weighted_gradient(control, factors) * direction).sum()
    assert slope == pytest.approx((above - below) / 2e-7, rel=1e-5)


def test_an_evaluation_in_pieces_gives_the_same_numbers(monkeypatch):
    problem = random_network(3)
    controls = np.random.default_rng(0).random((40, *problem.control_shape))
    whole = tron.Objective(problem)
    monkeypatch.setattr(passes, "_CELL_STEPS_PER_PIECE", 3 * problem.mesh.cells)
    pieces = tron.Objective(problem)
    assert pieces.route_cost(controls[0]) == whole.route_cost(controls[0])
    assert np.array_equal(pieces.route_costs(controls), whole.route_costs(controls))
