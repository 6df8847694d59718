"""One result's report: first the sheet, then the figures and the page that shows them."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from tron_nlp.files.storage import stored_path, write_folder
from tron_nlp.files.text import PathLike
from tron_nlp.protocol.result import Result, as_result
from tron_nlp.protocol.score import costs_agree, score
from tron_nlp.report import words
from tron_nlp.report.html import render
from tron_nlp.report.map.frames import frames_of, stills_of
from tron_nlp.report.map.geojson import geojson_text
from tron_nlp.report.map.geometry import geometry_of
from tron_nlp.report.map.page_data import map_data
from tron_nlp.report.result.advice import advice_of
from tron_nlp.report.result.file_names import CAPTIONS, GEOJSON, PAGE, PLAN_MAP, SHEET
from tron_nlp.report.result.sheet import sheet_of
from tron_nlp.report.side_by_side import Starter, on_demand
from tron_nlp.sweep.simulation import simulate

Images = dict[str, bytes]

_EDITED = (
    "The control or the case has changed since the solve. This report scores them afresh; "
    "the history, result.json and timetable.csv are still those of the solve."
)


def write_report(result: Result, folder: PathLike) -> Path:
    """Write `report.html`, `sheet.html`, `figures/` and, for a map in degrees, `plan.geojson`.

    Args:
        result: What to report on.
        folder: Where to write; usually the result's own folder.

    Returns:
        The path of `report.html`.
    """
    write_sheet(as_result(result), folder, on_demand(load_painter))()
    return Path(folder, PAGE)


def load_painter() -> Callable[..., Images]:
    """Importing Matplotlib takes as long as drawing does, and the sheet does not wait for it."""
    from tron_nlp.report.result.images import images

    return images


def write_sheet(result: Result, folder: PathLike, paint: Starter[Images]) -> Callable[[], None]:
    """Start the painter, and write the sheet. The function that is returned writes the rest of the report."""
    problem = result.problem
    frames, geometry = frames_of(simulate(problem, result.control)), geometry_of(problem)
    if not costs_agree(result.route_cost, frames.run.route_cost, result.uncontrolled_cost):
        logging.getLogger("tron_nlp").warning("tron-nlp: %s", _EDITED)
        result = replace(result, **asdict(score(problem, result.control)), message=_EDITED)
    idle = simulate(problem) if result.control.any() else frames.run
    planned, unplanned = stills_of(frames, idle)
    stills = {"density": planned} | ({"density_no_barriers": unplanned} if result.control.any() else {})
    images = paint(result, frames, stills, geometry)

    sheet = sheet_of(result, advice_of(frames.run, idle) if problem.route else None, geometry)
    files = {SHEET: render("sheet.html", sheet=sheet), PLAN_MAP: render("plan_map.svg", plan_map=sheet.map)}
    write_folder(folder, files | ({GEOJSON: geojson_text(result)} if problem.map.coordinates == "lonlat" else {}))

    def captioned() -> list[tuple[bytes, str]]:
        """The page asks for these late, so that it is written while they are drawn."""
        return [(images()[name], caption) for name, caption in CAPTIONS.items() if name in images()]

    def write_the_rest() -> None:
        values = {"result": result, "problem": problem, "words": words, "laid_out": geometry.laid_out}
        values |= {"closures": result.timetable, "map": map_data(frames, geometry), "settings": _settings(result)}
        page = render("result.html", sheet=sheet, figures=captioned, replay=_replay(result, folder), **values)
        write_folder(folder, {PAGE: page, **images()})

    return write_the_rest


def _replay(result: Result, folder: PathLike) -> str:
    if not stored_path(folder, "replay.json").is_file():
        return ""
    from tron_nlp.report.result.replay_section import replay_html  # it loads all that runs SUMO

    return replay_html(result, folder)


def _settings(result: Result) -> dict[str, dict[str, str]]:
    problem, mesh = result.problem, result.problem.mesh
    sizes = {"roads": len(problem.roads), "cells": mesh.cells, "steps": mesh.steps, "time_step": mesh.time_step}
    numerics = {"cfl": problem.numerics.cfl, "control_interval": mesh.interval_length}
    goal = {key: value for key, value in asdict(problem.goal).items() if key != "route"}
    parts = {name: asdict(part) for name in ("crews", "uncertainty", "penalties") if (part := getattr(problem, name))}
    tables: dict[str, Mapping[str, Any]] = {
        "Case": {"model": problem.model} | goal | sizes | numerics | parts,
        "Method": {"method": result.method, **result.settings},
        "Run": {
            name: getattr(result, name)
            for name in ("objective", "lambda_norm", "best_iterate", "simulations", "gradients", "setup_seconds")
        },
        "Versions": result.versions,
    }
    return {title: dict(_rows(table)) for title, table in tables.items()}


def _rows(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _rows(value, "" if key == "options" else f"{prefix}{key}.")
        elif isinstance(value, list | tuple):
            yield prefix + key, ", ".join(map(_text, value)) or "not set"
        else:
            yield prefix + key, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "not set" if value is None else json.dumps(value) if isinstance(value, bool) else str(value)
