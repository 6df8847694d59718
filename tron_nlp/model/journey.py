"""The ambulance's journey and the account of everyone else's delay, as both models carry them in their state.

The ambulance is a tracer: the chance that it is at each stop of the route. A road of the route is a leg, and its
stops are its cells; or fewer, where the ambulance would cross a cell in less than a step.
Its drive is that of the empty road plus the time that it loses. The account charges a vehicle, when it comes, for all
the time that is left, and pays that back when it goes. The same account with nothing done is subtracted at the end.
The functions are plain arithmetic, and nothing here imports CasADi.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from tron_nlp.files.schema import Array, Indices
from tron_nlp.problem.fluxes.law import Quantity
from tron_nlp.problem.problem import Problem

_ROUNDING = 1e-9  # keeps a ratio that is whole on paper from losing a stop

# These end the state, in this order.
ARRAYS: dict[str, Literal["stops", "legs", "one"]] = {
    "ambulance": "stops",
    "to_leave": "legs",  # the chance that it has not left this leg yet
    "until_left": "legs",  # the time from the departure for which that has been so
    "drive": "one",
    "account": "one",
    "usual_account": "one",  # at the horizon, with nothing done
    "delay": "one",  # 0 until the last step, so that the cost of a state is a floor for all that follow it
}


class Trip(NamedTuple):
    drive: float
    delay: float | None  # in vehicle-hours, or without units in vehicles × time
    leaves: tuple[float, ...]  # when it leaves each road of the route, after the call


class Prices(NamedTuple):
    """Of the account, in the case's unit of time."""

    hour: float
    turned_away: float  # what a trip counts that is turned away
    tail: float  # for how long the queues at the horizon count on; a queue that goes in 300 s counts for half of that


def prices_of(problem: Problem) -> Prices:
    horizon = problem.goal.horizon
    return Prices(3600.0, 300.0, 150.0) if problem.map.units == "si" else Prices(1.0, horizon, horizon / 2)


class Clock(NamedTuple):
    """By step."""

    driving: Array  # the share of the step that lies after the departure
    drive_weight: Array  # the time that a standing ambulance loses in it
    time_left: Array  # what a vehicle that comes in it is charged, in hours
    is_last: Array


@dataclass(frozen=True, eq=False)
class Journey:
    cells: Indices  # by stop: the last that it covers
    pace: Array  # by stop: the share of it that an unhindered ambulance crosses in a step
    last_stops: Indices  # by leg
    clock: Clock
    prices: Prices
    free_times: Array  # by leg: until an unhindered ambulance has left it
    depart: float
    delay_price: float

    @property
    def counts(self) -> dict[Literal["stops", "legs", "one"], int]:
        return {"stops": len(self.cells), "legs": len(self.last_stops), "one": 1}

    @property
    def size(self) -> int:
        return sum(self.counts[kind] for kind in ARRAYS.values())

    def parts(self, state: Quantity) -> dict[str, Quantity]:
        """Views of the arrays with which a state ends."""
        parts, start = {}, state.shape[0] - self.size
        for name, kind in ARRAYS.items():
            parts[name] = state[start : (start := start + self.counts[kind])]
        return parts

    def initial_state(self) -> Array:
        parts = self.parts(state := np.zeros(self.size))
        parts["ambulance"][0], parts["to_leave"][:], parts["drive"][:] = 1, 1, self.free_times[-1]
        return state

    def cost_weights(self, size: int) -> Array:
        parts = self.parts(weights := np.zeros(size))
        parts["drive"][:], parts["delay"][:] = 1, self.delay_price
        return weights

    def trip(self, state: Array) -> Trip:
        parts = self.parts(state)
        drive, leaves = float(parts["drive"][0]), np.maximum(parts["until_left"], self.free_times)
        # What the horizon cuts off falls on the legs that it has not left by then.
        leaves += (drive - leaves[-1]) * parts["to_leave"] / max(parts["to_leave"][-1], 1e-12)
        return Trip(drive, float(parts["delay"][0]), tuple((self.depart + leaves).tolist()))


def journey_of(problem: Problem) -> Journey | None:
    if not problem.aim.follows_ambulance:
        return None
    mesh, goal, prices, route = problem.mesh, problem.goal, prices_of(problem), list(problem.route)
    times = np.array([problem.roads[road].length / problem.roads[road].max_speed for road in route])
    times, cells = times / goal.ambulance_speed, np.diff(mesh.offsets)[route]
    stops = np.clip((times / mesh.time_step + _ROUNDING).astype(np.int64), 1, cells)
    ends = (np.arange(1, count + 1) * size // count for count, size in zip(stops, cells, strict=True))
    driving = np.clip((mesh.times[1:] - goal.depart) / mesh.time_step, 0, 1)
    is_last = np.arange(mesh.steps) == mesh.steps - 1
    time_left = (goal.horizon - mesh.times[1:] + mesh.time_step / 2 + prices.tail) / prices.hour
    return Journey(
        cells=np.concatenate([mesh.offsets[road] + own - 1 for road, own in zip(route, ends, strict=True)]),
        pace=np.repeat(np.minimum(mesh.time_step * stops / times, 1), stops),
        last_stops=np.cumsum(stops) - 1,
        clock=Clock(driving, driving * mesh.time_step + is_last * prices.tail, time_left, is_last.astype(float)),
        prices=prices,
        free_times=np.cumsum(times),
        depart=goal.depart,
        delay_price=goal.delay_price,
    )


def move_on(chance: Quantity, pace: Quantity, freedom: Quantity, driving: Quantity) -> tuple[Quantity, Quantity]:
    """The chance that the ambulance leaves a stop in this step, and the part of a step that it loses there.

    `freedom` is its speed as a share of the limit.
    """
    return chance * pace * freedom * driving, chance * (1 - freedom)


def final_delay(account: Quantity, usual: Quantity, is_last: Quantity, positive: Callable[..., Quantity]) -> Quantity:
    """A plan earns nothing by hastening other traffic. The last step's own flows are left out, for a sparse Hessian."""
    return is_last * positive(account - usual)
