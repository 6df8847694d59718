"""The steps from a map to the street model. Traffic is put on the whole map, and only then is the map cut."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from tron_nlp.importers.graph.streets import HOUR, Notes, RoadMap, Turns
from tron_nlp.importers.options import Options
from tron_nlp.importers.places.request import RouteRequest
from tron_nlp.importers.roads.ambulance import with_ambulance_roads
from tron_nlp.importers.roads.assembly import Network, rounded, shortest_affordable_cell, with_exits
from tron_nlp.importers.roads.measurements import measured_fractions
from tron_nlp.importers.roads.selection import CUT_TOLERANCE, cut, select, warn_of_narrow_cut
from tron_nlp.importers.roads.short_links import lengthened
from tron_nlp.importers.scenario.changes import with_blocked_turns
from tron_nlp.importers.street_model import assembly, capacities, measured, saturation
from tron_nlp.importers.street_model.bare import bare_traffic
from tron_nlp.importers.street_model.diversions import diversions
from tron_nlp.importers.street_model.graph import Graph
from tron_nlp.importers.street_model.lights import Program
from tron_nlp.importers.street_model.stages import stages
from tron_nlp.importers.street_model.turn_rules import turn_rules
from tron_nlp.microsim.recording import Recording
from tron_nlp.problem.network import Road

_STEP = 1.0  # seconds. A cell is a step's drive or a little more, so that platoons keep their shape
_CFL = 1.0
_FAST = 20.0  # m/s; a cell length under a step's drive at this speed asks for a shorter step


def street_network(
    road_map: RoadMap, request: RouteRequest, options: Options, recordings: Sequence[Recording], notes: Notes
) -> Network:
    """With no recordings the map is bare, and gets a steady state."""
    step = _STEP * min(1.0, (options.cell_length or _FAST) / _FAST)
    spacing = measured.spacing_of(recordings)
    streets = replace(
        road_map.streets, links=[capacities.with_capacity(link, spacing) for link in road_map.streets.links]
    )
    signals = {link.end for link in streets.links if link.control == "signal"}
    selection = select(replace(road_map, streets=streets), request, step, notes, signals)
    graph = Graph(
        replace(selection.streets, links=lengthened(selection.streets.links, selection.turns, step, notes)),
        selection.turns,
    )
    route = [graph.index[name] for name in selection.route if name in graph.index]
    jams = [capacities.jam_density(link, spacing) for link in graph.links]
    stated = {name: Program(phases, timed=options.rush_hour) for name, phases in streets.lights.items()}
    programs = measured.programs_of(recordings, options.rush_hour, notes) or stated
    to_time = stages(graph) if options.rush_hour and not programs else {}
    rules = turn_rules(graph, programs, to_time, spacing, notes)

    uncertainty = None
    if recordings:
        jams = saturation.measured_jam_densities(graph, jams, recordings)
        rules = saturation.with_measured_capacities(graph, rules, jams, recordings, notes)
        rules = with_blocked_turns(graph, rules, recordings, options.horizon, route, notes)
        traffic, uncertainty = measured.measured_traffic(graph, recordings, options.horizon)
    else:
        traffic, rules = bare_traffic(graph, rules, to_time, jams, options, selection.road_of, notes)
    whole = assembly.WholeMap(graph, jams, rules, traffic, diversions(graph, traffic, route))

    selection = cut(replace(selection, streets=graph.streets), request.radius, notes)
    turns = selection.turns
    if request.radius and route and len(turns) < len(graph.links):
        notes.say("The edges of the cut carry the flows of the whole map, and take no barriers.")
        queue = max(traffic.flows.leaving[link] * options.horizon / jams[link] for link in route)
        warn_of_narrow_cut(request.radius, options.horizon, queue, _lost_diversions(whole, turns, route), notes)
    kept = with_exits(selection.streets, turns, notes)
    affordable = shortest_affordable_cell(kept.links)
    roads = assembly.roads(
        whole, kept, turns, options.cell_length or (affordable if affordable > _FAST else None), step
    )
    roads = _with_given_densities(roads, graph, options, selection.road_of, notes)
    network = Network(selection, kept, roads, assembly.junctions(whole, kept, turns), _CFL, uncertainty)
    return with_ambulance_roads(network, options.cell_length, step)


def _lost_diversions(whole: assembly.WholeMap, kept_turns: Turns, route: Sequence[int]) -> list[str]:
    names = [link.id for link in whole.graph.links]
    lost = max(
        sum(
            gain
            for (start, end), gain in whole.diversions.get(barrier, {}).items()
            if gain > 0 and names[end] in kept_turns and names[end] not in kept_turns.get(names[start], ())
        )
        for barrier in route
    )
    if lost <= CUT_TOLERANCE * whole.traffic.flows.leaving[list(route)].max():
        return []
    return [f"up to {HOUR * lost:,.0f} diverted vehicles an hour would come back in from beyond it"]


def _with_given_densities(
    roads: Sequence[Road], graph: Graph, options: Options, road_of: Mapping[str, str], notes: Notes
) -> list[Road]:
    """A density that the user gives also feeds an entry."""
    fractions = measured_fractions(options.densities, {road.id: road.max_density for road in roads}, road_of, notes)
    if options.density is not None:
        notes.count(f"Roads started at {options.density:g} of their jam density", len(roads) - len(fractions))
        fractions = dict.fromkeys((road.id for road in roads), options.density) | fractions
    crossed = {road.end for road in roads if graph.turns[road.id]}
    return [
        replace(
            road,
            initial_density=rounded(fractions[road.id] * road.max_density),
            inflow=road.inflow if road.start in crossed else None,
        )
        if road.id in fractions
        else road
        for road in roads
    ]
