from dataclasses import replace

import numpy as np
import pytest

import tron_nlp as tron
from tests.builders import random_network, with_corners
from tron_nlp.sweep.compiler import find_compiler
from tron_nlp.sweep.paper import loops

needs_compiler = pytest.mark.skipif(find_compiler() is None, reason="there is no C compiler")


def interior_control(problem, seed=0):
    return np.random.default_rng(seed).uniform(0.1, 0.9, problem.control_shape)


@pytest.mark.parametrize("smoothing", [0, 1e-2])
@pytest.mark.parametrize("seed", range(4))
def test_the_taylor_remainder_is_of_second_order(seed, smoothing):
    problem = random_network(seed, corners=False)
    direction = np.random.default_rng(1).normal(size=problem.control_shape)
    steps = 1e-5 / 2 ** np.arange(3)
    remainders = tron.taylor_remainders(tron.Objective(problem, smoothing), interior_control(problem), direction, steps)
    np.testing.assert_allclose(remainders[:-1] / remainders[1:], 4, rtol=0.05)


@pytest.mark.parametrize("adjoint", ["exact", "paper"])
@pytest.mark.parametrize(("seed", "smoothing"), [(0, 0), (1, 1e-2)])
def test_the_gradient_is_the_adjoint_built_from_m_and_n(seed, smoothing, adjoint):
    problem = random_network(seed, corners=False).with_settings(horizon=1.5)
    mesh, control = problem.mesh, interior_control(problem)
    density = tron.simulate(problem, control, smoothing=smoothing).density
    expected, p = np.zeros_like(control), problem.cost_weights
    for n in reversed(range(mesh.steps)):
        interval = n // mesh.steps_per_interval
        m, n_matrix = tron.jacobians(problem, density[n], control[interval], smoothing)
        p, later = p + mesh.time_step * (m.T @ p), p
        expected[interval] += mesh.time_step * (n_matrix.T @ (later if adjoint == "exact" else p))
    _, gradient = tron.Objective(problem, smoothing, adjoint=adjoint).route_cost_and_gradient(control)
    np.testing.assert_allclose(gradient, expected, atol=1e-12)
    assert m.nnz < 6 * mesh.cells


@needs_compiler
@pytest.mark.parametrize("smoothing", [0, 1e-2])
@pytest.mark.parametrize("case", [*tron.case_names(), 0, 1, 2, 3])
def test_the_compiled_and_interpreted_paths_agree(case, smoothing):
    problem = tron.load_case(case) if isinstance(case, str) else random_network(case)
    paths = [tron.Objective(problem, smoothing, backend=backend) for backend in ("compiled", "interpreted")]
    assert [path.backend for path in paths] == ["compiled", "interpreted"]
    for control in 0, with_corners(np.random.default_rng(0), problem.control_shape):
        (value, gradient), (other_value, other_gradient) = (path.value_and_gradient(control) for path in paths)
        assert value == pytest.approx(other_value, abs=1e-10)
        np.testing.assert_allclose(gradient, other_gradient, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("smoothing", [0, 1e-2])
@pytest.mark.parametrize("occupancy", [0, 0.5, 1])
def test_derivatives_are_finite_on_empty_and_jammed_roads(occupancy, smoothing):
    problem = random_network(2)
    problem = replace(problem, roads=[replace(r, initial_density=occupancy * r.max_density) for r in problem.roads])
    objective = tron.Objective(problem, smoothing)
    for row in 0, 1, np.arange(len(problem.roads)) % 2:
        assert np.isfinite(objective.value_and_gradient(row)[1]).all()
        for matrix in tron.jacobians(problem, problem.initial_density, row, smoothing):
            assert np.isfinite(matrix.data).all()


def test_the_penalties_follow_their_definitions():
    problem = random_network(1)
    control = interior_control(problem) * problem.controlled
    staffing = problem.mesh.interval_length * (np.maximum(control.sum(axis=1) - 3, 0) ** 2).sum()
    variation = np.hypot(np.diff(control, axis=0), 0.1).sum()
    expected = tron.simulate(problem, control).route_cost + 0.01 / 2 * staffing + 0.001 * variation
    value, gradient = tron.Objective(problem).value_and_gradient(interior_control(problem))
    assert value == pytest.approx(expected, rel=1e-14)
    assert not gradient[:, ~problem.controlled].any()


@pytest.mark.parametrize("backend", ["auto", "interpreted"])
@pytest.mark.parametrize("seed", [0, 1])
def test_checkpoints_change_no_bit(seed, backend):
    problem = random_network(seed)
    whole, frugal = (tron.Objective(problem, backend=backend, memory_budget=budget) for budget in (2**30, 1))
    np.testing.assert_equal(*(path.value_and_gradient(interior_control(problem)) for path in (whole, frugal)))
    assert sum(map(len, frugal._passes._tape)) < problem.mesh.steps / 2


@pytest.mark.parametrize("adjoint", ["exact", "paper"])
def test_threads_change_no_bit(monkeypatch, adjoint):
    monkeypatch.setattr(loops, "_CELLS_PER_THREAD", 1)
    monkeypatch.setattr(loops.PaperLoops, "cell_steps_per_thread", 1)
    problem = tron.street_grid(6, 6, two_way=0, cells=1, horizon=5)
    batch = np.random.default_rng(0).random((21, *problem.control_shape))
    one, three = (tron.Objective(problem, adjoint=adjoint, threads=threads) for threads in (1, 3))
    np.testing.assert_equal(one.value_and_gradient(batch[0]), three.value_and_gradient(batch[0]))
    np.testing.assert_equal(one.route_costs(batch), three.route_costs(batch))


@pytest.mark.parametrize("seed", [0, 1])
def test_a_batch_costs_what_its_plans_cost(seed):
    problem = random_network(seed)
    objective, batch = tron.Objective(problem), np.random.default_rng(0).random((11, *problem.control_shape))
    for plans in batch, batch > 0.5, np.sort(batch, axis=1) > 0.7, batch[::-2], batch[:0]:
        np.testing.assert_allclose(objective.route_costs(plans), list(map(objective.route_cost, plans)), rtol=1e-14)


def test_lambda_is_the_projected_l2_gradient():
    problem = random_network(1)
    objective, u = tron.Objective(problem), with_corners(np.random.default_rng(0), problem.control_shape)
    slope = objective.value_and_gradient(u)[1] / 0.5
    np.testing.assert_allclose(objective.optimality(u), np.minimum(u, np.maximum(u - 1, slope)))


def test_a_call_leaves_denormals_alone_afterwards():
    tron.Objective(random_network(0)).value_and_gradient(0.5)
    assert np.float64(1e-308) / 100 > 0
