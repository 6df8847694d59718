"""Barriers and greens on SUMO's edges, and what comes of them. Times are seconds from the start of the plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

LONGEST_DRIVE = 600.0  # seconds; an ambulance that is stuck counts as this
LOST_TRIP = 300.0  # seconds of delay for a trip that is turned away or cut short
NOSING_IN = 10.0  # seconds; the `longest_wait` of an ambulance to which drivers leave room
NEAR = 200.0  # metres from which a signal sees the ambulance

Rule = Literal["near", "wave", "corridor"]


class Barrier(NamedTuple):
    """A barrier at the start of `edge`, from `up` to `down`. One on the route opens as the ambulance nears.

    With no `down`, it stands for as long as the ambulance is on its way.
    """

    edge: str
    up: float
    down: float = math.inf


class Green(NamedTuple):
    """The signal at the end of `edge` is held green for it, from `up` to `down`.

    With no `down`, it lasts until the ambulance has left the edge. With `up` None, it begins when that is `NEAR`.
    """

    edge: str
    up: float | None
    down: float = math.inf


@dataclass(frozen=True)
class Trial:
    """One plan to replay.

    Args:
        route: The edges to clear, in the order in which the ambulance drives them.
        horizon: When the vehicles left are counted, in seconds.
        barriers: Each as (edge, up, down). Default none.
        sets_out: When the ambulance sets out, in seconds. Default at the horizon.
        ambulance: Whether to drive it at all, which takes about half of the time. Default true.
        every_edge: Whether to count the vehicles on every edge and turn too. Default false.
        greens: Each as (edge, up, down). Default none.
        rule: Holds each signal on the route green until the ambulance has passed: "near" from 200 m, "wave" from
            60 s before an unhindered ambulance would be there, "corridor" from the start. Default none.
        window: For how many seconds everyone else's time is counted. By default it is not, and the run ends sooner.
        clears_first: Whether the plan is to empty the route before the drive. Then the vehicles are counted with no
            ambulance about, and barriers that stand at the horizon stay up during the drive. Default true.
        blue_light: Whether drivers make way. For that the scenario must set `lateral-resolution`. Default false.
        longest_drive: The seconds after which the ambulance counts as stuck. Default 600.
        shuns_full_roads: Whether a driver goes round a road that is full and has long not moved. Default false.
        longest_wait: The seconds for which the ambulance waits for a gap to set out in. Then it noses in. By default
            it waits as any car does, which beside a dense stream may take minutes.
    """

    route: tuple[str, ...]
    horizon: float
    barriers: tuple[Barrier, ...] = ()
    sets_out: float | None = None
    ambulance: bool = True
    every_edge: bool = False
    greens: tuple[Green, ...] = ()
    rule: Rule | None = None
    window: float | None = None
    clears_first: bool = True
    blue_light: bool = False
    longest_drive: float = LONGEST_DRIVE
    shuns_full_roads: bool = False
    longest_wait: float = math.inf

    @property
    def departure(self) -> float:
        return self.horizon if self.sets_out is None else self.sets_out


@dataclass(frozen=True)
class Outcome:
    """One trial with one seed.

    Args:
        seed: SUMO's seed.
        times: From 0 to the horizon, in SUMO's steps.
        route_vehicles: The vehicles on the route's edges at those times. Those inside junctions do not count.
        ambulance_time: The seconds that its drive took, 600 at most. None if it did not drive.
        diverted: How many drivers took another way to their destination, up to the horizon.
        gave_up: How many had no such way, and took any open road.
        held: How many had no open road, and waited.
        turned_away: How many could not enter the map.
        edge_vehicles: With `every_edge`, the vehicles over time on each edge that had any, internal ones included.
        turns: With `every_edge`, how many vehicles went from one edge onto another, up to the horizon.
        vehicle_hours: Everyone else's time on the map, or waiting to enter it, over the trial's `window`, with 300 s
            for each trip that was turned away or cut short.
        entered: When the ambulance came onto each edge of the route that it reached.
        greens: For each edge that was held green, when that first began and last ended.
        route_signals: How many of the route's edges end at a signal.
    """

    seed: int
    times: tuple[float, ...]
    route_vehicles: tuple[int, ...]
    ambulance_time: float | None = None
    diverted: int = 0
    gave_up: int = 0
    held: int = 0
    turned_away: int = 0
    edge_vehicles: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    turns: Mapping[tuple[str, str], int] = field(default_factory=dict)
    vehicle_hours: float | None = None
    entered: Mapping[str, float] = field(default_factory=dict)
    greens: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    route_signals: int = 0

    @property
    def vehicles_left(self) -> int:
        return self.route_vehicles[-1]

    def wait(self, trial: Trial) -> float:
        """The part of the drive in which the ambulance had not yet found a gap to set out in."""
        return min(self.entered.values(), default=trial.departure + trial.longest_drive) - trial.departure

    def delay(self, idle: "Outcome") -> float | None:
        """The vehicle-hours that everyone else lost, against the outcome with nothing done; None without a `window`."""
        if self.vehicle_hours is None or idle.vehicle_hours is None:
            return None
        return round(self.vehicle_hours - idle.vehicle_hours, 4)

    def clear_time(self, hold: float | None = None) -> float | None:
        """From when the route is empty for `hold` seconds; with no `hold`, up to the horizon. None if it never is."""
        since = None
        for time, vehicles in zip(self.times, self.route_vehicles, strict=True):
            since = None if vehicles else time if since is None else since
            if since is not None and hold is not None and time - since >= hold:
                return since
        return since if hold is None else None
