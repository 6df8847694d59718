"""Whether what a stored result says to a dispatcher is true of its control."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

from tron_nlp.files.errors import InputError, located
from tron_nlp.files.schema import Array
from tron_nlp.files.storage import stored_path
from tron_nlp.files.table import read_table
from tron_nlp.files.text import PathLike
from tron_nlp.problem.control import UP, Closure
from tron_nlp.problem.control_file import load_control, road_finder
from tron_nlp.problem.crews import assign_crews
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.result import Result
from tron_nlp.protocol.score import score
from tron_nlp.protocol.timetable import timetable_rows

_TOLERANCE = 1e-6  # for the rounding of another machine


def dispatch_fault(result: Result, folder: PathLike) -> str:
    """The first thing that does not hold, or "". Figures that the result's release did not give are passed over."""
    fresh = score(result.problem, result.control)
    figures = "ambulance_time", "uncontrolled_ambulance_time", "delay", "reliability", "likely_clear_time"
    stated = [name for name in figures if getattr(result, name) is not None]
    for name in ("clear_time", "drivable", *stated):
        said, found = getattr(result, name), getattr(fresh, name)
        if said != found and (None in (said, found) or not math.isclose(said, found, rel_tol=_TOLERANCE, abs_tol=1e-9)):
            return f"the control gives another {name}"
    most = fresh.lower_bound or 0
    if result.method == "exact":  # its proof is not repeated here
        most = result.problem.aim.value(fresh.route_cost, fresh.clear_time, fresh.uncontrolled_cost)
    if (result.lower_bound or 0) > most * (1 + _TOLERANCE):
        return "the lower bound is higher than can be proved"
    if not result.drivable:
        return ""
    try:
        with located(path := stored_path(folder, "timetable.csv")):
            _check_crews(result.problem, path)
    except InputError as error:
        return str(error)
    return ""


def timetable_note(result: Result, folder: PathLike) -> str:
    """A sentence if the folder's timetable is no longer that of its control; else ""."""
    if not (path := stored_path(folder, "timetable.csv")).is_file():
        return ""
    with suppress(InputError):
        written = (load_control(result.problem, path) > 0).astype(float)
        if _orders(result.problem, written) == _orders(result.problem, (result.control > UP).astype(float)):
            return ""
    case = stored_path(folder, "case.toml")
    return (
        f"{path} has been edited, but the plan here is that of control.csv. "
        f"To use the edit: tron-nlp simulate {case} --control {path} --out NEW"
    )


def _orders(problem: Problem, control: Array) -> set[tuple[str, str, float, float | None]]:
    rows = timetable_rows(problem, control)
    return {(row.kind, row.road, row.up, row.down if row.until == "time" else None) for row in rows}


def _check_crews(problem: Problem, path: PathLike) -> None:
    """Each crew by itself must be able to drive the rows that name it."""
    crews, find = problem.crews, road_finder(problem)
    assert crews is not None
    titles = "road", "up_at", "down_at", "crew"
    table = read_table(path, *titles, ids=problem.topology.road_index)
    road, up, down, crew = (table.column(title) or 0 for title in titles)
    duties = defaultdict(list)
    kind = table.column("kind")
    for row in table.rows:
        if kind is not None and row.cells[kind].lower() == "green":
            continue
        times = table.number(row, up), table.number(row, down)
        if not times[0] < times[1]:
            raise InputError(f"line {row.line}: down_at must be after up_at")
        duties[table.number(row, crew)].append(Closure(problem.roads[find(row.cells[road])].id, "", *times, 1.0))
    for number, closures in duties.items():
        if number not in range(1, crews.count + 1):
            raise InputError(f"there is no crew {number:g}")
        alone = replace(crews, count=1, start=crews.start[int(number) - 1 : int(number)])
        if assign_crews(replace(problem, crews=alone), closures) is None:
            raise InputError(f"crew {number:g} cannot be at all its barriers in time")
