"""Everyone else's delay, for the aims whose model keeps no account of it. The terms are those of the account."""

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.model.journey import prices_of
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.engine import make_engine
from tron_nlp.sweep.stepping import Engine

_SAMPLES = 48


def delay_of(problem: Problem, control: Array) -> float:
    """In vehicle-hours, against no barriers."""
    if not control.any():
        return 0.0
    engine = make_engine(problem)
    return max(0.0, _vehicle_hours(engine, control) - _vehicle_hours(engine, np.zeros(control.shape)))


def _vehicle_hours(engine: Engine, control: Array) -> float:
    """Up to a constant. Every trip that does not come is one that was turned away."""
    system, state, totals = engine.system, engine.rows(2), engine.new_totals()
    mesh, prices = system.problem.mesh, prices_of(system.problem)
    steps, present = np.unique(np.linspace(0, mesh.steps, _SAMPLES + 1).astype(int)), [0.0]
    state[0] = engine.initial_state()
    for first, count in zip(steps.tolist(), np.diff(steps).tolist(), strict=False):
        engine.advance(control, first, count, state, totals)
        state[0] = state[count % 2]
        traffic = system.traffic(totals[:, : system.totals_shape[1]], state[0])
        came = float(traffic.started.sum() + traffic.waiting.sum())
        present.append(came - float(traffic.ended.sum()))
    on_the_map = float(np.diff(mesh.times[steps]) @ np.add(present[1:], present[:-1])) / 2
    return (on_the_map + prices.tail * present[-1] - prices.turned_away * came) / prices.hour
