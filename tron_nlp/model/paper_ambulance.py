"""The ambulance in the paper's model: it has the speed that the flux law gives its cell."""

import casadi as ca
import numpy as np

from tron_nlp.model.journey import ARRAYS, Clock, Journey, final_delay, move_on
from tron_nlp.model.layout import lay_out
from tron_nlp.model.smoothing import Smoothing
from tron_nlp.problem.problem import Problem


def with_ambulance(traffic_step: ca.Function, problem: Problem, journey: Journey, smoothed: bool) -> ca.Function:
    """The step with the journey's arrays after the occupancies, and with its clock as the schedule."""
    mesh, (_, u, _, eta) = problem.mesh, traffic_step.mx_in()
    state, schedule = ca.MX.sym("state", mesh.cells + journey.size), ca.MX.sym("clock", len(Clock._fields))
    occupancy, own, clock = state[: mesh.cells], journey.parts(state), Clock(*ca.vertsplit(schedule))
    following, fluxes = traffic_step.call([occupancy, u, 1, eta], True)

    freedom = lay_out(problem).law.speed(occupancy[journey.cells.tolist()])
    passing, lost = move_on(own["ambulance"], ca.DM(journey.pace), freedom, clock.driving)

    # A vehicle that does not enter is turned away, so one that does is spared that charge.
    per_flux = mesh.time_step * np.array([road.max_speed * road.max_density for road in problem.roads])
    entering, leaving = np.zeros((2, 2 * mesh.cells))
    entries, exits = (np.array(roads, dtype=int) for roads in (problem.topology.entries, problem.topology.exits))
    entering[mesh.offsets[entries]], leaving[mesh.cells + mesh.offsets[exits + 1] - 1] = (
        per_flux[entries],
        per_flux[exits],
    )
    came, went = (ca.mtimes(ca.sparsify(ca.DM(weights)).T, fluxes) for weights in (entering, leaving))
    charge = (came - went) * clock.time_left - came * journey.prices.turned_away / journey.prices.hour

    positive = Smoothing(eta if smoothed else None).positive
    after = {
        "ambulance": own["ambulance"] - passing + ca.vertcat(0, passing)[:-1],
        "to_leave": own["to_leave"] - passing[journey.last_stops.tolist()],
        "until_left": own["until_left"] + own["to_leave"] * clock.driving * mesh.time_step,
        "drive": own["drive"] + ca.sum1(lost) * clock.drive_weight,
        "account": own["account"] + charge,
        "usual_account": own["usual_account"],
        "delay": final_delay(own["account"], own["usual_account"], clock.is_last, positive),
    }
    whole = ca.densify(ca.vertcat(following, *(after[name] for name in ARRAYS)))
    return ca.Function("step", [state, u, schedule, eta], [whole, fluxes])
