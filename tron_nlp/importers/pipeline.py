"""From a map to a problem: read it, find the route, put a model's traffic on it, and state the goal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Natural, checked
from tron_nlp.files.text import PathLike
from tron_nlp.importers.aims import NEEDS, SHORT_INTERVAL, USUAL_HORIZON
from tron_nlp.importers.formats.units import Units, to_unit
from tron_nlp.importers.graph.streets import Notes
from tron_nlp.importers.options import Options
from tron_nlp.importers.output.preview import check_preview, draw_preview
from tron_nlp.importers.paper_model.network import paper_network
from tron_nlp.importers.places.request import Place, route_request
from tron_nlp.importers.places.route import end_names
from tron_nlp.importers.reading.source import bundled_map, network_name, read_map
from tron_nlp.importers.roads.assembly import positions
from tron_nlp.importers.scenario.changes import with_changed_roads
from tron_nlp.importers.scenario.junction_lengths import with_junctions
from tron_nlp.importers.scenario.recordings import is_scenario, record
from tron_nlp.importers.street_model.measured import ambulance_speed, driven_share, with_driven_speeds
from tron_nlp.importers.street_model.network import street_network
from tron_nlp.microsim.scenario import read_scenario
from tron_nlp.problem.network import Model
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.sections import Crews, Goal, Map, Numerics, Signals, Uncertainty

AimName = Literal["horizon", "soonest", "arrival"]


@dataclass(frozen=True)
class Imported:
    """A problem, and sentences on everything that was dropped, joined or assumed on the way to it."""

    problem: Problem
    notes: tuple[str, ...]


def import_network(
    source: PathLike | Any,
    *,
    route: Sequence[str | int] | str | None = None,
    street: str | None = None,
    start: Place | None = None,
    via: Sequence[Place] | str | None = None,
    end: Place | None = None,
    radius: float | None = None,
    horizon: float | None = USUAL_HORIZON,
    max_barriers: int | None = None,
    density: float | None = None,
    densities: PathLike | None = None,
    length_unit: str | None = None,
    time_unit: str | None = None,
    speed_unit: str | None = None,
    cell_length: float | None = None,
    control_interval: float | None = None,
    credit: str | None = None,
    preview: PathLike | None = None,
    model: Model = "street",
    at: float | str | None = None,
    seed: int = 1,
    load: float | None = None,
    counts: PathLike | None = None,
    count_time: str | None = None,
    driving_side: Literal["left", "right"] | None = None,
    aim: AimName = "horizon",
    depart: float = 0.0,
    delay_price: float = 1.0,
    preempt: bool = False,
    crews: int | Crews | None = None,
    uncertainty: Uncertainty | None = None,
    progress: Callable[[float], None] | None = None,
) -> Imported:
    """A problem in metres, seconds and vehicles, from a map or from a SUMO scenario.

    Args:
        source: The path of a map or of a `.sumocfg` file; an OSMnx graph; or "millbrook", an invented town.
        route: The ids of the route's roads, in driving order. Default none.
        street: A street's name: the route is all its roads or, with `start` and `end`, runs along it. Default none.
        start: Where the route starts: a street, "A & B", an address, a named place, a node's id, or coordinates with
            the longitude first. The route is then the quickest path to `end`. Default none.
        via: Places that it passes, in order. Default none.
        end: Where it ends. Default none.
        radius: Keep only the map within so many metres of the route. Default: the whole map.
        horizon: The seconds that a plan covers. Default 600; for "arrival", the departure and time for a slow drive.
        max_barriers: The most barriers up at once. Default: no limit.
        density: Start every road, and feed every entry, at this fraction of the jam density. Default: as `load`
            says; on the paper's model, by the file's flows, else 0.25.
        densities: A CSV file of measured densities, which overrule the others. Default none.
        length_unit: That of the file's lengths, such as "km". Default: as the file says.
        time_unit: That of its times, such as "min". Default: as the file says.
        speed_unit: That of its speeds, such as "mph". Default: as the file says.
        cell_length: In metres. Default: a second's drive; on the paper's model 50; and more on a large map.
        control_interval: The seconds between switches. Default 10; or 30 for "horizon" on a bare map with no crews.
        credit: A line to print under maps. Default: the one that the format implies.
        preview: A PNG, SVG or PDF file in which to draw the route and the kept and dropped roads. Default none.
        model: "street", the default, or "paper".
        at: The time on a scenario's clock, in seconds or as "7:05:00", at which the case starts. Default: 900 s
            after its traffic begins.
        seed: Of a bare map's trips; or the first of the three with which SUMO runs. Default 1.
        load: For a bare map: the share of its capacity that the average road carries. Default: by the file's
            flows, else 0.15, and a rush hour's 0.3 for "arrival".
        counts: For a bare map: a CSV file of traffic counts, to which the trips are fitted. Default none.
        count_time: The time of day of the counts to use, as "8:00" or "7:30-9:00". Default: their busiest hour.
        driving_side: "left" or "right". Default: as the map shows, else right.
        aim: "horizon", the default; "soonest", which holds the route clear for the time that it takes to drive;
            or "arrival", which brings the ambulance through at the least cost to everyone else.
        depart: For "arrival": the seconds from the call until the ambulance sets out. Default 0.
        delay_price: For "arrival": the seconds of its drive that one vehicle-hour of delay is worth. Default 1.
        preempt: For "arrival": whether a plan may hold signals green. Default False.
        crews: Their number, or a `Crews`, in place of `max_barriers`. Default none.
        uncertainty: How roughly the traffic is known. Default: as a scenario's seeds differ; else exactly.
        progress: Called with the share of SUMO's work that is done. Default none.
    """
    units = Units(to_unit("length", length_unit), to_unit("time", time_unit), to_unit("speed", speed_unit))
    request = route_request(route, street, start, via, end, radius)
    needs, signals = NEEDS[checked("aim", AimName, aim)], Signals(preempt=preempt)
    horizon = USUAL_HORIZON if horizon is None else horizon
    goal = Goal(horizon=horizon, max_barriers=max_barriers, depart=depart, delay_price=delay_price)
    needs.check(goal, signals.preempt, bool(request.ids or request.places or request.street is not None))
    options = Options(model, goal.horizon, at, seed, load, counts, density, densities, cell_length, count_time)
    side = checked("driving_side", Literal["left", "right"] | None, driving_side)
    crews = _crews(crews, goal)
    uncertainty = checked("uncertainty", Uncertainty | None, uncertainty)
    if preview is not None:
        check_preview(preview)
    if bundled := bundled_map(source):
        source, credit = bundled, "An invented town" if credit is None else credit
    options.check_fit(is_scenario(source))
    scenario = read_scenario(source) if is_scenario(source) else None
    if control_interval is None:
        control_interval = SHORT_INTERVAL if scenario or crews else needs.interval
    numerics = Numerics(control_interval=control_interval)

    notes = Notes()
    map_source = scenario.network if scenario else source
    road_map = read_map(map_source, units, request, notes, side or "")
    if horizon is USUAL_HORIZON:
        goal = replace(goal, horizon=needs.horizon(goal, road_map))
    options = replace(options, horizon=goal.horizon, rush_hour=needs.drives)
    recordings = record(scenario, options, road_map.route, progress, notes) if scenario else ()
    if recordings:
        road_map = with_changed_roads(road_map, recordings, goal.horizon, notes)
    share = driven_share(road_map.streets, recordings)
    road_map = with_junctions(replace(road_map, streets=with_driven_speeds(road_map.streets, share)), notes)
    if needs.drives:
        goal = replace(goal, ambulance_speed=ambulance_speed(share))
    if options.model == "street":
        network = street_network(road_map, request, options, recordings, notes)
    else:
        network = paper_network(road_map, request, options, notes)
    if preview is not None:
        draw_preview(preview, network_name(map_source), road_map, network.selection)

    streets, chosen = network.streets, tuple(network.selection.route)
    ground = Map("si", "lonlat" if streets.lonlat else "plane", streets.credit if credit is None else credit)
    ground = replace(ground, driving_side=streets.driving_side or "right")
    origin, destination = end_names(road_map.streets, request)
    traffic = "scenario" if scenario else options.traffic_source(streets.links)
    ground = replace(ground, traffic=traffic, origin=origin, destination=destination)
    if scenario:
        ground = replace(
            ground, scenario=str(scenario.path), at=recordings[0].at, seeds=tuple(run.seed for run in recordings)
        )
    problem = Problem(
        roads=tuple(network.roads),
        goal=needs.finish(replace(goal, route=chosen, aim=aim), network, notes),
        junctions=tuple(network.junctions),
        name=network_name(map_source),
        positions=positions(streets),
        numerics=replace(numerics, cfl=network.cfl),
        map=ground,
        model=options.model,
        signals=signals,
        crews=crews,
        uncertainty=uncertainty or network.uncertainty,
    )
    _summarise(problem, notes)
    return Imported(problem, notes.lines())


def _crews(crews: int | Crews | None, goal: Goal) -> Crews | None:
    if crews is not None and not isinstance(crews, Crews):
        crews = Crews(count=checked("crews", Natural, crews))
    if crews and goal.max_barriers not in (None, crews.count):
        raise InputError("--crews stands in place of --max-barriers; give one of them")
    return crews


def _summarise(problem: Problem, notes: Notes) -> None:
    topology, mesh = problem.topology, problem.mesh
    notes.say(
        f"Zones, dead ends and the edge of the map give entries: {len(topology.entries):,}, "
        f"and exits: {len(topology.exits):,}."
    )
    notes.say(
        f"Roads: {len(problem.roads):,} ({sum(road.length for road in problem.roads) / 1000:,.1f} km). "
        f"Cells: {mesh.cells:,}, of about {np.median(mesh.per_cell(mesh.cell_lengths)):.0f} m. "
        f"Time step: {mesh.time_step:.3g} s. Barriers switch every {mesh.interval_length:.4g} s."
    )
    if route := [problem.roads[index] for index in problem.route]:
        notes.say(f"Roads on the route: {len(route):,} ({sum(road.length for road in route):,.0f} m).")
    else:
        notes.say("The case has no route, so it can be simulated but not solved; see --route, --street, --from, --to.")
