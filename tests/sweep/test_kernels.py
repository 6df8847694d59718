"""Each kind of kernel against CasADi's own evaluation. test_compilers.py repeats this with other compilers."""

import numpy as np
import pytest

import tron_nlp as tron
from tests.model.street.support import random_case
from tests.model.test_ambulance import crossing

CASES = {
    "paper": lambda: tron.load_case("three-lanes").with_settings(horizon=2),
    "priority": lambda: tron.street_grid(3, 3, two_way=1, horizon=2),
    "street": lambda: random_case(1),
    "ambulance": lambda: crossing(red=20.0, depart=10.0, horizon=100.0),
}


@pytest.mark.parametrize("smoothing", [0, 0.05])
@pytest.mark.parametrize("case", CASES)
def test_the_value_and_the_gradient(case, smoothing):
    problem = CASES[case]()
    control = np.random.default_rng(0).uniform(-0.5, 1, problem.control_shape).clip(0, 1)
    ours, casadis = (tron.Objective(problem, smoothing, backend=backend) for backend in ("compiled", "interpreted"))
    (value, gradient), (wanted, slopes) = ours.value_and_gradient(control), casadis.value_and_gradient(control)
    assert value == pytest.approx(wanted, rel=1e-12)
    assert slopes.any()
    np.testing.assert_allclose(gradient, slopes, rtol=1e-9, atol=1e-12 * abs(slopes).max())


@pytest.mark.parametrize("case", CASES)
def test_batches_on_two_threads(case, monkeypatch):
    for family in "paper.loops.PaperLoops", "street.loops.StreetLoops":
        monkeypatch.setattr(f"tron_nlp.sweep.{family}.cell_steps_per_thread", 1)
    problem = CASES[case]()
    plans = np.random.default_rng(0).random((9, *problem.control_shape)) < 0.2
    wanted = tron.Objective(problem, backend="interpreted").route_costs(plans)
    for batching, tolerance in ("double", 1e-12), ("single", 1e-4):
        ours = tron.Objective(problem, backend="compiled", threads=2, batching=batching)
        np.testing.assert_allclose(ours.route_costs(plans), wanted, rtol=tolerance)


def test_ipopt_takes_the_same_way_with_the_recursion_as_with_mumps():
    problem = tron.load_case("junction-1x1").with_settings(cells=3, horizon=2)
    ours, mumps = (tron.solve(problem, "ipopt-full", linear_solver=solver) for solver in ("riccati", "mumps"))
    assert ours.route_cost == pytest.approx(mumps.route_cost, rel=1e-6)
