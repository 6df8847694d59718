"""`relax-round` and `trust-region`, and their MILPs against an exhaustive search."""

import itertools
import signal

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import tron_nlp as tron
from tron_nlp import Status
from tron_nlp.methods.binary.highs import IntegerProgram
from tron_nlp.methods.binary.linear_step import linear_step
from tron_nlp.methods.binary.rounding import integral_approximation, sum_up_rounding
from tron_nlp.methods.nlp.level import Level

both = pytest.mark.parametrize("method", ["relax-round", "trust-region"])
SHAPE = 4, 3


def every_control(limit):
    controls = np.array(list(itertools.product([0.0, 1.0], repeat=np.prod(SHAPE)))).reshape(-1, *SHAPE)
    return controls[controls.sum(axis=2).max(axis=1) <= (SHAPE[1] if limit is None else limit)]


def is_among(control, controls):
    return (controls == control).all(axis=(1, 2)).any()


@pytest.fixture(scope="module")
def circle():
    return tron.load_case("traffic-circle").with_settings(cells=3, control_interval=1, max_barriers=2)


@pytest.mark.parametrize("limit", [1, 2, None])
def test_the_rounding_is_that_of_an_exhaustive_search(limit):
    rng, controls = np.random.default_rng(0), every_control(limit)
    for _ in range(15):
        relaxed = np.clip(rng.uniform(-0.3, 1.3, SHAPE), 0, 1)
        relaxed /= np.maximum(relaxed.sum(axis=1, keepdims=True) / (limit or np.inf), 1)
        gaps = np.abs(np.cumsum(controls - relaxed, axis=1))
        largest = gaps.max(axis=(1, 2))
        found = integral_approximation(relaxed, limit)
        own = np.abs(np.cumsum(found - relaxed, axis=0))
        assert is_among(found, controls)
        assert is_among(sum_up_rounding(relaxed, limit), controls)
        assert own.max() == pytest.approx(largest.min(), abs=1e-8)
        assert own.sum() == pytest.approx(gaps[largest < largest.min() + 1e-9].sum(axis=(1, 2)).min(), abs=1e-7)


@pytest.mark.parametrize("limit", [1, 2, None])
@pytest.mark.parametrize("switch_cost", [0, 0.4])
def test_the_linear_step_is_that_of_an_exhaustive_search(limit, switch_cost):
    rng, controls = np.random.default_rng(0), every_control(limit)
    for radius in range(1, 11):
        control, gradient = rng.choice(controls), rng.normal(size=SHAPE)
        near = controls[np.abs(controls - control).sum(axis=(1, 2)) <= radius]
        model = (near * gradient).sum(axis=(1, 2)) + switch_cost * np.abs(np.diff(near, axis=1)).sum(axis=(1, 2))
        assert np.array_equal(linear_step(control, gradient, radius, limit, switch_cost), near[model.argmin()])


@pytest.mark.slow
def test_solving_on_the_core_gives_the_optimum_of_the_whole():
    rng = np.random.default_rng(0)
    for _ in range(3):
        cost, rows, most = -rng.uniform(1, 2, 60), rng.integers(1, 30, (2, 60)), np.array([300.0, 320.0])
        whole = milp(
            cost,
            integrality=1,
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(rows, ub=most),
            options={"mip_rel_gap": 0},
        )
        assert cost @ IntegerProgram(cost, rows, most, np.zeros(60), np.ones(60)).solve() == pytest.approx(whole.fun)


@both
@pytest.mark.parametrize("start", [None, pytest.param(0.7, marks=pytest.mark.slow)])
def test_every_iterate_is_a_plan_within_the_limit(circle, method, start, capfd):
    seen = []
    options = {"starts": 2, "max_iterations": 20} if method == "relax-round" else {}
    result = tron.solve(circle, method, initial_control=start, callback=lambda _, u, __: seen.append(u), **options)
    assert set(np.unique(seen)) == {0, 1}
    assert np.sum(seen, axis=2).max() == 2
    assert result.route_cost < 0.8 * result.uncontrolled_cost
    assert capfd.readouterr() == ("", "")


@both
def test_with_no_barrier_to_raise_the_plan_is_empty(circle, method):
    result = tron.solve(circle.with_settings(max_barriers=0), method, initial_control=1.0)
    assert result.status == Status.CONVERGED
    assert not result.control.any()


@pytest.mark.slow
def test_a_price_on_switches_gives_fewer_of_them(circle):
    free, priced = (tron.solve(circle.with_settings(variation=price), "trust-region") for price in (0, 0.3))
    assert priced.switches < free.switches
    assert priced.objective < priced.uncontrolled_cost


@pytest.mark.slow
def test_an_interrupted_relaxation_is_still_rounded(circle, monkeypatch):
    calls, report = itertools.count(), Level.report
    monkeypatch.setattr(
        Level, "report", lambda *given: signal.raise_signal(signal.SIGINT) if next(calls) == 30 else report(*given)
    )
    result = tron.solve(circle, "relax-round")
    assert result.status == Status.INTERRUPTED
    assert set(np.unique(result.control)) == {0, 1}
    assert result.route_cost < result.uncontrolled_cost


@pytest.mark.slow
@both
def test_two_barriers_take_a_fifth_off_the_traffic_circle(method):
    result = tron.solve(tron.load_case("traffic-circle").with_settings(max_barriers=2), method)
    assert result.keeps_limit
    assert set(np.unique(result.control)) == {0, 1}
    assert result.route_cost < 0.8 * result.uncontrolled_cost
