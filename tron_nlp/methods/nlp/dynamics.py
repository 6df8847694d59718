"""The model's steps as constraints: each has the defect, next state − step(state, control)."""

from typing import NamedTuple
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


class Form(NamedTuple):
    """How the states enter the NLP. No form changes which controls are optimal."""

    smoothed: bool
    free: bool  # no bounds; a step's change is that at the nearest state where the model has no pole
    scaled: bool  # a state that grows large, such as a time, is divided by its size


class Dynamics(NamedTuple):
    kernel: Kernel  # next state − state − the change in one step
    units: Array  # a state is its variable times this


_derived: WeakKeyDictionary[Mesh, dict[Form, Dynamics]] = WeakKeyDictionary()  # once for every η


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


def dynamics_of(problem: Problem, form: Form) -> Dynamics:
    if form not in (known := _derived.setdefault(problem.mesh, {})):
        known[form] = _dynamics(problem, form)
    return known[form]


def defects(problem: Problem, kernel: Kernel, places: Numbering, initial: Array, smoothing: float) -> Term:
    given = np.zeros(places.defect.shape)
    given[0] = initial
    parameters = np.column_stack([given, system_of(problem).schedule, np.full(len(given), smoothing)])
    return Term(kernel, np.hstack([places.state[:-1], places.acting, places.state[1:]]), parameters, places.defect)


def _dynamics(problem: Problem, form: Form) -> Dynamics:
    system = system_of(problem)
    units = np.ones(system.size)
    if form.scaled:
        largest = np.abs(trajectory(problem, np.zeros(problem.control_shape), 0)).max(axis=0)
        units = np.exp2(np.log2(np.maximum(largest, 1)).round())
    own, control, *parameters = (step := system.step(form.smoothed).expand()).sx_in()
    given, following, eta = ca.SX.sym("given", own.numel()), ca.SX.sym("next", own.numel()), parameters[-1]
    state = (own + given) * units
    seen = system.clipped(state, eta) if form.free else state
    defect = following - (state - seen + step(seen, control, *parameters)[0]) / units
    return Dynamics(Kernel(ca.vertcat(own, control, following), ca.vertcat(given, *parameters), defect), units)
