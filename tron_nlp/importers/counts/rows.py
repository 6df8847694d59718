"""The rows of a table of counts, as series: all the counts of one site and movement, each with its period."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.table import Row, Table, column_key, has_header, is_total_title, parse_table
from tron_nlp.importers.counts import titles
from tron_nlp.importers.counts.clock import Clock, When
from tron_nlp.importers.counts.titles import Movement, Values, movement_in
from tron_nlp.importers.formats.tables import amount, as_id, cell
from tron_nlp.importers.graph.geometry import parse_wkt
from tron_nlp.importers.graph.streets import HOUR, Notes
from tron_nlp.importers.places.coordinates import as_point
from tron_nlp.problem.network import Point

_BOTH_WAYS = {"", "both", "all", "total", "combined", "c", "two_way", "2_way", "both_ways", "both_directions", "j"}
_BOTH_WAYS |= {f"{a}{b}{sign}{c}{b}" for a, c in ("ns", "sn", "ew", "we") for b in ("", "b") for sign in "/+_"}
_NO_VALUE = ("", "*", "-", "–")


class Site(NamedTuple):
    """What a row says of its place. `start` and `end` cross `street`; without that, they are the roads of a turn."""

    id: str = ""
    road: str = ""
    street: str = ""
    start: str = ""
    end: str = ""
    place: str = ""
    point: Point | None = None
    movement: Movement = Movement()


class Bin(NamedTuple):
    start: float | None  # seconds from midnight
    length: float
    rate: float  # vehicles a second


@dataclass
class Series:
    line: int
    counts: dict[When, float] = field(default_factory=lambda: defaultdict(float))
    bins: list[Bin] = field(default_factory=list)


def read_series(text: str, ids: Container[str], notes: Notes) -> dict[Site, Series]:
    """`ids` are the map's own."""
    if not has_header(text, titles.WHERE, titles.VALUE_TITLES):
        raise InputError(
            "found no header row with a place and a count; "
            "title the columns as road, or street, from and to, or latitude and longitude; and vehicles_per_hour"
        )
    plain = parse_table(text, titles.WHERE, titles.VALUE_TITLES, ids=ids)
    table = plain.taking_units(lambda column, unit: titles.titled(plain.header[column], unit))
    clock, columns = Clock(table), titles.value_columns(table)
    sites, found, seen = _Sites(table, clock.taken, ids), dict[Site, Series](), set[object]()
    parts = [table.column(*names) for names in (titles.LANE, titles.CLASS)]
    for row in _motor_rows(table):
        if not (filled := [one for one in columns if cell(row, one.column) not in _NO_VALUE]):
            notes.count("Rows of measured counts with no value")
            continue
        when = clock.when(row)
        for values in filled:
            site = sites.of(row, values.movement)
            own = When(when.day, *values.span) if values.span else when
            if (key := (site, own, values.column, *(cell(row, part) for part in parts))) in seen:
                what = f"road {shown(site.road)}" if site.road else "this place and direction"
                raise InputError(f"line {row.line}: {what} is listed twice{' for one time' * (own != When())}")
            seen.add(key)
            found.setdefault(site, Series(row.line)).counts[own] += _vehicles(table, row, values.column)
    if not found:
        raise InputError("it holds no counts")
    step = _step(found.values())
    per = columns[0].per or _unstated_period(table, clock, columns[0], found, step, notes)
    for series in found.values():
        series.bins = [_bin(when, count, per, step) for when, count in series.counts.items()]
    return found


def _vehicles(table: Table, row: Row, column: int) -> float:
    """Vehicles are whole, so between semicolons the point in 1.250 sets thousands apart."""
    number = amount(table, row, column)
    is_grouped = table.delimiter == ";" and number < 10 and re.fullmatch(r"[1-9]\.\d{3}", row.cells[column])
    return 1000 * number if is_grouped else number


def _motor_rows(table: Table) -> list[Row]:
    """Where a row for all classes stands among those of each, it alone counts."""
    kind = table.column(*titles.CLASS)
    rows = [row for row in table.rows if not titles.NOT_MOTOR.fullmatch(column_key(cell(row, kind)))]
    rows = [
        row for row in rows if not is_total_title(next(filter(None, row.cells), "")) or row.cells[0] == cell(row, kind)
    ]
    return [row for row in rows if titles.ALL_CLASSES.fullmatch(column_key(cell(row, kind)))] or rows


def _step(found: Iterable[Series]) -> float | None:
    """The period of rows that give one time each: the step from one to the next, if it is even and at most an hour."""
    steps = set()
    for series in found:
        by_day = defaultdict(set)
        for when in series.counts:
            if (time := when.end if when.start is None else when.start) is not None:
                by_day[when.day].add(time)
        steps |= {later - time for times in by_day.values() for time, later in pairwise(sorted(times))}
    step = min(steps, default=0.0)
    return step if 0 < step <= HOUR and not any(other % step for other in steps) else None


def _length(when: When, step: float | None) -> float | None:
    if when.start is not None and when.end is not None:
        return when.end - when.start
    return when.length or (None if when.start is None and when.end is None else step)


def _unstated_period(
    table: Table, clock: Clock, values: Values, found: Mapping[Site, Series], step: float | None, notes: Notes
) -> float | None:
    """None where every row has its own. A bare list of road ids and counts is the program's own, hourly, format."""
    if all(_length(when, step) for series in found.values() for when in series.counts):
        return None
    title = shown(table.header[values.column])
    is_timeless = not clock.unread and all(list(series.counts) == [When()] for series in found.values())
    if is_timeless and all(site.road for site in found):
        notes.say(
            f"Warning: the column {title} names no period, and was read as vehicles an hour. "
            "Title it as vehicles_per_hour or vehicles_per_15_min."
        )
        return HOUR
    unread = "".join(f" (the column {shown(table.header[column])} was not understood)" for column in clock.unread[:1])
    raise InputError(
        f"nothing says for what period {title} was counted{unread}; give each row a start and an end, as 08:00 and "
        "08:15, or a column minutes; or title it as vehicles_per_hour or vehicles_per_15_min"
    )


def _bin(when: When, count: float, per: float | None, step: float | None) -> Bin:
    length = _length(when, step) or per or HOUR
    start = when.end - length if when.start is None and when.end is not None else when.start
    return Bin(start, length, count / (per or length))


class _Sites:
    """Finds the columns of places. A column of ids counts if it is the only one, or if the map has them all."""

    def __init__(self, table: Table, times: Container[int | None], ids: Container[str]) -> None:
        def column(names: tuple[str, ...]) -> int | None:
            return next((n for name in names if (n := table.column(name)) is not None and n not in times), None)

        self._table, self._ids, self._known = table, ids, dict[tuple[str, ...], Site]()
        self._road, self._street = column(titles.ROAD), column(titles.STREET)
        self._start, self._end, self._cross, self._place = map(
            column, (titles.FROM, titles.TO, titles.CROSS, titles.PLACE)
        )
        self._x, self._y, self._point, self._id = map(column, (titles.X, titles.Y, titles.POINT, titles.SITE))
        self._moves = [column(names) for names in (titles.DIRECTION, titles.APPROACH, titles.TURN)]
        others = {self._street, self._start, self._cross, self._place, self._x, self._point, *self._moves}
        if others <= {None, self._road} or all(
            self._as_road(row) in ids for row in table.rows if cell(row, self._road)
        ):
            self._street = None if self._street == self._road else self._street
        else:
            self._road = None
        self._used = [n for n in {*others, self._road, self._end, self._y, self._id} if n is not None]

    def _as_road(self, row: Row) -> str:
        return text if (text := cell(row, self._road)) in self._ids else as_id(text)

    def of(self, row: Row, titled: Movement) -> Site:
        if (key := tuple(row.cells[n] for n in self._used)) not in self._known:
            self._known[key] = self._read(row)
        site = self._known[key]
        return site._replace(movement=_merged([titled, site.movement]))

    def _read(self, row: Row) -> Site:
        street, place = cell(row, self._street), cell(row, self._place)
        if street and (cross := cell(row, self._cross)):
            place = f"{street} & {cross}"
        ends = cell(row, self._start), cell(row, self._end)
        site = Site(cell(row, self._id), self._as_road(row), street, *ends, place, self._point_of(row))
        if not any(site[1:-1]):
            raise InputError(f"line {row.line}: the place of the count is missing")
        return site._replace(movement=_merged([self._movement(row, column) for column in self._moves]))

    def _point_of(self, row: Row) -> Point | None:
        if self._x is not None and self._y is not None and cell(row, self._x) and cell(row, self._y):
            return self._table.number(row, self._x), self._table.number(row, self._y)
        text = cell(row, self._point) or cell(row, self._place)
        if line := parse_wkt(text):
            (x, y), (other_x, other_y) = line[(len(line) - 1) // 2], line[len(line) // 2]
            return (x + other_x) / 2, (y + other_y) / 2
        return as_point(text.upper().removeprefix("POINT"))

    def _movement(self, row: Row, column: int | None) -> Movement:
        if column is None or column_key(text := cell(row, column)) in _BOTH_WAYS:
            return Movement()
        if column_key(self._table.header[column]) in ("heading", "bearing") and text[0].isdecimal():
            return Movement(amount(self._table, row, column))
        is_turn = column == self._moves[2] and text.lower() == "s"  # straight on, and not south
        if not (found := movement_in("t" if is_turn else text, names_an_arm=column == self._moves[1])):
            raise InputError(
                f"line {row.line}, column {shown(self._table.header[column])}: "
                f"expected a direction as N, EB or both, or a turn as left or NBL, not {shown(text)}"
            )
        return found


def _merged(movements: Iterable[Movement]) -> Movement:
    return Movement(*(next((one for one in said if one is not None), None) for said in zip(*movements, strict=True)))
