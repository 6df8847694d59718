"""From a street graph to the paper's model: one density, and turning shares by capacity or by flow."""

from collections.abc import Sequence
from dataclasses import replace

from tron_nlp.importers.graph.streets import HOUR, Link, Notes, RoadMap, Streets, Turns, by_node
from tron_nlp.importers.graph.turns import turning_shares
from tron_nlp.importers.options import Options
from tron_nlp.importers.places.request import RouteRequest
from tron_nlp.importers.roads import assembly
from tron_nlp.importers.roads.ambulance import with_ambulance_roads
from tron_nlp.importers.roads.assembly import Network, rounded
from tron_nlp.importers.roads.measurements import measured_fractions
from tron_nlp.importers.roads.selection import CUT_TOLERANCE, cut, select, warn_of_narrow_cut
from tron_nlp.importers.roads.short_links import lengthened
from tron_nlp.problem.fluxes.greenshields import Greenshields
from tron_nlp.problem.network import Junction
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.sections import Goal, Numerics
from tron_nlp.sweep.simulation import Simulation, simulate

_DEFAULT_DENSITY = 0.25
_CELL_LENGTH = 50.0
_CELL_TIME = 2.0  # seconds to cross a cell, at least; with the CFL number 0.5, a time step of 1 s
_CFL = 0.5


def paper_network(road_map: RoadMap, request: RouteRequest, options: Options, notes: Notes) -> Network:
    network = _network(road_map, request, options, notes)
    if request.radius:
        whole = _network(road_map, replace(request, radius=None), options, Notes())
        if len(whole.roads) > len(network.roads):
            _check_cut(network, whole, request.radius, options.horizon, notes)
    return network


def _check_cut(part: Network, whole: Network, radius: float, horizon: float, notes: Notes) -> None:
    """This model's traffic is no steady state: jams come in from beyond the cut, whatever its edges are fed."""

    def run(network: Network) -> Simulation:
        goal = Goal(route=tuple(network.selection.route), horizon=horizon)
        return simulate(Problem(tuple(network.roads), goal, tuple(network.junctions), numerics=Numerics(_CFL, horizon)))

    on_whole = run(whole)
    problem = on_whole.problem
    left, left_on_whole = run(part).vehicles_left, on_whole.vehicles_left
    causes = []
    if abs(left - left_on_whole) > CUT_TOLERANCE * left_on_whole:
        causes.append(f"with no barriers the route holds {left:.1f} vehicles, but {left_on_whole:.1f} on the whole map")
    queue = max(on_whole.road_inflow[index] / problem.roads[index].max_density for index in problem.route)
    warn_of_narrow_cut(radius, horizon, queue, causes, notes)


def _network(road_map: RoadMap, request: RouteRequest, options: Options, notes: Notes) -> Network:
    cell_time = _CELL_TIME * min(1.0, (options.cell_length or _CELL_LENGTH) / _CELL_LENGTH)
    selection = cut(select(road_map, request, cell_time, notes), request.radius, notes)
    links, turns = selection.streets.links, selection.turns
    jams = {link.id: assembly.parabolic_jam_density(link) for link in links}
    fractions = measured_fractions(options.densities, jams, selection.road_of, notes)
    fractions |= _initial_fractions([link for link in links if link.id not in fractions], options.density, notes)
    streets = replace(selection.streets, links=lengthened(links, turns, cell_time, notes))
    streets = assembly.with_exits(streets, turns, notes)
    cell_length = options.cell_length or max(_CELL_LENGTH, assembly.shortest_affordable_cell(links))
    roads = []
    for link in streets.links:
        road = assembly.plain_road(link, jams[link.id], cell_length, cell_time, streets.lonlat)
        roads.append(replace(road, initial_density=rounded(fractions[link.id] * road.max_density)))
    notes.say("Entries are fed at their initial density.")
    network = Network(selection, streets, roads, _junctions(streets, turns, notes), _CFL)
    return with_ambulance_roads(network, cell_length, cell_time)


def _initial_fractions(links: Sequence[Link], density: float | None, notes: Notes) -> dict[str, float]:
    """ρ / ρ_max for each link: `density`, else that of free traffic with the link's flow, else the default."""
    fractions = {}
    for link in links:
        if density is None and link.flow is not None:
            fractions[link.id] = float(
                Greenshields(link.speed).free_density(link.flow / assembly.parabolic_jam_density(link))
            )
            notes.count("Roads whose density follows from their flow")
            notes.count("Roads with a flow above capacity, started at capacity", link.flow > link.capacity)
        else:
            fractions[link.id] = _DEFAULT_DENSITY if density is None else density
            notes.count(f"Roads started at {fractions[link.id]:g} of their jam density")
    return fractions


def _junctions(streets: Streets, turns: Turns, notes: Notes) -> list[Junction]:
    arriving, leaving = by_node(streets.links)
    built = []
    for node, sources in arriving.items():
        targets = leaving[node]
        if turns[sources[0].id]:
            priority = {link.id: rounded(link.capacity * HOUR) for link in sources} if len(sources) > 1 else {}
            built.append(Junction(node, "priority", turning_shares(sources, targets, turns), priority))
            if len(targets) > 1:
                known = all(link.flow is not None for link in sources + targets)
                notes.count(f"Junctions whose turning shares follow the {'flows' if known else 'capacities'}")
        elif targets:
            built.append(Junction(node, "boundary"))
    return built
