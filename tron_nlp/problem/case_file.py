"""Case files: a Problem as TOML, and the bundled cases."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, located, shown, unknown
from tron_nlp.files.schema import check_format, file_keys, from_table, match_keys, to_table
from tron_nlp.files.storage import write_file
from tron_nlp.files.text import PathLike, read_toml
from tron_nlp.problem.network import Junction, Road, Turn
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.sections import Goal

FORMAT = 3
_MAP_SUFFIXES = (".osm", ".xml", ".graphml", ".tntp")

# The keys that each format added. A case is written in the first that has all its keys, so that most releases open it.
_ADDED_KEYS = {
    2: {"model", "aim", "hold", "crews", "uncertainty", "scenario", "at", "seeds", "source_ids", "lanes"},
    3: {
        "depart",
        "delay_price",
        "ambulance_speed",
        "signals",
        "flux",
        "driving_side",
        "traffic",
        "origin",
        "destination",
    },
}
_SECTIONS = ("goal", "signals", "crews", "uncertainty", "penalties", "numerics", "map")
_SHARED_ROAD_KEYS = ("length", "max_speed", "max_density", "cells", "initial_density", "controlled")


def _bundled_folder() -> Path:
    """`cases/` lies inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / "cases" if (package / "cases").is_dir() else package.parent / "cases"


def case_names() -> list[str]:
    """The names of the bundled cases."""
    return sorted(path.stem for path in _bundled_folder().glob("*.toml"))


def load_case(case: PathLike) -> Problem:
    """Read a case.

    Args:
        case: A bundled case's name, or the path of a case file.
    """
    path = Path(case)
    if isinstance(case, str) and not os.path.isfile(path):
        if (name := case.strip().lower()) in case_names():
            path = _bundled_folder() / f"{name}.toml"
        elif not path.suffix and len(path.parts) < 2 and not os.path.exists(path):
            raise unknown("case", case, case_names())
    with located(path):
        if path.suffix.lower() in _MAP_SUFFIXES:
            raise InputError("this is a map, not a case; make a case from it with `tron-nlp import`")
        return case_from_table(read_toml(path), default_name=path.stem)


def case_from_table(table: Mapping[str, Any], default_name: str = "unnamed") -> Problem:
    """A problem from the tables of a case file."""
    # The format comes first: a newer one may have keys that this release does not know.
    check_format(next((value for key, value in table.items() if key.lower() == "format"), FORMAT), FORMAT)
    values = {"name": default_name} | match_keys(table, ["format", "defaults", *file_keys(Problem)])
    values.pop("format", None)
    with located("defaults"):
        defaults = match_keys(values.pop("defaults", {}), file_keys(Road))
    if "roads" in values:
        values["roads"] = _build_each(Road, "road", "id", values["roads"], defaults)
    values["junctions"] = _build_each(Junction, "junction", "node", values.get("junctions", []), {})
    problem = from_table(Problem, values)
    if problem.crews and (limit := from_table(Goal, values["goal"]).max_barriers) not in (None, problem.crews.count):
        raise InputError(f"[crews] stands in place of max_barriers; remove max_barriers = {limit} from [goal]")
    return problem


def _build_each(cls: type, kind: str, label: str, tables: Any, defaults: dict[str, Any]) -> list[Any]:
    if not isinstance(tables, list):
        raise InputError(f"write each {kind} under its own [[{kind}s]]")
    limits.ROADS.check(len(tables))
    built: list[Any] = []
    for number, table in enumerate(tables, 1):
        named = isinstance(table, dict) and label in table
        with located(f"{kind} {shown(table[label])}" if named else f"{kind} number {number}"):
            built.append(from_table(cls, defaults | match_keys(table, file_keys(cls))))
    return built


def save_case(problem: Problem, path: PathLike) -> None:
    """Write a case file that loads as an equal problem.

    Args:
        problem: The case.
        path: Where to write. Any file there is replaced.
    """
    write_file(path, case_text(problem))


def case_text(problem: Problem) -> str:
    """The problem as TOML, with one line for each key."""
    top = to_table(problem)
    roads = [to_table(road) for road in problem.roads]
    defaults = {key: Counter(road[key] for road in roads).most_common(1)[0][0] for key in _SHARED_ROAD_KEYS}
    sections = {key: to_table(top[key]) for key in _SECTIONS if key in top}
    if problem.goal.aim == "horizon" and not problem.goal.hold:
        del sections["goal"]["aim"], sections["goal"]["hold"]
    if not problem.aim.follows_ambulance and (problem.goal.depart, problem.goal.delay_price) == (0, 1):
        del sections["goal"]["depart"], sections["goal"]["delay_price"]
    if problem.goal.ambulance_speed == 1:
        del sections["goal"]["ambulance_speed"]
    if not problem.signals.preempt:
        del sections["signals"]
    if problem.map.driving_side == "right" and "map" in sections:
        del sections["map"]["driving_side"]
    if problem.crews:
        del sections["goal"]["max_barriers"]
    if problem.model == "paper":
        del top["model"]
    head = {key: top[key] for key in ("name", "description", "model", "flux") if key in top}
    keys = set(head).union(sections, *sections.values(), *roads)
    needed = max((number for number, added in _ADDED_KEYS.items() if keys & added), default=1)
    blocks = [_lines({"format": needed} | head)]
    blocks += [f"[{key}]\n{_lines(table)}" for key, table in sections.items()]
    blocks += [f"[solvers.{_key(name)}]\n{_lines(options)}" for name, options in problem.solvers.items()]
    blocks.append(f"[defaults]\n{_lines(defaults)}")
    for road in roads:
        blocks.append("[[roads]]\n" + _lines({k: v for k, v in road.items() if defaults.get(k) != v}))
    blocks += [f"[[junctions]]\n{_lines(to_table(junction))}" for junction in problem.junctions]
    if problem.positions:
        blocks.append(f"[positions]\n{_lines(problem.positions)}")
    return "\n".join(blocks)


# TOML libraries spread a list over one line per number, which makes a town's shapes and turns uneditable.


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{_key(key)} = {_inline(value)}\n" for key, value in table.items() if value is not None)


@lru_cache(maxsize=4096)
def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)


def _inline(value: Any) -> str:
    if isinstance(value, (float, int)):
        return str(value).lower()
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, (tuple, list)):
        return "[" + ", ".join(map(_inline, value)).replace(", \n", ",\n") + "]"
    if isinstance(value, Turn):
        return "\n  " + _inline(to_table(value))
    if isinstance(value, (dict, Mapping)):
        return "{ " + ", ".join([f"{_key(key)} = {_inline(entry)}" for key, entry in value.items()]) + " }"
    return _inline(value.tolist()) if hasattr(value, "tolist") else _quoted(str(value))


@lru_cache(maxsize=4096)  # an id comes up again and again
def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[\x00-\x1f\x7f]", lambda match: f"\\u{ord(match[0]):04x}", escaped) + '"'
