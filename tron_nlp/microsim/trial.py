"""Barriers on SUMO's edges, and what comes of them. Times are seconds from the start of the plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

LONGEST_DRIVE = 600.0  # seconds; an ambulance that is stuck counts as this


class Barrier(NamedTuple):
    """A barrier at the start of `edge`, from `up` to `down`. One that stands at the horizon stays up."""

    edge: str
    up: float
    down: float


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
    """

    route: tuple[str, ...]
    horizon: float
    barriers: tuple[Barrier, ...] = ()
    sets_out: float | None = None
    ambulance: bool = True
    every_edge: bool = False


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

    @property
    def vehicles_left(self) -> int:
        return self.route_vehicles[-1]

    def clear_time(self, hold: float | None = None) -> float | None:
        """From when the route is empty for `hold` seconds; with no `hold`, up to the horizon. None if it never is."""
        since = None
        for time, vehicles in zip(self.times, self.route_vehicles, strict=True):
            since = None if vehicles else time if since is None else since
            if since is not None and hold is not None and time - since >= hold:
                return since
        return since if hold is None else None
