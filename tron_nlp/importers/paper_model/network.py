"""From a street graph to the paper's model: one density, and turning shares by capacity or by flow."""

from dataclasses import replace

from tron_nlp.importers.graph.streets import HOUR, Notes, Streets, Turns, by_node
from tron_nlp.importers.graph.turns import turning_shares
from tron_nlp.importers.options import Options
from tron_nlp.importers.places.request import RouteRequest
from tron_nlp.importers.reading.road_map import RoadMap
from tron_nlp.importers.roads import assembly, traffic
from tron_nlp.importers.roads.assembly import Network, rounded
from tron_nlp.importers.roads.cut_warning import TOLERANCE, warn_of_narrow_cut
from tron_nlp.importers.roads.selection import select
from tron_nlp.importers.roads.short_links import lengthened
from tron_nlp.problem.network import Junction
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.sections import Goal, Numerics
from tron_nlp.sweep.simulation import Simulation, simulate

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


def _check_cut(cut: Network, whole: Network, radius: float, horizon: float, notes: Notes) -> None:
    """This model's traffic is no steady state: jams come in from beyond the cut, whatever its edges are fed."""

    def run(network: Network) -> Simulation:
        goal = Goal(route=tuple(network.selection.route), horizon=horizon)
        return simulate(Problem(tuple(network.roads), goal, tuple(network.junctions), numerics=Numerics(_CFL, horizon)))

    on_whole = run(whole)
    problem = on_whole.problem
    left, left_on_whole = run(cut).vehicles_left, on_whole.vehicles_left
    causes = []
    if abs(left - left_on_whole) > TOLERANCE * left_on_whole:
        causes.append(f"with no barriers the route holds {left:.1f} vehicles, but {left_on_whole:.1f} on the whole map")
    queue = max(on_whole.road_inflow[index] / problem.roads[index].max_density for index in problem.route)
    warn_of_narrow_cut(radius, horizon, queue, causes, notes)


def _network(road_map: RoadMap, request: RouteRequest, options: Options, notes: Notes) -> Network:
    cell_time = _CELL_TIME * min(1.0, (options.cell_length or _CELL_LENGTH) / _CELL_LENGTH)
    selection = select(road_map, request, cell_time, notes)
    links, turns = selection.streets.links, selection.turns
    jams = {link.id: traffic.jam_density(link) for link in links}
    fractions = traffic.measured_fractions(options.densities, jams, selection.road_of, notes)
    fractions |= traffic.initial_fractions([link for link in links if link.id not in fractions], options.density, notes)
    streets = replace(selection.streets, links=lengthened(links, turns, cell_time, notes))
    streets = assembly.with_exits(streets, turns, notes)
    cell_length = options.cell_length or max(_CELL_LENGTH, assembly.shortest_affordable_cell(links))
    roads = []
    for link in streets.links:
        road = assembly.plain_road(link, traffic.jam_density(link), cell_length, cell_time, streets.lonlat)
        roads.append(replace(road, initial_density=rounded(fractions[link.id] * road.max_density)))
    notes.say("Entries are fed at their initial density.")
    return Network(selection, streets, roads, _junctions(streets, turns, notes), _CFL)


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
