"""The one scorer: what a control achieves on the exact model, whoever found it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files.schema import Array
from tron_nlp.problem.control import as_control, count_switches, keeps_limit, peak_barriers
from tron_nlp.problem.crews import is_drivable
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.ambulance import trip
from tron_nlp.protocol.bound import lower_bound
from tron_nlp.protocol.jams import jammed_share
from tron_nlp.protocol.reliability import reliability
from tron_nlp.sweep.objective import Objective
from tron_nlp.sweep.penalties import penalty
from tron_nlp.sweep.simulation import Simulation, simulate


@dataclass(frozen=True, eq=False, kw_only=True)
class Score:
    """What a control achieves. Times and vehicles are in the case's units; None means that a figure does not apply.

    Args:
        route_cost: c · ρ at the horizon; for the aim "soonest", its mean over time; for "arrival", the ambulance's
            drive plus the price of the delay.
        vehicles_left: On the route at the horizon.
        objective: The route cost plus the problem's penalties.
        uncontrolled_cost: The route cost with no barriers.
        lambda_norm: ‖Λ‖, with the exact adjoint.
        peak_barriers: The largest Σu.
        keeps_limit: Whether that is within the barrier limit, and any crews can drive the plan.
        switches: How often a barrier goes up or comes down.
        clear_time: From when the route stays clear: to the horizon, or for "soonest" for the time `hold`.
            None if it is not cleared.
        vehicles_held_up: How many fewer vehicles leave the network by the horizon than with no barriers.
        drivable: Whether the crews can drive the plan. None without crews.
        ambulance_time: The time to drive the route, from the horizon; for "soonest", from `clear_time`; for "arrival",
            from `depart`.
        lower_bound: No plan that keeps the limit has a lower route cost or, for "soonest", an earlier `clear_time`.
        reliability: The share of fresh traffic states in which the route is clear on time or, for "arrival", in which
            the plan costs no more than doing nothing. None without uncertainty.
        reliability_interval: Its 95% confidence interval.
        reliability_states: The number of those states.
        likely_clear_time: By when the route is clear in nine of ten of them.
        jammed_share: The share of the road length that is jammed at the horizon with no barriers. None without units.
        uncontrolled_ambulance_time: The time to drive the route from the same departure, with nothing done.
        delay: What everyone else loses, in vehicle-hours, with the trips that are turned away. Without units it is
            in vehicles × time for "arrival", and else None.
    """

    route_cost: float
    vehicles_left: float
    objective: float
    uncontrolled_cost: float
    lambda_norm: float
    peak_barriers: float
    keeps_limit: bool
    switches: int
    clear_time: float | None
    vehicles_held_up: float
    # A result that was stored without one of these has None.
    drivable: bool | None = None
    ambulance_time: float | None = None
    lower_bound: float | None = None
    reliability: float | None = None
    reliability_interval: tuple[float, float] | None = None
    reliability_states: int | None = None
    likely_clear_time: float | None = None
    jammed_share: float | None = None
    uncontrolled_ambulance_time: float | None = None
    delay: float | None = None


def norm(values: Array) -> float:
    """The Euclidean norm, summed the same way whatever the BLAS and its threads."""
    return float(np.sqrt(np.square(values).sum()))


def costs_agree(reported: float, simulated: float, scale: float) -> bool:
    """Equal up to the rounding of another machine. `scale` is the cost with no barriers."""
    return math.isclose(reported, simulated, rel_tol=1e-9, abs_tol=1e-12 * scale)


def score(problem: Problem, control: ArrayLike | None) -> Score:
    """Simulate a control on the exact model and grade it.

    Args:
        problem: The case.
        control: Values from 0 (open) to 1 (shut), by control interval and road; or one row, one number, or None.
    """
    return graded(simulate(problem), control)


def graded(free: Simulation, control: ArrayLike | None, lambda_norm: float | None = None) -> Score:
    """`score`, given the traffic with no barriers, and maybe the control's ‖Λ‖."""
    problem = free.problem
    run = simulate(problem, control) if as_control(problem, control).any() else free
    drivable, routed = is_drivable(problem, run.control), bool(problem.route)
    sure = reliability(problem, run.control, run.clear_time) if routed and problem.uncertainty else None
    sets_out = problem.aim.departure(run.clear_time)
    planned = trip(run, sets_out) if routed else None
    unplanned = trip(free, sets_out) if routed and run is not free else planned
    return Score(
        route_cost=run.route_cost,
        vehicles_left=run.vehicles_left,
        objective=run.route_cost + penalty(problem, problem.penalties, run.control),
        uncontrolled_cost=free.route_cost,
        lambda_norm=norm(Objective(problem).optimality(run.control)) if lambda_norm is None else lambda_norm,
        peak_barriers=peak_barriers(problem, run.control),
        keeps_limit=keeps_limit(problem, run.control) and drivable,
        switches=count_switches(run.control),
        clear_time=run.clear_time,
        vehicles_held_up=free.vehicle_balance().left - run.vehicle_balance().left,
        drivable=drivable if problem.crews else None,
        ambulance_time=planned.drive if planned else None,
        uncontrolled_ambulance_time=unplanned.drive if unplanned else None,
        delay=planned.delay if planned else None,
        lower_bound=lower_bound(problem, free) if routed else None,
        reliability=sure.share if sure else None,
        reliability_interval=sure.interval if sure else None,
        reliability_states=sure.states if sure else None,
        likely_clear_time=sure.likely_clear_time if sure else None,
        jammed_share=jammed_share(free) if problem.map.units == "si" else None,
    )
