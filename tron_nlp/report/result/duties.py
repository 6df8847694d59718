"""The sheet's orders: where each crew must be and when, and which signals are held green."""

import string
from dataclasses import dataclass

from tron_nlp.problem.columns import MeasureKind
from tron_nlp.problem.places import Landmarks
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.timetable import TimetableRow
from tron_nlp.report import words
from tron_nlp.report.map.plan_map import Badge, Spot
from tron_nlp.report.result.advice import Advice

# What fits one printed page, of A4 or Letter, with the longest texts. A group's heading counts as a row.
_MOST_ROWS, _LONGEST_PLACE, _LONGEST_START = 18, 110, 60
# Dark enough for white letters, and unlike the route's blue and the signals' green.
_CREW_COLOURS, _GREEN = ("#c2410c", "#8e3b8f", "#8a6100", "#be185d", "#334155", "#7f1d1d"), "#0a7a35"


@dataclass(frozen=True)
class Duty:
    letter: str
    place: str
    coordinates: str
    times: str


@dataclass(frozen=True)
class Group:
    """One crew's barriers, all barriers where the case has no crews, or the greens."""

    title: str
    note: str
    kind: MeasureKind
    colour: str
    duties: list[Duty]


def groups_of(
    problem: Problem, rows: list[TimetableRow], advice: Advice | None
) -> tuple[list[Group], dict[Spot, Badge]]:
    """The first rows, as many as fit, and the letter of each place. Greens come in the ambulance's order."""
    count = min(len(rows), _MOST_ROWS)
    while count + len({_owner(row) for row in rows[:count]}) > _MOST_ROWS:
        count -= 1
    rank = {road: rank for rank, road in enumerate(problem.goal.route)}
    badges: dict[Spot, Badge] = {}
    groups = []
    for kind, crew in sorted({_owner(row) for row in rows[:count]}):
        own = [row for row in rows[:count] if _owner(row) == (kind, crew)]
        if kind == "green":
            own.sort(key=lambda row: rank.get(row.road, len(rank)))
            group = Group("Signals", "hold green for this road alone", kind, _GREEN, [])
        else:
            colour = _CREW_COLOURS[max(crew - 1, 0) % len(_CREW_COLOURS)]
            group = Group(f"Crew {crew}" if crew else "Barriers", _start(problem, crew), kind, colour, [])
        for row in own:
            spot = Spot(problem.topology.road_index[row.road], kind)
            badge = badges.setdefault(spot, Badge(string.ascii_uppercase[len(badges)], group.colour))
            times = _getting_there(problem, row, first=row is own[0]) + _order(problem, row, advice)
            place = words.shortened(row.place, _LONGEST_PLACE)
            group.duties.append(Duty(badge.letter, place, _coordinates(problem, row), times))
        groups.append(group)
    return groups, badges


def _owner(row: TimetableRow) -> tuple[MeasureKind, int]:
    return row.kind, row.crew or 0


def _start(problem: Problem, crew: int) -> str:
    if not crew or problem.crews is None or not problem.crews.start:
        return ""
    return words.shortened(f"starts {Landmarks(problem).node_words(problem.crews.start[crew - 1])}", _LONGEST_START)


def _getting_there(problem: Problem, row: TimetableRow, first: bool) -> str:
    if row.crew is None or problem.crews is None:
        return ""
    if first and not problem.crews.start:
        return "Start here. "
    return f"Be there by {problem.aim.times.clock(max(0.0, row.up - problem.crews.setup))}. "


def _order(problem: Problem, row: TimetableRow, advice: Advice | None) -> str:
    """No measure outlasts the ambulance, and none that it relies on ends before it has come."""
    clock, is_green = problem.aim.times.clock, row.kind == "green"
    begin = f"{'Green' if is_green else 'Shut'} from {clock(row.up)}"
    by_the_clock = f"{begin} to {clock(row.down)}."
    if advice is None:
        return by_the_clock
    on_route = row.road in advice.passage
    due = advice.passage[row.road][is_green] if on_route else advice.arrives
    event = "has passed" if on_route else "has arrived"
    passage = " Let it through." * (on_route and not is_green)
    if row.up > due:
        return f"{begin}, only if the ambulance {event.replace('has', 'has not')} yet, and until it has.{passage}"
    if row.until == "ambulance" or row.down >= min(due, problem.mesh.interval_times[-1]):
        return f"{begin} until the ambulance {event}, at about {clock(due)}.{passage}"
    return by_the_clock + " If the ambulance comes, let it through." * bool(passage)


def _coordinates(problem: Problem, row: TimetableRow) -> str:
    """Degrees are written as a phone's map takes them."""
    if row.x is None or row.y is None or problem.map.units != "si":
        return ""
    if problem.map.coordinates == "lonlat":
        return f"{abs(row.y):.5f}°{'NS'[row.y < 0]} {abs(row.x):.5f}°{'EW'[row.x < 0]}"
    return f"x {row.x:z.7g}, y {row.y:z.7g}"
