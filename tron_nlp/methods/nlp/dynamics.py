"""The model's steps as constraints: each has the defect, next state − step(state, control)."""

from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp.controls import state_count
from tron_nlp.methods.nlp.numbering import Numbering
from tron_nlp.methods.nlp.terms import Kernel, Term
from tron_nlp.model.layout import lay_out
from tron_nlp.model.step import step_function
from tron_nlp.model.street.function import street_step
from tron_nlp.model.street.tables import street_tables
from tron_nlp.problem.mesh import Mesh
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.engine import make_engine

# A smoothed min has a pole where both its arguments are near −η / 2, which is that close to an empty or jammed road.
_OVERSHOOT = 0.25  # of η
_LANES_OVERSHOOT = 1e-5  # the street model divides by the contents of a road's turning lanes, which may be only 1e-3

_kernels: WeakKeyDictionary[Mesh, dict[tuple[bool, bool], Kernel]] = WeakKeyDictionary()  # derived once for every η


def trajectory(problem: Problem, control: Array, smoothing: float) -> Array:
    """(steps + 1, states): the model's whole state over time."""
    engine = make_engine(problem, smoothing, "auto", None)
    states = engine.rows(problem.mesh.steps + 1)
    states[0] = engine.initial_state()
    engine.advance(control, 0, problem.mesh.steps, states)
    return states[:, : state_count(problem)]


def cost_weights(problem: Problem) -> Array:
    """(steps, states): the route cost is the sum of these times the states after each step."""
    weights = make_engine(problem, 0.0, "auto", None).state_weights(problem.cost_weights)
    return np.outer(problem.aim.step_weights[1:], weights[: state_count(problem)])


def defects(problem: Problem, places: Numbering, initial: Array, smoothing: float, clipped: bool) -> Term:
    """next state − state − the change in one step.

    If `clipped`, the change is that at the nearest state where the model has no pole. On and around every true
    trajectory that is the state itself.
    """
    known, key = _kernels.setdefault(problem.mesh, {}), (smoothing > 0, clipped)
    if key not in known:
        known[key] = _defect(problem, *key)
    given = np.zeros(places.defect.shape)
    given[0] = initial
    schedule = street_tables(problem).schedule if problem.model == "street" else given[:, :0]
    parameters = np.column_stack([given, schedule, np.full(len(given), smoothing)])
    return Term(known[key], np.hstack([places.state[:-1], places.acting, places.state[1:]]), parameters, places.defect)


def _defect(problem: Problem, smoothed: bool, clipped: bool) -> Kernel:
    street, cells = problem.model == "street", slice(problem.mesh.cells)
    step = street_step(street_tables(problem), smoothed) if street else step_function(lay_out(problem), smoothed)
    own, control, *parameters = (step := step.expand()).sx_in()
    given, following, eta = ca.SX.sym("given", own.numel()), ca.SX.sym("next", own.numel()), parameters[-1]
    seen = ca.SX(state := own + given)
    if clipped:
        seen[cells] = ca.fmin(ca.fmax(state[cells], -_OVERSHOOT * eta), 1 + _OVERSHOOT * eta)
        if street:
            lanes = street_tables(problem).slices["bound"]
            seen[lanes] = ca.fmax(state[lanes], -_LANES_OVERSHOOT)
    defect = following - state + seen - step(seen, control, *parameters)[0]
    return Kernel(ca.vertcat(own, control, following), ca.vertcat(given, *parameters), defect)
