"""Control files: a `time` column and a column per road, or a timetable with a row per closure."""

import difflib
import logging
import re
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files.errors import InputError, located, shown, unknown
from tron_nlp.files.schema import Array, Indices
from tron_nlp.files.storage import write_file
from tron_nlp.files.table import (
    Row,
    Table,
    column_key,
    csv_text,
    has_header,
    is_remarks_title,
    is_total_title,
    parse_table,
)
from tron_nlp.files.text import PathLike, read_text
from tron_nlp.problem.ampl_solution import load_ampl_solution
from tron_nlp.problem.columns import GREEN_PREFIX
from tron_nlp.problem.control import as_control
from tron_nlp.problem.problem import Problem

_TIME_TOLERANCE = 1e-3  # of an interval: a time that a spreadsheet has rounded stays in its interval
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)")  # minutes and seconds, as on the dispatcher's sheet
_SLIP, _SLIP_IN_A_KNOWN_WORD = 0.6, 0.85  # difflib's likeness: "notes" is 0.6 like "north"
_TIMETABLE_COLUMNS = ("road", "road_id"), ("up_at", "up"), ("down_at", "down")


def road_finder(problem: Problem) -> Callable[[str], int]:
    """A function from an id as typed in a table to the road's index. Letter case is free where unambiguous."""
    exact = problem.topology.road_index
    folded = defaultdict(list)
    for road, index in exact.items():
        folded[road.casefold()].append(index)

    def find(road: str) -> int:
        if road in exact:
            return exact[road]
        matches = folded.get(road.casefold()) or folded.get(road.removesuffix(".0"), [])
        if len(matches) > 1:
            raise InputError(f"{shown(road)} could be any of several roads that differ in letter case")
        if not matches:
            raise unknown("road", road, exact)
        return matches[0]

    return find


def _column_finder(problem: Problem) -> Callable[[str, bool], int]:
    """A function from a road's id, and whether its green is meant, to the control's column."""
    find_road, green_of = road_finder(problem), problem.columns.green_of

    def find(title: str, green: bool) -> int:
        if title.lower().startswith(GREEN_PREFIX) and title not in problem.topology.road_index:
            title, green = title[len(GREEN_PREFIX) :].strip(), True
        road = find_road(title)
        if green and road not in green_of:
            cause = "it ends at no signal" if problem.signals.preempt else "the case has no [signals] preempt = true"
            raise InputError(f"road {shown(title)} cannot get a green: {cause}")
        return green_of[road] if green else road

    return find


def load_control(problem: Problem, path: PathLike) -> Array:
    """The control that a file gives. A change inside a control interval takes effect at the next one.

    Args:
        problem: The case whose roads the file names.
        path: A CSV file. Either it has a `time` column and a column for each road that is ever shut, and a row holds
            until the next; or it is a timetable, with the columns `road`, `up_at` and `down_at`. A green has the
            column `green:ROAD`, or in a timetable the `kind` green.
            Or the .sol file of an AMPL solver, for an exported case.
    """
    if str(path).lower().endswith(".sol"):
        return load_ampl_solution(problem, path)
    with located(path):
        return parse_control(problem, read_text(path))


def parse_control(problem: Problem, text: str) -> Array:
    if has_header(text, *_TIMETABLE_COLUMNS) and not has_header(text, "time", *_TIMETABLE_COLUMNS):
        return _from_timetable(problem, parse_table(text, *_TIMETABLE_COLUMNS, ids=problem.topology.road_index))
    if not has_header(text, "time"):
        raise InputError("found no header row with the columns 'time' and road ids, or 'road', 'up_at', 'down_at'")
    return _from_columns(problem, parse_table(text, "time"))


def _road_keys(problem: Problem) -> set[str]:
    return {column_key(road.id) for road in problem.roads}


def _from_timetable(problem: Problem, table: Table) -> Array:
    """A barrier with no time to come down stays to the horizon. Where two rows overlap, the stronger holds."""
    road_column, up_column, down_column = (table.column(*titles) or 0 for titles in _TIMETABLE_COLUMNS)
    control, find, horizon = np.zeros(problem.control_shape), _column_finder(problem), problem.goal.horizon

    def time(row: Row, column: int) -> float:
        clock = _CLOCK.fullmatch(row.cells[column]) if problem.map.units == "si" else None
        return 60 * int(clock[1]) + int(clock[2]) if clock else table.number(row, column)

    def choice(row: Row, title: str, usual: str, other: str) -> bool:
        """Whether the row has the other word."""
        column = table.column(title)
        word = usual if column is None else row.cells[column].lower() or usual
        if word not in (usual, other):
            raise unknown(title, word, (usual, other))
        return word == other

    moved = []
    for row in table.rows:
        up, down = time(row, up_column), time(row, down_column) if row.cells[down_column] else np.inf
        column = table.column("strength")
        strength = table.number(row, column) if column is not None and row.cells[column] else 1.0
        with located(f"line {row.line}"):
            road = find(row.cells[road_column], choice(row, "kind", "barrier", "green"))
            if choice(row, "until", "time", "ambulance") and problem.columns[road].kind == "green":
                if problem.columns[road].road not in problem.route:
                    raise InputError("only a green on the route can last until the ambulance has passed")
                down = np.inf  # the model ends it
            if not problem.controlled[road]:
                raise InputError(f"road {shown(problem.roads[road].id)} has controlled = false")
            if not 0 <= up < horizon:
                raise InputError(f"up_at, {up:g}, must be at least 0 and before the horizon, {horizon:g}")
            if down <= up:
                raise InputError(f"down_at, {down:g}, must be after up_at, {up:g}")
            if not 0 <= strength <= 1:
                raise InputError(f"strength must lie in [0, 1], not {strength:g}")
        first, last = _interval_from(problem, [up, down])
        control[first:last, road] = np.maximum(control[first:last, road], strength)
        given, taken = np.minimum([up, down], horizon), problem.mesh.interval_times[[first, last]]
        if np.abs(given - taken).max() > _TIME_TOLERANCE * problem.mesh.interval_length:
            moved.append(f"line {row.line} counts as from {taken[0]:g} to {taken[1]:g}")
    if moved:
        more = f", and {len(moved) - 1} more likewise" if len(moved) > 1 else ""
        logging.getLogger("tron_nlp").warning(
            "tron-nlp: this case's barriers switch every %g, so %s%s", problem.mesh.interval_length, moved[0], more
        )
    return control


def _from_columns(problem: Problem, table: Table) -> Array:
    if not table.rows:
        raise InputError("there are no rows below the header")
    time_column = table.column("time") or 0
    starts = _first_intervals(problem, table, time_column)
    # The row in force in each interval; 0 stands for the time before the first row.
    in_force = np.searchsorted(starts, np.arange(problem.mesh.intervals), side="right")
    control = np.zeros(problem.control_shape)
    find, seen = _column_finder(problem), set()
    for column, title in enumerate(table.header):
        if column == time_column:
            continue
        try:
            road = find(title, False)
        except InputError:
            if _is_no_road(problem, table, column):
                continue
            raise
        if road in seen:
            raise InputError(f"road {shown(title)} has two columns")
        seen.add(road)
        control[:, road] = np.array([0.0, *_values(problem, table, column, road)])[in_force]
    return control


def _is_no_road(problem: Problem, table: Table, column: int) -> bool:
    """Whether a column holds remarks or totals. A title that is close to a road's id is taken for a slip."""
    title = table.header[column]
    if not (table.holds_words(column) or is_total_title(title)):
        return False
    likeness = _SLIP_IN_A_KNOWN_WORD if is_remarks_title(title) or is_total_title(title) else _SLIP
    return not difflib.get_close_matches(column_key(title)[:200], _road_keys(problem), n=1, cutoff=likeness)


def _interval_from(problem: Problem, times: ArrayLike) -> Indices:
    """The first interval that starts at each time or after it."""
    clipped = np.minimum(times, problem.goal.horizon)
    return np.asarray(np.ceil(clipped / problem.mesh.interval_length - _TIME_TOLERANCE), dtype=np.int64)


def _first_intervals(problem: Problem, table: Table, column: int) -> Indices:
    times = [table.number(row, column) for row in table.rows]
    for row, time, before in zip(table.rows, times, [-np.inf, *times], strict=False):
        if time < 0 or time <= before:
            raise InputError(f"line {row.line}: time {time:g} must be at least 0 and after the row above")
    if times[0] >= problem.goal.horizon:
        raise InputError(f"the first time, {times[0]:g}, is not before the horizon, {problem.goal.horizon:g}")
    return _interval_from(problem, times)


def _values(problem: Problem, table: Table, column: int, road: int) -> list[float]:
    values = [table.number(row, column) for row in table.rows]
    for row, value in zip(table.rows, values, strict=True):
        if not 0 <= value <= problem.controlled[road]:
            cause = "has controlled = false" if 0 <= value <= 1 else "must have a control in [0, 1]"
            raise InputError(f"line {row.line}: road {shown(table.header[column])} {cause}, but has {value:g}")
    return values


def control_text(problem: Problem, control: Array) -> str:
    """A control file with a row for each control interval."""
    times = problem.mesh.interval_times.tolist()
    rows = ([time, *row.tolist()] for time, row in zip(times, control, strict=False))
    return csv_text(["time", *(problem.columns[index].title for index in range(len(problem.columns)))], rows)


def save_control(problem: Problem, control: ArrayLike, path: PathLike) -> None:
    """Write a control file.

    Args:
        problem: The case that the control is for.
        control: Values from 0 (open) to 1 (shut), by control interval and road; or one row, or one number.
        path: Where to write. Any file there is replaced.
    """
    write_file(path, control_text(problem, as_control(problem, control)))
