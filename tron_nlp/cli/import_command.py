"""`tron-nlp import`: from a map file to a case file."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tron_nlp.cli.console import Progress, complain, say
from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.schema import checked, from_table
from tron_nlp.problem.network import Model
from tron_nlp.problem.sections import Uncertainty

if TYPE_CHECKING:
    from tron_nlp.importers import Imported

_LARGE_FILE = 10 * 2**20


def _option(metavar: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, **more)


def _if_given(context: typer.Context, option: typer.CallbackParam, value: float) -> float | None:
    source = context.get_parameter_source(option.name or "")
    return None if source and source.name == "DEFAULT" else value


def _sigmas(text: str | None) -> Uncertainty | None:
    if text is None:
        return None
    with located("--uncertainty"):
        if len(parts := text.split(",")) != 2:
            raise InputError(
                f"expected two sigmas, of densities and of turning shares, as in 0.3,0.5; not {shown(text)}"
            )
        return from_table(Uncertainty, {"density": parts[0], "turning": parts[1]})


def import_command(
    network: Annotated[
        Path,
        typer.Argument(help="A map (OSM, OSMnx, GIS, SUMO, MATSim, TNTP, GMNS), a SUMO scenario, or millbrook."),
    ],
    out: Annotated[Path, _option("CASE", "The case file to write.")],
    route: Annotated[list[str] | None, _option("IDS", "Road ids, with commas between; repeatable.")] = None,
    street: Annotated[str | None, _option("NAME", "Every road of this street.")] = None,
    start: Annotated[
        str | None,
        _option("PLACE", "Start: a street, 'A & B', an address, a named place, a node id or LON,LAT.", "--from"),
    ] = None,
    via: Annotated[list[str] | None, _option("PLACE", "A place on the way; repeatable, in order.")] = None,
    end: Annotated[str | None, _option("PLACE", "End of the quickest path.", "--to")] = None,
    radius: Annotated[float | None, _option("METRES", "Keep only the map this near to the route.")] = None,
    horizon: Annotated[
        float | None,
        _option("SECONDS", "The time that a plan covers. For arrival, by default what it needs.", callback=_if_given),
    ] = 600,
    max_barriers: Annotated[int | None, _option("N", "The most barriers up at once.")] = None,
    aim: Annotated[
        str, _option("AIM", "arrival: the quickest drive. horizon: the emptiest route then. soonest: clear earliest.")
    ] = "horizon",
    depart: Annotated[float, _option("SECONDS", "For arrival: when the ambulance sets out, after the call.")] = 0,
    delay_price: Annotated[float, _option("SECONDS", "For arrival: what a vehicle-hour of delay is worth.")] = 1,
    preempt: Annotated[bool, typer.Option(help="For arrival: a plan may hold signals green.")] = False,
    crews: Annotated[int | None, _option("N", "Crews that drive between barriers, in place of --max-barriers.")] = None,
    uncertainty: Annotated[
        str | None, _option("SIGMAS", "How roughly densities and turning shares are known, such as 0.3,0.5.")
    ] = None,
    control_interval: Annotated[
        float | None, _option("SECONDS", "How often barriers may switch: 10, or 30 for horizon on a bare map.")
    ] = None,
    model: Annotated[str, _option("MODEL", "The traffic model: street, or paper.")] = "street",
    at: Annotated[str | None, _option("TIME", "When to start on a scenario's clock, as 900 or 7:05:00.")] = None,
    seed: Annotated[int, _option("N", "Of a bare map's trips, or the first of SUMO's three.")] = 1,
    load: Annotated[
        float | None, _option("FRACTION", "Of its capacity, on the average road: 0.15, or 0.3 for arrival.")
    ] = None,
    counts: Annotated[Path | None, _option("CSV", "Traffic counts, by road, point, street or turn.")] = None,
    count_time: Annotated[
        str | None, _option("TIME", "Of the counts to use, as 8:00 or 7:30-9:00. By default their busiest hour.")
    ] = None,
    driving_side: Annotated[str | None, _option("SIDE", "left or right. By default as the map shows.")] = None,
    density: Annotated[
        float | None, _option("FRACTION", "Start every road at this fraction of the jam density.")
    ] = None,
    densities: Annotated[Path | None, _option("CSV", "Measured densities: columns road and vehicles_per_km.")] = None,
    cell_length: Annotated[
        float | None, _option("METRES", "Target length of a cell. By default a second's drive.")
    ] = None,
    length_unit: Annotated[str | None, _option("UNIT", "Of the file's lengths: m, km, ft or mi.")] = None,
    time_unit: Annotated[str | None, _option("UNIT", "Of its times: s, min, h, or such as 0.01h.")] = None,
    speed_unit: Annotated[str | None, _option("UNIT", "Of its speeds: km/h, mph, m/s or ft/min.")] = None,
    credit: Annotated[str | None, _option("TEXT", "The data's credit, printed under maps.")] = None,
    preview: Annotated[
        Path | None, _option("PICTURE", "Draw the route and the kept and dropped roads: PNG, SVG, PDF.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace CASE even if it is not an unedited import.")] = False,
) -> None:
    """Turn a road network into a case file in metres, seconds and vehicles."""
    options = {name: value for name, value in locals().items() if name not in ("out", "force")}
    from tron_nlp.importers.output.imported_case import check_target, save_import

    check_target(out, force)
    imported = imported_from(**options)
    save_import(imported, out, force)
    say("\n".join([f"Wrote {out}" + (f" and {preview}" if preview else ""), *(f"- {note}" for note in imported.notes)]))


def imported_from(network: Path, **options: Any) -> "Imported":
    """`import_network`, with its options as the command line gives them."""
    from tron_nlp.importers import import_network

    checked("--model", Model, options["model"])
    checked("--aim", Literal["horizon", "soonest", "arrival"], options["aim"])
    checked("--driving-side", Literal["left", "right"] | None, options["driving_side"])
    options["uncertainty"] = _sigmas(options["uncertainty"])
    if os.path.isfile(network) and network.stat().st_size > _LARGE_FILE:
        complain(f"Reading {network}, which is large...")
    with Progress() as progress:
        return import_network(network, **options, progress=lambda done: progress.show(f"SUMO: {done:.0%} recorded"))
