"""What a scenario's vehicles, lights and edges do, as SUMO runs it with no barrier up.

Times are seconds on the scenario's clock, at the end of the second in which the thing happened.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

# SUMO's classes that are not motor traffic on a road.
NOT_CARS = frozenset(
    ("pedestrian", "wheelchair", "bicycle", "scooter", "ship", "container", "cable_car", "aircraft", "drone")
) | frozenset(("tram", "subway", "rail", "rail_urban", "rail_electric", "rail_fast"))


class Place(NamedTuple):
    """Where a vehicle's front is.

    Args:
        number: Its edge's index in its route. Inside a junction, that of the edge that it has left.
        position: Metres from the start of that edge. Inside a junction, metres past the end of that edge.
        in_junction: Whether it is on an internal lane.
    """

    number: int
    position: float
    in_junction: bool


class Trip(NamedTuple):
    """A motor vehicle's drive, which ends where it parks beside the road or is taken off it.

    A time is NaN if it came before the recording began, and infinite if it had not come by its end.

    Args:
        id: SUMO's id of the vehicle.
        vehicle_class: SUMO's vClass, such as "passenger" or "bus".
        spacing: Its length, and the gap that it leaves in a queue, in metres.
        route: All its edges.
        due: When it was to depart. Always known.
        departed: When it did. Known also before the recording began.
        entered: When it came onto each edge of `route`.
        left: When it drove off each edge of `route`, into the junction, or arrived.
        halted: Whether it stood on each edge of `route`, or in the junction after it.
        arrived: When it left the road.
        place: Where it was at the recording's `at`; None if it was not on the road.
        keeps_apart: Whether it was only seen in lanes that are closed to cars. Default false.
    """

    id: str
    vehicle_class: str
    spacing: float
    route: tuple[str, ...]
    due: float
    departed: float
    entered: tuple[float, ...]
    left: tuple[float, ...]
    halted: tuple[bool, ...]
    arrived: float
    place: Place | None
    keeps_apart: bool = False


@dataclass(frozen=True)
class Light:
    """A traffic light, and what it showed from `at` to `until`.

    Args:
        id: SUMO's id.
        is_static: Whether every program that it ran has fixed times, and so is not actuated.
        cycle: The seconds after which the first of those programs repeats.
        times: When each of `states` began. The first is `at`.
        states: SUMO's letters, one for each way through: G is green, g green that yields, y yellow, r red.
    """

    id: str
    is_static: bool
    cycle: float
    times: tuple[float, ...]
    states: tuple[str, ...]


class Stop(NamedTuple):
    """A vehicle of any class stands in a lane, because the scenario tells it to."""

    vehicle: str
    edge: str
    lane: int
    start: float
    end: float
    among_cars: bool = True  # whether the lane is open to them


class EdgeState(NamedTuple):
    """An edge from `time` on: how many lanes are open to cars, their speed limit, and whether an ambulance may pass."""

    time: float
    lanes: int
    speed: float
    admits_ambulance: bool


@dataclass(frozen=True)
class Recording:
    """One seed's traffic.

    Args:
        seed: SUMO's seed.
        since: When the recording began, in seconds.
        at: The time of the trips' places, in seconds.
        until: When it ended, in seconds.
        trips: Those that were under way, or due, between `since` and `until`.
        lights: Every traffic light.
        lengths: Each edge's length, in metres.
        stops: The stops, from `since` on.
        edge_states: From `at` on, those of each edge that a closure, a speed sign or a calibrator may change.
        others: For each class of `NOT_CARS` that was seen, the edges on which it used a lane that is open to cars.
        stuck: How many vehicles stood for so long that `sumo -c` would have teleported them.
    """

    seed: int
    since: float
    at: float
    until: float
    trips: tuple[Trip, ...]
    lights: tuple[Light, ...]
    lengths: Mapping[str, float]
    stops: tuple[Stop, ...] = ()
    edge_states: Mapping[str, Sequence[EdgeState]] = field(default_factory=dict)
    others: Mapping[str, Set[str]] = field(default_factory=dict)
    stuck: int = 0
