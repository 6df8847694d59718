"""The model's steps as constraints: what each adds to the defect, next state − step(state, control)."""

from collections.abc import Iterator

import casadi as ca
import numpy as np
from scipy import sparse

from tron_nlp.files.schema import Array, Indices
from tron_nlp.methods.nlp.controls import state_count
from tron_nlp.methods.nlp.places import Places
from tron_nlp.methods.nlp.terms import Sum, Term
from tron_nlp.model.kernels import face_function, junction_function
from tron_nlp.model.layout import lay_out
from tron_nlp.model.street.function import street_step
from tron_nlp.model.street.tables import street_tables
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.engine import make_engine

# A smoothed min has a pole where both its arguments are near −η / 2, which is that close to an empty or jammed road.
_OVERSHOOT = 0.25  # of η
_LANES_OVERSHOOT = 1e-5  # the street model divides by the contents of a road's turning lanes, which may be only 1e-3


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


def defects(problem: Problem, places: Places, initial: Array, smoothing: float, clipped: bool) -> Sum:
    """next state − state − the change in one step, for each state and step, in its row of g.

    If `clipped`, the change is that at the nearest state where the model has no pole. On and around every true
    trajectory that is the state itself.
    """
    given = np.zeros(places.defect.shape)
    given[0] = initial
    rows = places.put(places.defect)
    difference = places.take(places.state[1:]) - places.take(places.state[:-1])
    terms = (_street_step if problem.model == "street" else _fluxes)(problem, places, given, smoothing, clipped)
    return Sum(rows @ difference, -(rows @ given.ravel()), list(terms))


def _near_the_road(occupancy: ca.SX, eta: float) -> ca.SX:
    return ca.fmin(ca.fmax(occupancy, -_OVERSHOOT * eta), 1 + _OVERSHOOT * eta)


def _street_step(problem: Problem, places: Places, given: Array, eta: float, clipped: bool) -> Iterator[Term]:
    """One term for the whole network, with the step's row of the schedule as its parameters."""
    tables = street_tables(problem)
    step = street_step(tables, eta > 0).expand()
    state, control, schedule, _ = step.sx_in()
    seen = ca.SX(state)
    if clipped:
        cells, lanes = tables.slices["occupancy"], tables.slices["bound"]
        seen[cells], seen[lanes] = _near_the_road(state[cells], eta), ca.fmax(state[lanes], -_LANES_OVERSHOOT)
    loss = seen - step(seen, control, schedule, eta)[0]
    kernel = ca.Function("street", [ca.vertcat(state, control), schedule], [loss], {"cse": True})
    inputs, offset = np.hstack([places.state[:-1], places.acting]), np.hstack([given, np.zeros(places.acting.shape)])
    yield Term(kernel, places.take(inputs), offset.ravel(), tables.schedule.T, places.put(places.defect))


def _fluxes(problem: Problem, places: Places, given: Array, eta: float, clipped: bool) -> Iterator[Term]:
    """(Δt v_max / Δx) (flux out − flux in): a term for the faces, and one for each shape of junction."""
    layout, steps = lay_out(problem), problem.mesh.steps

    def seen(occupancy: ca.SX) -> ca.SX:
        return _near_the_road(occupancy, eta) if clipped else occupancy

    def term(kernel: ca.Function, cells: Indices, incoming: int, barriers: Indices, parameters: Array) -> Term:
        inputs = np.concatenate([places.state[:-1, cells], places.acting[:, barriers]], axis=2)
        offset = np.concatenate([given[:, cells], np.zeros((steps, *barriers.shape))], axis=2)
        factors = np.where(np.arange(cells.shape[1]) < incoming, 1, -1) * layout.ratios[cells]
        scatter = places.put(places.defect[:, cells]) @ sparse.diags(np.tile(factors.ravel(), steps))
        return Term(kernel, places.take(inputs), offset.ravel(), parameters, scatter)

    if len(faces := layout.faces):
        pair, width = ca.SX.sym("r", 2), ca.SX.sym("eta")
        flux = face_function(eta > 0)(seen(pair), width)
        kernel = ca.Function("face", [pair, width], [ca.vertcat(flux, flux)])
        sides = np.column_stack([faces, faces + 1])
        yield term(kernel, sides, 1, sides[:, :0], np.array([[eta]]))
    for group in layout.groups:
        junction, incoming = junction_function(group.shape, eta > 0), group.shape.incoming
        r, u, theta, _ = junction.sx_in()
        kernel = ca.Function(group.shape.name, [ca.vertcat(r, u), theta], [junction(seen(r), u, theta, eta)])
        yield term(kernel, group.cells, incoming, group.roads[:, incoming:], group.parameters.T)
