"""One result's figures, and the page that shows them."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from tron_nlp.files.storage import stored_path, write_folder
from tron_nlp.files.text import PathLike
from tron_nlp.protocol.result import Result
from tron_nlp.protocol.score import costs_agree, score
from tron_nlp.report import words
from tron_nlp.report.figures import cost_curves, heat_maps, network_maps
from tron_nlp.report.figures.animation import animation_bytes
from tron_nlp.report.figures.public import as_result
from tron_nlp.report.html import render
from tron_nlp.report.map.frames import Frames, frames_of, last_frame
from tron_nlp.report.map.geojson import geojson_text
from tron_nlp.report.map.geometry import Geometry, geometry_of
from tron_nlp.report.map.page_data import map_data
from tron_nlp.report.result.file_names import ANIMATION, CAPTIONS, GEOJSON, PAGE, PLAN_MAP, SHEET
from tron_nlp.report.result.sheet import sheet_of
from tron_nlp.report.side_by_side import shared_out
from tron_nlp.report.style import default_settings, quick_png
from tron_nlp.sweep.simulation import simulate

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
    problem = as_result(result).problem
    frames, geometry = frames_of(simulate(problem, result.control)), geometry_of(problem)
    if not costs_agree(result.route_cost, frames.run.route_cost, result.uncontrolled_cost):
        logging.getLogger("tron_nlp").warning("tron-nlp: %s", _EDITED)
        result = replace(result, **asdict(score(problem, result.control)), message=_EDITED)
    replay = ""
    if stored_path(folder, "replay.json").is_file():
        from tron_nlp.report.result.replay_section import replay_html  # it loads all that runs SUMO

        replay = replay_html(result, folder)
    with default_settings(), shared_out(_image_jobs(result, frames, geometry)) as outcomes:

        def images() -> dict[str, bytes]:
            return {name: image for outcome in outcomes() for name, image in outcome.items()}

        def captioned() -> list[tuple[bytes, str]]:
            """The page asks for these late, so that it is written while they are drawn."""
            return [(images()[name], caption) for name, caption in CAPTIONS.items() if name in images()]

        sheet, closures = sheet_of(result, geometry), result.timetable
        values = {"result": result, "problem": problem, "words": words, "laid_out": geometry.laid_out}
        values |= {"closures": closures, "map": map_data(frames, geometry), "settings": _settings(result)}
        files: dict[str, str | bytes] = {
            SHEET: render("sheet.html", sheet=sheet),
            PLAN_MAP: render("plan_map.svg", plan_map=sheet.map),
            PAGE: render("result.html", sheet=sheet, figures=captioned, replay=replay, **values),
            **images(),
        }
    if problem.map.coordinates == "lonlat":
        files[GEOJSON] = geojson_text(result)
    write_folder(folder, files)
    return Path(folder, PAGE)


def _image_jobs(result: Result, frames: Frames, geometry: Geometry) -> list[Callable[[], dict[str, bytes]]]:
    """For the figures that have something to show, the longest job first. Each gives images by their file names."""
    problem, has_barriers = result.problem, result.control.any()
    stills = {"density": last_frame(frames.run)}
    figures: dict[str, Callable[[], Figure]] = {"mean_density": partial(heat_maps.mean_density_figure, frames)}
    if has_barriers:
        stills["density_no_barriers"] = last_frame(simulate(problem))
        figures["control"] = partial(heat_maps.control_figure, frames.run)
    if problem.route:
        figures["space_time"] = partial(heat_maps.space_time_figure, frames)
    figures["network"] = partial(network_maps.network_figure, problem, geometry, result.control, zoom=False)
    if result.iterations:
        figures["costs"] = partial(cost_curves.costs_figure, result)
        figures["optimality"] = partial(cost_curves.optimality_figure, result)

    def density_maps() -> dict[str, bytes]:
        view = network_maps.DensityMap(problem, geometry, result.control, zoom=True)
        images = {f"figures/{name}.png": quick_png(view.show(still)) for name, still in stills.items()}
        return images | {ANIMATION: animation_bytes(view, frames)}

    def one_figure(name: str) -> dict[str, bytes]:
        return {f"figures/{name}.png": quick_png(figures[name]())}

    return [density_maps, *(partial(one_figure, name) for name in figures)]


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
