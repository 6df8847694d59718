"""What a scenario's vehicles and traffic lights do, as SUMO runs it with no barrier up.

Times are seconds on the scenario's clock, at the end of the step in which the thing happened.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Place:
    """Where a vehicle's front is.

    Args:
        index: Its edge's index in its route. Inside a junction, that of the edge that it has left.
        position: Metres from the start of that edge. Inside a junction, metres past the end of that edge.
        in_junction: Whether it is on an internal lane.
    """

    index: int
    position: float
    in_junction: bool


@dataclass(frozen=True)
class Trip:
    """One vehicle. A time is NaN if it came before the recording began, and infinite if it had not come by its end.

    Args:
        id: SUMO's id.
        vehicle_class: SUMO's vClass, such as "passenger" or "bus".
        length: In metres.
        min_gap: The gap that it leaves in a queue, in metres.
        route: All its edges.
        due: When it was to depart. Always known.
        departed: When it did. Known also before the recording began.
        entered: When it came onto each edge of `route`.
        left: When it drove off each edge of `route`, into the junction, or arrived.
        halted: The seconds for which it stood on each edge of `route`, or in the junction after it.
        arrived: When it left the network.
        place: Where it was at the recording's `at`; None if it was not in the network.
    """

    id: str
    vehicle_class: str
    length: float
    min_gap: float
    route: tuple[str, ...]
    due: float
    departed: float
    entered: tuple[float, ...]
    left: tuple[float, ...]
    halted: tuple[float, ...]
    arrived: float
    place: Place | None


@dataclass(frozen=True)
class Light:
    """A traffic light, and what it showed from `at` to `until`.

    Args:
        id: SUMO's id.
        is_static: Whether the program in force has fixed times, and so is not actuated.
        cycle: The sum of that program's phases, in seconds.
        times: When each of `states` began. The first is `at`.
        states: SUMO's letters, one for each index: G is green, g green that yields, y yellow, r red.
    """

    id: str
    is_static: bool
    cycle: float
    times: tuple[float, ...]
    states: tuple[str, ...]


@dataclass(frozen=True)
class Recording:
    """One seed's traffic.

    Args:
        seed: SUMO's seed.
        since: When the recording began, in seconds.
        at: The time of the trips' places, in seconds.
        until: When it ended, in seconds.
        trips: Every vehicle that was in the network, or due, between `since` and `until`.
        lights: Every traffic light.
        lengths: Each edge's length, in metres.
    """

    seed: int
    since: float
    at: float
    until: float
    trips: tuple[Trip, ...]
    lights: tuple[Light, ...]
    lengths: Mapping[str, float] = field(default_factory=dict)
