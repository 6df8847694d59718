"""The task as a function of one vector."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import tron_nlp as tron
from tests.protocol.test_account import solved
from tron_nlp.problem.problem import _AIMS

ROOT = Path(__file__).parents[2]


def corridor(aim="horizon"):
    """Its first road cannot be shut."""
    problem = tron.load_collection("v1 corridor-street-horizon-tiny")[0].problem.with_settings(aim=aim, horizon=80)
    return replace(problem, roads=[replace(problem.roads[0], controlled=False), *problem.roads[1:]])


def ranked_value(problem, control):
    score = tron.score(problem, control)
    return problem.aim.value(score.route_cost, score.clear_time, score.uncontrolled_cost)


@pytest.mark.parametrize("aim", _AIMS)
def test_it_gives_the_ranked_value_and_keeps_the_best_within_the_limit(aim):
    problem, seen = corridor(aim), []

    def sample(task):
        flat, random = task.flat(), np.random.default_rng(1)
        for index in range(8):
            x = random.uniform(-1, 1.5, flat.x0.size)
            x = flat.within_limit(x) if index % 2 else x
            keeps = (flat.limit.A @ np.clip(x, flat.bounds.lb, flat.bounds.ub) <= flat.limit.ub + 1e-9).all()
            seen.append((flat(x), flat.control(x), keeps))

    result = solved(sample, problem)
    assert (result.status, result.simulations, result.gradients) == ("converged", 8, 0)
    assert [keeps for *_, keeps in seen] == [False, True] * 4
    for value, control, keeps in seen:
        assert value == pytest.approx(ranked_value(problem, control), rel=1e-12)
        assert keeps == tron.score(problem, control).keeps_limit
        assert not control[:, 0].any()
    assert ranked_value(problem, result.control) == pytest.approx(min(value for value, _, keeps in seen if keeps))


@pytest.mark.parametrize("aim", _AIMS)
def test_the_gradient_is_that_of_the_value_that_comes_with_it(aim):
    flat = tron.Task(corridor(aim)).flat()
    x, direction = np.random.default_rng(0).uniform(0.2, 0.8, (2, flat.x0.size))
    (above, _), (below, _) = (flat.value_and_gradient(x + step * direction) for step in (1e-6, -1e-6))
    value, gradient = flat.value_and_gradient(x)
    assert gradient @ direction == pytest.approx((above - below) / 2e-6, rel=1e-4)
    assert aim == "soonest" or value == pytest.approx(flat(x), rel=1e-12)


def test_it_starts_from_the_initial_control_and_refuses_a_bad_vector():
    problem = corridor().with_settings(max_barriers=None)
    flat = tron.Task(problem, 0.25).flat()
    assert flat.x0.tolist() == [0.25] * problem.mesh.intervals * (len(problem.roads) - 1)
    assert flat.limit is None
    for x, cause in (flat.x0[1:], "like x0"), (flat.x0 * np.nan, "NaN"):
        with pytest.raises(ValueError, match=cause):
            flat(x)


def test_scipy_takes_it_as_it_is():
    def slsqp(task):
        flat = task.flat()
        optimize.minimize(flat.value_and_gradient, flat.x0, jac=True, bounds=flat.bounds, constraints=flat.limit)

    result = solved(slsqp, corridor(), max_evaluations=15)
    assert result.keeps_limit
    assert result.route_cost < 0.9 * result.uncontrolled_cost


@pytest.mark.parametrize(
    "solver", ["docs/examples/libraries.py CMAES", "docs/examples/libraries.py MMA", "compare/bonmin.py Bonmin"]
)
@pytest.mark.slow
def test_a_wrapped_library_gains_within_the_limit_and_repeats_itself(solver):
    file, name = solver.split()
    cls, problem = runpy.run_path(str(ROOT / file))[name], corridor().with_settings(horizon=40)
    first, second = (tron.solve(problem, cls(), max_evaluations=1500) for _ in range(2))
    assert first.status in ("converged", "iteration_limit"), first.message
    assert first.keeps_limit
    assert first.route_cost < 0.9 * first.uncontrolled_cost
    assert np.array_equal(first.control, second.control)
