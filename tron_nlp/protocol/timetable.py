"""A result's timetable: each barrier and green with its crew, its place and what ends it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal

from tron_nlp.files.schema import Array
from tron_nlp.files.table import csv_text
from tron_nlp.problem.control import Closure, timetable
from tron_nlp.problem.crews import assign_crews
from tron_nlp.problem.places import Landmarks
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.simulation import simulate


@dataclass(frozen=True)
class TimetableRow(Closure):
    crew: int | None  # from 1. None for a green, without crews, or if they cannot drive the timetable
    place: str
    x: float | None  # of the barrier or the signal, in the case's coordinates
    y: float | None
    source_id: str  # the map's own id of the link at whose start, or for a green at whose end, it is; else the road's
    until: Literal["time", "ambulance"] = "time"  # with "ambulance", `down` is a forecast


_FIELDS = [*(field.name for field in fields(TimetableRow) if field.name not in ("kind", "until")), "kind", "until"]
COLUMNS = [{"up": "up_at", "down": "down_at"}.get(name, name) for name in _FIELDS]


def timetable_rows(problem: Problem, control: Array) -> list[TimetableRow]:
    closures, marks, rows = timetable(problem, control), Landmarks(problem), []
    barriers = [closure for closure in closures if closure.kind == "barrier"]
    crews = dict(zip(barriers, (assign_crews(problem, barriers) if problem.crews else None) or (), strict=False))
    for closure in closures:
        road = problem.roads[problem.topology.road_index[closure.road]]
        links = road.source_ids or (road.id,)
        if closure.kind == "green":
            place, point, link = marks.signal_words(road), marks.end_point(road), links[-1]
        else:
            place, point, link = marks.words(road), marks.point(road), links[0]
        x, y = point or (None, None)
        rows.append(TimetableRow(**asdict(closure), crew=crews.get(closure), place=place, x=x, y=y, source_id=link))
    trip = simulate(problem, control).trip if rows and problem.aim.follows_ambulance else None
    return _ended_by_the_ambulance(problem, rows, trip.leaves) if trip else rows


def _ended_by_the_ambulance(problem: Problem, rows: list[TimetableRow], leaves: Sequence[float]) -> list[TimetableRow]:
    """A measure on the route that still stands when the ambulance is due waits for it, however late that is."""
    step, goal, ended = problem.mesh.interval_length, problem.goal, []
    passage = dict(zip(goal.route, zip([goal.depart, *leaves], leaves, strict=False), strict=True))
    for row in rows:
        if row.road in passage:
            enters, left = passage[row.road]
            if row.kind == "green" and row.down >= min(left, problem.mesh.interval_times[-1]):
                row = replace(row, until="ambulance", down=round(max(left, row.up + step), 1))
            elif row.kind == "barrier" and row.up < enters <= row.down <= left + step:
                row = replace(row, until="ambulance")
        ended.append(row)
    return ended


def row_columns(row: TimetableRow) -> dict[str, Any]:
    return {title: getattr(row, name) for title, name in zip(COLUMNS, _FIELDS, strict=True)}


def timetable_text(rows: Sequence[TimetableRow]) -> str:
    return csv_text(COLUMNS, (list(row_columns(row).values()) for row in rows))
