"""What each aim asks of an import: its times, and the traffic of a bare map."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from tron_nlp.files.errors import InputError, shown
from tron_nlp.importers.graph.streets import Notes, RoadMap
from tron_nlp.importers.roads.assembly import Network
from tron_nlp.problem.sections import Goal

SHORT_INTERVAL = 10.0  # seconds between switches, where seconds count


class _Unstated(float):
    """A default that can be told from the same number, given."""


USUAL_HORIZON = _Unstated(600.0)

_SLOW_DRIVE = 3.0  # drives at the speed limits
_LEAST_AFTER_DEPARTURE = 360.0  # seconds
_MINUTE = 60.0


def _usual_horizon(goal: Goal, road_map: RoadMap) -> float:
    return goal.horizon


def _after_a_slow_drive(goal: Goal, road_map: RoadMap) -> float:
    drive = _SLOW_DRIVE * sum(link.time for link in road_map.route_links)
    return goal.depart + _MINUTE * math.ceil(max(drive, _LEAST_AFTER_DEPARTURE) / _MINUTE)


def _unchanged(goal: Goal, network: Network, notes: Notes) -> Goal:
    return goal


def _held_for_the_drive(goal: Goal, network: Network, notes: Notes) -> Goal:
    if (drive := round(network.drive)) >= goal.horizon:
        raise InputError(f"the route takes {drive} s to drive, and must stay clear so long; give a longer --horizon")
    notes.say(f"The route must stay clear for {drive} s, the time that it takes to drive.")
    return replace(goal, hold=drive)


def _within_reach(goal: Goal, network: Network, notes: Notes) -> Goal:
    for first, second in pairwise(network.selection.route_links):
        if first.end != second.start:
            raise InputError(
                f"an ambulance cannot drive this route: road {shown(first.id)} does not lead to {shown(second.id)}; "
                "give its roads in driving order, or its ends with --from and --to"
            )
    drive = network.drive / goal.ambulance_speed
    if (arrival := goal.depart + drive) >= goal.horizon:
        raise InputError(f"even on empty roads the ambulance arrives after {arrival:.0f} s; give a longer --horizon")
    notes.say(
        f"The ambulance sets out {goal.depart:g} s after the call, and needs {drive:.0f} s on empty roads. "
        f"The plan covers {goal.horizon:g} s."
    )
    return goal


@dataclass(frozen=True)
class Needs:
    interval: float = 30.0
    drives: bool = False  # whether an ambulance is in the model. Only queues delay it, so a bare map gets a rush hour
    horizon: Callable[[Goal, RoadMap], float] = _usual_horizon  # where none is given
    finish: Callable[[Goal, Network, Notes], Goal] = _unchanged

    def check(self, goal: Goal, preempt: bool, has_route: bool) -> None:
        """Refuse what has no effect, or is missing, before any file is read."""
        given = {"--depart": goal.depart != 0, "--delay-price": goal.delay_price != 1, "--preempt": preempt}
        if not self.drives and any(given.values()):
            raise InputError(f"{max(given, key=given.__getitem__)} is for an ambulance's drive; add --aim arrival")
        if self.drives and not has_route:
            raise InputError("the aim arrival needs a route; give --from and --to, or --route")


NEEDS = {
    "horizon": Needs(),
    "soonest": Needs(SHORT_INTERVAL, finish=_held_for_the_drive),
    "arrival": Needs(SHORT_INTERVAL, drives=True, horizon=_after_a_slow_drive, finish=_within_reach),
}
