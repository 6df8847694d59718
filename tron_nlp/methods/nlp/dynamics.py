"""The model's steps as constraints: each has the defect, next state − step(state, control)."""

from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp.numbering import Numbering
from tron_nlp.methods.nlp.terms import Kernel, Term
from tron_nlp.model.systems import system_of
from tron_nlp.problem.mesh import Mesh
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.engine import make_engine

_kernels: WeakKeyDictionary[Mesh, dict[tuple[bool, bool], Kernel]] = WeakKeyDictionary()  # derived once for every η


def trajectory(problem: Problem, control: Array, smoothing: float) -> Array:
    """(steps + 1, states): the model's whole state over time."""
    engine = make_engine(problem, smoothing, "auto", None)
    states = engine.rows(problem.mesh.steps + 1)
    states[0] = engine.initial_state()
    engine.advance(control, 0, problem.mesh.steps, states)
    return states[:, : engine.system.size]


def cost_weights(problem: Problem) -> Array:
    """(steps, states): the route cost is the sum of these times the states after each step."""
    return np.outer(problem.aim.step_weights[1:], system_of(problem).cost_weights)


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
    parameters = np.column_stack([given, system_of(problem).schedule, np.full(len(given), smoothing)])
    return Term(known[key], np.hstack([places.state[:-1], places.acting, places.state[1:]]), parameters, places.defect)


def _defect(problem: Problem, smoothed: bool, clipped: bool) -> Kernel:
    system = system_of(problem)
    own, control, *parameters = (step := system.step(smoothed).expand()).sx_in()
    given, following, eta = ca.SX.sym("given", own.numel()), ca.SX.sym("next", own.numel()), parameters[-1]
    seen = ca.SX(state := own + given)
    if clipped:
        seen = system.clipped(state, eta)
    defect = following - state + seen - step(seen, control, *parameters)[0]
    return Kernel(ca.vertcat(own, control, following), ca.vertcat(given, *parameters), defect)
