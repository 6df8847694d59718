"""The ways to run a batch, and the square junctions, against plain simulations."""

import numpy as np
import pytest

import tron_nlp as tron
from tests.builders import random_network
from tests.model.street.support import random_case
from tron_nlp.model.layout import lay_out
from tron_nlp.model.parameters import Shape
from tron_nlp.sweep import batch, proof
from tron_nlp.sweep.paper.padding import squared

CASES = {
    "priority": lambda: random_network(0),
    "street": lambda: random_case(1),
    "paper 2×2": lambda: tron.street_grid(3, 3, two_way=0, horizon=6),
    "three lanes": lambda: tron.load_case("three-lanes"),
}


def plans_for(problem):
    return np.sort(np.random.default_rng(0).random((11, *problem.control_shape)), axis=1) > np.linspace(
        0.2, 1.5, len(problem.roads)
    )


@pytest.mark.parametrize("case", CASES)
def test_single_precision_is_off_by_rounding_only_and_alike_on_any_threads(case):
    problem = CASES[case]()
    plans = plans_for(problem)
    exact = np.array([tron.simulate(problem, plan).route_vehicles for plan in plans])
    one, two = (tron.Objective(problem, threads=n, batching="single").route_vehicles(plans) for n in (1, 2))
    np.testing.assert_equal(one, two)
    np.testing.assert_allclose(one, exact, atol=2e-5 * exact.max())


@pytest.mark.parametrize("values_at_a_time", [1, 1000, 2**16])
@pytest.mark.parametrize("case", ["priority", "street"])
def test_plans_in_turn_give_what_vectors_give(monkeypatch, case, values_at_a_time):
    monkeypatch.setattr(batch, "_VALUES_AT_A_TIME", values_at_a_time)
    problem = CASES[case]()
    plans, vectors, in_turn = plans_for(problem), tron.Objective(problem), tron.Objective(problem, batching="in turn")
    np.testing.assert_equal(in_turn.route_costs(plans), vectors.route_costs(plans))
    for steps in 1, 4, None:
        np.testing.assert_equal(in_turn.route_vehicles(plans, steps), vectors.route_vehicles(plans, steps))


def test_junctions_filled_up_to_squares_carry_the_same_traffic():
    problem = proof.sample_problem(tuple(Shape("priority", n, m) for n in (1, 2, 3) for m in (1, 2, 3)))
    shapes = {group.shape[1:] for group in squared(lay_out(problem)).groups}
    assert shapes == {(0, 1), (1, 0), (1, 1), (2, 2), (3, 3)}
    for control in proof.sample_controls(problem):
        filled, plain = (tron.simulate(problem, control, backend=backend) for backend in ("auto", "interpreted"))
        np.testing.assert_equal(filled.final_density, plain.final_density)
        np.testing.assert_allclose(filled.road_inflow, plain.road_inflow, rtol=1e-13)
        np.testing.assert_allclose(filled.road_outflow, plain.road_outflow, rtol=1e-13)


def test_a_large_lopsided_junction_keeps_its_shape():
    problem = proof.sample_problem((Shape("priority", 1, 9), Shape("priority", 5, 6)))
    assert {(1, 9), (6, 6)} <= {group.shape[1:] for group in squared(lay_out(problem)).groups}
