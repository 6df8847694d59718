"""A result's timetable: each closure with its crew and its place."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, fields

from tron_nlp.files.schema import Array
from tron_nlp.files.table import csv_text
from tron_nlp.problem.control import Closure, timetable
from tron_nlp.problem.crews import assign_crews
from tron_nlp.problem.places import Landmarks
from tron_nlp.problem.problem import Problem


@dataclass(frozen=True)
class TimetableRow(Closure):
    crew: int | None  # from 1. None without crews, or if they cannot drive the timetable
    place: str
    x: float | None  # of the barrier, in the case's coordinates
    y: float | None
    source_id: str  # the map's own id of the link at whose start it stands; without `source_ids`, the road's


COLUMNS = [{"up": "up_at", "down": "down_at"}.get(field.name, field.name) for field in fields(TimetableRow)]


def timetable_rows(problem: Problem, control: Array) -> list[TimetableRow]:
    closures, marks, rows = timetable(problem, control), Landmarks(problem), []
    crews = assign_crews(problem, closures) if problem.crews else None
    for index, closure in enumerate(closures):
        road = problem.roads[problem.topology.road_index[closure.road]]
        x, y = marks.point(road) or (None, None)
        crew, source_id = crews[index] if crews else None, next(iter(road.source_ids), road.id)
        rows.append(TimetableRow(**asdict(closure), crew=crew, place=marks.words(road), x=x, y=y, source_id=source_id))
    return rows


def timetable_text(rows: Sequence[TimetableRow]) -> str:
    return csv_text(COLUMNS, map(astuple, rows))
