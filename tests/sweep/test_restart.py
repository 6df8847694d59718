import numpy as np
import pytest

import tron_nlp as tron
from tests.model.street.support import random_case
from tron_nlp.sweep.batch import Span
from tron_nlp.sweep.engine import make_engine

READ_OUTS = ["final_density", "route_vehicles", "road_inflow", "road_outflow", "waiting", "route_cost", "density"]


def case(model):
    problem = random_case(3) if model == "street" else tron.street_grid(2, 2, two_way=0, horizon=3)
    return problem.with_settings(aim="soonest", control_interval=problem.goal.horizon / 7)


@pytest.mark.parametrize("backend", ["auto", "interpreted"])
@pytest.mark.parametrize("model", ["paper", "street"])
def test_a_run_that_is_stopped_and_started_again_ends_as_one_that_ran_through(model, backend):
    problem, run = case(model), None
    control = np.random.default_rng(0).random(problem.control_shape)
    for share in 0, 0.31, 0.31, 0.5, 1:
        run = tron.simulate(problem, control, backend=backend, start=run, until=share * problem.goal.horizon)
    whole = tron.simulate(problem, control, backend=backend)
    for name in READ_OUTS:
        np.testing.assert_array_equal(getattr(run, name), getattr(whole, name), name)


def test_a_start_that_does_not_fit_is_refused():
    problem = case("paper")
    with pytest.raises(tron.InputError, match="another network or mesh"):
        tron.simulate(problem.with_settings(cells=3), start=tron.simulate(problem, until=1))
    with pytest.raises(tron.InputError, match="already past"):
        tron.simulate(problem, start=tron.simulate(problem, until=2), until=1)


@pytest.mark.parametrize("model", ["paper", "street"])
def test_a_batch_goes_on_from_a_state_for_each_plan(model):
    problem = case(model)
    engine, mesh = make_engine(problem), problem.mesh
    controls = np.random.default_rng(1).random((7, *problem.control_shape)) < 0.3
    weights, stop = engine.row(engine.system.cost_weights), 2 * mesh.steps_per_interval + 1
    for run in engine.batch(single=False), engine.in_turn():
        through = run(controls, Span(engine.initial_state(), mesh.steps), weights, 2)
        run(controls, Span(engine.initial_state(), stop, ends=(states := engine.rows(7))), weights, 1)
        later = np.ascontiguousarray(controls[:, stop // mesh.steps_per_interval :])
        np.testing.assert_array_equal(run(later, Span(states, mesh.steps - stop, stop), weights, 2), through)
