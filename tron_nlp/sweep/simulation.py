"""Traffic under a given control."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array, NonNegative, SmoothingWidth, checked
from tron_nlp.model.journey import Trip
from tron_nlp.problem.control import as_control
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.engine import Backend, make_engine
from tron_nlp.sweep.meter import current_meter
from tron_nlp.sweep.stepping import Engine

_CHUNK_VALUES = 2**22


@dataclass(frozen=True)
class VehicleBalance:
    """Vehicles in the whole network: initial + entered − left = final."""

    initial: float
    entered: float
    left: float
    final: float


class Reached(NamedTuple):
    state: Array  # the model's whole state
    totals: Array
    costs: Array  # of each state so far


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The outcome of `simulate`. The densities over time are computed again on first use, and then kept.

    A run that was stopped early has its last step in place of the horizon.

    Args:
        problem: The case.
        control: By control interval and road.
        smoothing: η; 0 is the exact model.
        backend: As it was asked for.
        final_density: At the horizon, in vehicles per length, by cell.
        route_vehicles: On the route after each step, the start included.
        road_inflow: The vehicles that entered each road.
        road_outflow: Those that left it.
        running_cost: The route cost under `soonest` and `arrival`; else None.
        trips_started: The part of `road_inflow` that came from no other road.
        trips_ended: The part of `road_outflow` that went on to no other road.
        waiting: The vehicles that were due to enter each road, and are still outside at the horizon.
        reached: All that `simulate` needs to go on from the end of this run. Default none.
        start: The run from whose end this one went on. Default none.
        trip: Under `arrival`, the ambulance's `drive`, the `delay` and when it `leaves` each road. Default none.
    """

    problem: Problem
    control: Array
    smoothing: float
    backend: Backend
    final_density: Array
    route_vehicles: Array
    road_inflow: Array
    road_outflow: Array
    running_cost: float | None = None
    trips_started: Array = field(default_factory=lambda: np.zeros(0))
    trips_ended: Array = field(default_factory=lambda: np.zeros(0))
    waiting: Array = field(default_factory=lambda: np.zeros(0))
    reached: Reached | None = None
    start: "Simulation | None" = None
    trip: Trip | None = None

    def __repr__(self) -> str:
        return f"<Simulation of {self.problem.name!r}: route cost {self.route_cost:.6g}>"

    @property
    def route_cost(self) -> float:
        """c · ρ at the horizon; under `soonest`, its mean over time; under `arrival`, the drive plus priced delay."""
        if self.running_cost is not None:
            return self.running_cost
        weights = self.problem.cost_weights
        return float((weights * self.final_density)[weights != 0].sum())  # summed in the order of `Objective`

    @property
    def vehicles_left(self) -> float:
        """The vehicles on the route at the horizon."""
        return float((self.problem.vehicle_weights * self.final_density).sum())

    @property
    def clear_time(self) -> float | None:
        """From when the route stays clear until the horizon or, under `soonest`, for `hold`. None if it never does."""
        return self.problem.aim.clear_time(self.route_vehicles)

    @cached_property
    def density(self) -> Array:
        """(steps + 1, cells), with the roads in file order."""
        return self.density_at(range(len(self.route_vehicles)))

    def density_at(self, steps: Sequence[int] | ArrayLike) -> Array:
        """The rows of `density` at these steps, without storing the others."""
        mesh, wanted, last = self.problem.mesh, np.atleast_1d(steps), len(self.route_vehicles) - 1
        if wanted.ndim > 1 or wanted.dtype.kind not in "iu" or not np.all((wanted >= 0) & (wanted <= last)):
            raise InputError(f"steps must be whole numbers from 0 to {last}")
        limits.STORED_DENSITIES.check(len(wanted) * mesh.cells)
        density = np.empty((len(wanted), mesh.cells))
        engine = make_engine(self.problem, self.smoothing, self.backend, None)
        if self.start and (earlier := wanted < len(self.start.route_vehicles)).any():
            density[earlier] = self.start.density_at(wanted[earlier])
        for first, states in _chunks(engine, self.control, self.start, last):
            inside = (wanted >= first) & (wanted < first + len(states))
            density[inside] = states[wanted[inside] - first, : mesh.cells] * self.problem.max_density
        return density

    def vehicle_balance(self) -> VehicleBalance:
        mesh = self.problem.mesh
        lengths = mesh.per_cell(mesh.cell_lengths)
        return VehicleBalance(
            initial=float((lengths * self.problem.initial_density).sum()),
            entered=float(self.trips_started.sum()),
            left=float(self.trips_ended.sum()),
            final=float((lengths * self.final_density).sum()),
        )


def simulate(
    problem: Problem,
    control: ArrayLike | None = None,
    *,
    smoothing: float = 0.0,
    backend: Backend = "auto",
    start: Simulation | None = None,
    until: float | None = None,
) -> Simulation:
    """Run the traffic under a control.

    Args:
        problem: The case.
        control: Values from 0 (open) to 1 (shut), by control interval and road; or one row, or one number.
            Default: no barriers.
        smoothing: η, as for `Objective`. Default 0: the exact model.
        backend: "compiled", "interpreted", or by default "auto": compiled where there is a C compiler.
        start: A run that was stopped. This one goes on from its whole state, at its time. Default: from time 0.
        until: Stop at the step nearest to this time. Default: the horizon.
    """
    mesh, checked_control = problem.mesh, as_control(problem, control)
    smoothing, backend = checked("smoothing", SmoothingWidth, smoothing), checked("backend", Backend, backend)
    current_meter()(1, 0)
    engine, until = make_engine(problem, smoothing, backend), checked("until", NonNegative | None, until)
    last = mesh.steps if until is None else round(min(until, mesh.horizon) / mesh.time_step)
    system, totals, (route_vehicles, costs) = engine.system, engine.new_totals(), np.empty((2, last + 1))
    plain_totals = totals[:, : system.totals_shape[1]]
    if start is not None:
        reached, known = _reached_by(start, engine, last), len(start.route_vehicles)
        plain_totals[:], route_vehicles[:known], costs[:known] = reached.totals, start.route_vehicles, reached.costs
    series = (route_vehicles, system.weights(problem.vehicle_weights)), (costs, system.cost_weights)
    for first, states in _chunks(engine, checked_control, start, last, totals):
        for values, weights in series:
            summed = np.flatnonzero(weights)
            values[first : first + len(states)] = (states[:, summed] * weights[summed]).sum(axis=1)
    traffic = system.traffic(plain_totals, states[-1])
    final, mean_cost = states[-1, : system.size].copy(), costs[1:].mean() if problem.aim.running and last else None
    cost = costs[-1] if system.journey else mean_cost
    return Simulation(
        *(problem, checked_control, smoothing, backend),
        final_density=states[-1, : mesh.cells] * problem.max_density,
        route_vehicles=route_vehicles,
        road_inflow=traffic.entered,
        road_outflow=traffic.left,
        trips_started=traffic.started,
        trips_ended=traffic.ended,
        waiting=traffic.waiting,
        running_cost=None if cost is None else float(cost),
        reached=Reached(final, plain_totals, costs),
        start=start,
        trip=system.journey.trip(final) if system.journey else None,
    )


def _reached_by(start: Simulation, engine: Engine, last: int) -> Reached:
    if not isinstance(start, Simulation) or start.reached is None:
        raise InputError("start must be a run that `simulate` gave")
    same_step = np.isclose(start.problem.mesh.time_step, engine.system.problem.mesh.time_step, rtol=1e-12, atol=0)
    if len(start.reached.state) != engine.system.size or not same_step:
        raise InputError("start is a run on another network or mesh")
    if len(start.route_vehicles) > last + 1:
        raise InputError("start is a run that is already past `until`, or past the horizon")
    return start.reached


def _chunks(
    engine: Engine, control: Array, start: Simulation | None, last: int, totals: Array | None = None
) -> Iterator[tuple[int, Array]]:
    """(a step, the states from it on), in pieces of bounded size that overlap by one row."""
    begin, length = len(start.route_vehicles) - 1 if start else 0, max(1, _CHUNK_VALUES // engine.system.size)
    states = engine.rows(min(length, last - begin) + 1)
    states[0] = engine.row(start.reached.state) if start and start.reached else engine.initial_state()
    for first in range(begin, max(last, begin + 1), length):
        steps = min(length, last - first)
        engine.advance(control, first, steps, states, totals)
        yield first, states[: steps + 1]
        states[0] = states[steps]
