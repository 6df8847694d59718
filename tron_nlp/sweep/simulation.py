"""Traffic under a given control."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array, SmoothingWidth, checked
from tron_nlp.problem.control import as_control
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.engine import Backend, Engine, make_engine

_CHUNK_VALUES = 2**22


@dataclass(frozen=True)
class VehicleBalance:
    """Vehicles in the whole network: initial + entered − left = final."""

    initial: float
    entered: float
    left: float
    final: float


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The outcome of `simulate`. The densities over time are computed again on first use, and then kept.

    Args:
        problem: The case.
        control: By control interval and road.
        smoothing: η; 0 is the exact model.
        backend: As it was asked for.
        final_density: At the horizon, in vehicles per length, by cell.
        route_vehicles: On the route after each step, the start included.
        road_inflow: The vehicles that entered each road.
        road_outflow: Those that left it.
        running_cost: The route cost under `soonest`; else None.
        trips_started: The part of `road_inflow` that came from no other road.
        trips_ended: The part of `road_outflow` that went on to no other road.
        waiting: The vehicles that were due to enter each road, and are still outside at the horizon.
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

    def __repr__(self) -> str:
        return f"<Simulation of {self.problem.name!r}: route cost {self.route_cost:.6g}>"

    @property
    def route_cost(self) -> float:
        """c · ρ at the horizon or, under `aim = "soonest"`, its mean over the steps."""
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
        return self.density_at(range(self.problem.mesh.steps + 1))

    def density_at(self, steps: Sequence[int] | ArrayLike) -> Array:
        """The rows of `density` at these steps, without storing the others."""
        mesh, wanted = self.problem.mesh, np.atleast_1d(steps)
        if wanted.ndim > 1 or wanted.dtype.kind not in "iu" or not np.all((wanted >= 0) & (wanted <= mesh.steps)):
            raise InputError(f"steps must be whole numbers from 0 to {mesh.steps}")
        limits.STORED_DENSITIES.check(len(wanted) * mesh.cells)
        density = np.empty((len(wanted), mesh.cells))
        engine = make_engine(self.problem, self.smoothing, self.backend, None)
        for first, states in _chunks(self.problem, engine, self.control):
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
    problem: Problem, control: ArrayLike | None = None, *, smoothing: float = 0.0, backend: Backend = "auto"
) -> Simulation:
    """Run the traffic under a control.

    Args:
        problem: The case.
        control: Values from 0 (open) to 1 (shut), by control interval and road; or one row, or one number.
            Default: no barriers.
        smoothing: η, as for `Objective`. Default 0: the exact model.
        backend: "compiled", "interpreted", or by default "auto": compiled where there is a C compiler.
    """
    mesh, checked_control = problem.mesh, as_control(problem, control)
    smoothing, backend = checked("smoothing", SmoothingWidth, smoothing), checked("backend", Backend, backend)
    engine = make_engine(problem, smoothing, backend, None)
    totals, route_vehicles = engine.new_totals(), np.empty(mesh.steps + 1)
    weights = engine.state_weights(problem.vehicle_weights)
    route, cost_weights, costs = (
        np.flatnonzero(weights),
        engine.state_weights(problem.cost_weights),
        np.empty(mesh.steps + 1),
    )
    for first, states in _chunks(problem, engine, checked_control, totals):
        route_vehicles[first : first + len(states)] = (states[:, route] * weights[route]).sum(axis=1)
        costs[first : first + len(states)] = (states[:, route] * cost_weights[route]).sum(axis=1)
    traffic = engine.traffic(totals, states[-1])
    return Simulation(
        *(problem, checked_control, smoothing, backend),
        final_density=states[-1, : mesh.cells] * problem.max_density,
        route_vehicles=route_vehicles,
        road_inflow=traffic.entered,
        road_outflow=traffic.left,
        trips_started=traffic.started,
        trips_ended=traffic.ended,
        waiting=traffic.waiting,
        running_cost=float(costs[1:].mean()) if problem.aim.running else None,
    )


def _chunks(
    problem: Problem, engine: Engine, control: Array, totals: Array | None = None
) -> Iterator[tuple[int, Array]]:
    """(a step, the states from it on), in pieces of bounded size that overlap by one row."""
    mesh = problem.mesh
    length = max(1, min(mesh.steps, _CHUNK_VALUES // mesh.cells))
    states = engine.rows(length + 1)
    states[0] = engine.initial_state()
    for first in range(0, mesh.steps, length):
        steps = min(length, mesh.steps - first)
        engine.advance(control, first, steps, states, totals)
        yield first, states[: steps + 1]
        states[0] = states[steps]
