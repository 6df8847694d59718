"""The dispatcher's sheet: when the route is clear, how sure that is, and where each crew must be and when."""

import string
from dataclasses import dataclass

from tron_nlp.problem.places import Landmarks
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.result import Result
from tron_nlp.protocol.timetable import TimetableRow
from tron_nlp.report import words
from tron_nlp.report.map.geometry import Geometry
from tron_nlp.report.map.plan_map import Badge, PlanMap, plan_map

# What fits one printed page, of A4 or Letter, with the longest texts. A crew's heading counts as a row.
_MOST_ROWS, _LONGEST_PLACE, _LONGEST_TITLE = 22, 90, 60
# Dark enough for white letters, and unlike the route's blue.
_CREW_COLOURS = ("#c2410c", "#00775a", "#8e3b8f", "#8a6100", "#be185d", "#334155")
_FRACTIONAL = "This control shuts roads only in part, which no barrier can. The figures are not those of this sheet."


@dataclass(frozen=True)
class Duty:
    letter: str
    place: str
    times: str


@dataclass(frozen=True)
class Group:
    """One crew's closures, or all of them where the case has no crews."""

    title: str
    note: str
    colour: str
    duties: list[Duty]


@dataclass(frozen=True)
class Sheet:
    title: str
    verdict: str
    clears: bool
    details: list[str]
    warnings: list[str]
    groups: list[Group]
    left_out: str
    map: PlanMap
    key: str


def sheet_of(result: Result, geometry: Geometry) -> Sheet:
    problem, every_row = result.problem, result.timetable
    rows = _those_that_fit(every_row)
    badges: dict[int, Badge] = {}
    groups = []
    for crew in sorted({row.crew or 0 for row in rows}):
        colour = _CREW_COLOURS[max(crew - 1, 0) % len(_CREW_COLOURS)]
        duties: list[Duty] = []
        for row in (row for row in rows if (row.crew or 0) == crew):
            road = problem.topology.road_index[row.road]
            badge = badges.setdefault(road, Badge(string.ascii_uppercase[len(badges)], colour))
            duties.append(
                Duty(badge.letter, words.shortened(row.place, _LONGEST_PLACE), _times(problem, row, first=not duties))
            )
        groups.append(Group(f"Crew {crew}" if crew else "Barriers", _start(problem, crew), colour, duties))
    verdict, outcome = problem.aim.outcome(words.achieved(result))
    later = len(every_row) - len(rows)
    return Sheet(
        title=words.shortened(problem.name, _LONGEST_TITLE),
        verdict=verdict if problem.route else "There is no route to clear",
        clears=result.clear_time is not None or not problem.route,
        details=_details(result, outcome) if problem.route else [],
        warnings=words.warnings(result) or [_FRACTIONAL] * words.is_fractional(result),
        groups=groups,
        left_out=f"The sheet ends here: timetable.csv has {words.counted(later, 'later closure')}." if later else "",
        map=plan_map(problem, geometry, badges),
        key=_key(problem, geometry),
    )


def _those_that_fit(rows: list[TimetableRow]) -> list[TimetableRow]:
    count = min(len(rows), _MOST_ROWS)
    while count + len({row.crew for row in rows[:count]}) > _MOST_ROWS:
        count -= 1
    return rows[:count]


def _details(result: Result, outcome: str) -> list[str]:
    problem, clock = result.problem, result.problem.aim.times.clock
    if result.ambulance_time is not None:
        drive, sets_out = words.ambulance_text(result), clock(problem.aim.departure(result.clear_time))
        outcome += f" An ambulance that sets out at {sets_out} drives it in {drive}."
        if problem.aim.departure(result.clear_time) < problem.goal.horizon and result.timetable:
            outcome += " Once it has passed, the barriers may come down."
    if result.reliability is None:
        sure = "How sure: not tested. The times hold only if the case's traffic is right."
    else:
        sure = f"How sure: {words.percent(result.reliability)}, {words.reliability_detail(result)}."
        if result.likely_clear_time is not None:
            sure += f" In nine of ten it is clear after {clock(result.likely_clear_time)}."
        elif result.clear_time is not None:
            sure += " In more than one of ten it does not clear at all."
    return [text for text in (outcome.strip(), sure) if text]


def _times(problem: Problem, row: TimetableRow, first: bool) -> str:
    clock = problem.aim.times.clock
    shut = f"from {clock(row.up)} to {clock(row.down)}"
    if row.crew is None or problem.crews is None:
        return f"Shut {shut}"
    if first and not problem.crews.start:
        return f"Start here. Shut {shut}"
    return f"Be there by {clock(max(0.0, row.up - problem.crews.setup))}. Shut {shut}"


def _start(problem: Problem, crew: int) -> str:
    if not crew or problem.crews is None or not problem.crews.start:
        return ""
    return words.shortened(f"starts {Landmarks(problem).node_words(problem.crews.start[crew - 1])}", _LONGEST_TITLE)


def _key(problem: Problem, geometry: Geometry) -> str:
    times = "Times are minutes and seconds from the start. " if problem.map.units == "si" else ""
    route = "The route runs from the ring to the black dot. " if problem.route else ""
    sketch = " The map is a sketch." if geometry.laid_out else ""
    return f"{times}{route}A barrier stops traffic from entering its road.{sketch}"
