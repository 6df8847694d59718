"""What a road holds and carries under the triangular flux."""

from dataclasses import replace

from tron_nlp.importers.graph.streets import Link
from tron_nlp.importers.roads.assembly import parabolic_jam_density

USUAL_SPACING = 7.5  # metres from one car's front to the next one's, in a queue

_TIME_GAP = 1.35  # seconds; with that spacing a lane carries 1,900 vehicles an hour at 50 km/h, and 1,600 at 30
_WIDE_LANE = 2000 / 3600


def lane_capacity(speed: float, spacing: float) -> float:
    """Newell's car following: a headway is a time gap, plus the time to drive one spacing."""
    return 1 / (_TIME_GAP + spacing / speed)


def with_capacity(link: Link, spacing: float) -> Link:
    """Lanes from a stated capacity, or a capacity from the lanes."""
    if link.assumed_capacity:
        return replace(link, lanes=link.lanes or 1.0, capacity=(link.lanes or 1) * lane_capacity(link.speed, spacing))
    return link if link.lanes else replace(link, lanes=float(max(1, round(link.capacity / _WIDE_LANE))))


def jam_density(link: Link, spacing: float) -> float:
    """Nobody queues inside a junction."""
    if not link.assumed_capacity:
        return parabolic_jam_density(link)
    outside = 1 - link.in_junction / link.length if link.in_junction else 1
    return max(link.lanes / spacing * outside, least_jam_density(link))


def least_jam_density(link: Link) -> float:
    """No wave may outrun the cars, since it would shorten the time step."""
    return 2.001 * link.capacity / link.speed
