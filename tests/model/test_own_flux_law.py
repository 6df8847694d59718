"""A flux law from outside the package: f(ρ) = ρ (1 − ρ²), which is Pipes and Munjal's with the exponent 2."""

from dataclasses import replace

import numpy as np
import pytest

import tron_nlp as tron


class Cubic(tron.FluxLaw):
    def speed(self, density):
        return self.max_speed * (1 - (density / self.max_density) ** 2)

    @property
    def critical_density(self):
        return self.max_density / 3**0.5


tron.register_flux_law("cubic", Cubic)


def test_a_shock_moves_at_the_speed_of_rankine_and_hugoniot():
    left, right, cells = 0.2, 0.9, 200
    road = tron.Road("r", "a", "b", cells=cells, initial_density=[left] * (cells // 2) + [right] * (cells // 2))
    run = tron.simulate(tron.Problem((road,), tron.Goal(horizon=0.2), flux="cubic"), backend="interpreted")
    speed = (right * (1 - right**2) - left * (1 - left**2)) / (right - left)
    middle = run.final_density[cells // 4 : 11 * cells // 20]  # the wave from the exit is not here yet
    behind = ((right - middle) / (right - left)).sum() / cells
    assert 0.25 + behind == pytest.approx(0.5 + 0.2 * speed, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["gdfp", "auto", "ipopt-full"])
def test_it_is_compiled_solved_and_stored(method, tmp_path):
    usual = tron.street_grid(2, 2, two_way=0, cells=3, horizon=4, control_interval=1)
    problem = replace(usual, flux="cubic")
    result = tron.solve(problem, method)
    assert result.lower_bound <= result.route_cost < 0.8 * result.uncontrolled_cost
    assert result.uncontrolled_cost != pytest.approx(tron.simulate(usual).route_cost, rel=0.01)
    ours, casadi = (tron.Objective(problem, backend=way).value_and_gradient(0.3) for way in ("auto", "interpreted"))
    np.testing.assert_allclose(ours[1], casadi[1], atol=1e-12)
    result.save(tmp_path)
    assert tron.load_result(tmp_path).problem == problem


def test_an_unknown_law_and_one_for_the_street_model_are_refused():
    problem = tron.Problem((tron.Road("r", "a", "b"),), tron.Goal(horizon=1))
    with pytest.raises(tron.InputError, match="register_flux_law"):
        replace(problem, flux="quartic")
    with pytest.raises(tron.InputError, match="belongs to the paper's model"):
        replace(problem, flux="cubic", model="street")
