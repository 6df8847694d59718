"""The links that are kept, with the whole map's traffic on them, as roads and junctions of the street model."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.importers.graph.streets import Streets, Turns, by_node
from tron_nlp.importers.graph.turns import U_TURN_WEIGHT, tidy_shares
from tron_nlp.importers.roads.assembly import plain_road, rounded
from tron_nlp.importers.street_model import lights
from tron_nlp.importers.street_model.diversions import Diversion
from tron_nlp.importers.street_model.graph import Graph, Pair
from tron_nlp.importers.street_model.trips import Traffic
from tron_nlp.importers.street_model.turn_rules import TurnRule
from tron_nlp.problem.network import Junction, Rate, Road, Turn

_STRAY_FLOW = 1e-4  # vehicles a second that are imagined on every road, and give shares to turns that nobody took
_STRAY_TRIP = 1000.0  # metres that such a vehicle drives


@dataclass(frozen=True)
class WholeMap:
    graph: Graph
    jam_densities: Sequence[float]
    rules: Mapping[Pair, TurnRule]
    traffic: Traffic
    diversions: Mapping[int, Diversion]


def roads(whole: WholeMap, kept: Streets, turns: Turns, cell_length: float | None, step: float) -> list[Road]:
    """A cut road's barrier would turn away drivers who really find another way in, so it may have none."""
    graph, traffic, built = whole.graph, whole.traffic, []
    fed = {target for link in kept.links for target in turns[link.id]}
    crossed = {link.end for link in kept.links if turns[link.id]}
    for link in kept.links:
        number = graph.index[link.id]
        road = plain_road(link, whole.jam_densities[number], cell_length or link.speed * step, step, kept.lonlat)
        leaving, starting = float(traffic.flows.leaving[number]), _rounded_rate(traffic.starting[number])
        cut_off = link.id not in fed and bool(traffic.arriving[number] or not graph.on_rim[number])
        inflow, source = (starting, 0.0) if graph.on_rim[number] and not cut_off else (0.0, starting)
        ending = traffic.flows.ending[number] + _STRAY_FLOW * min(link.length / _STRAY_TRIP, 0.5) * (not leaving)
        diversion: dict[str, dict[str, float]] = defaultdict(dict)
        for (start, end), gain in whole.diversions.get(number, {}).items():
            if graph.links[end].id in turns.get(graph.links[start].id, ()):
                diversion[graph.links[start].id][graph.links[end].id] = rounded(gain, 3)
        inflow = _rounded_rate(traffic.arriving[number]) if cut_off else inflow
        built.append(
            replace(
                road,
                initial_density=_density(traffic.density[number], road),
                controlled=not cut_off,
                lanes=link.lanes,
                capacity=rounded(link.capacity),
                inflow=inflow or (None if link.start in crossed else 0.0),
                source=source or None,
                sink=(rounded(min(ending / (leaving or _STRAY_FLOW), 1)) or None) if turns[link.id] else None,
                flow=rounded(leaving or _STRAY_FLOW),
                diversion={} if cut_off else diversion,
            )
        )
    return built


def _rounded_rate(rate: Rate) -> Rate:
    return (
        tuple((rounded(time), rounded(value, 4)) for time, value in rate) if isinstance(rate, tuple) else rounded(rate)
    )


def _density(given: float | Array, road: Road) -> float | tuple[float, ...]:
    """Vehicles that do not fit into a cell stand in the cells behind it, or else in those ahead."""
    if isinstance(given, float | int):
        return min(rounded(given), road.max_density)
    so_far = np.interp(np.linspace(0, 1, road.cells + 1), np.linspace(0, 1, len(given) + 1), np.cumsum([0, *given]))
    density, spilt = np.diff(so_far) * road.cells / road.length, 0.0
    for cell in (*reversed(range(road.cells)), *range(road.cells)):
        wanted = density[cell] + spilt
        density[cell] = min(wanted, road.max_density)
        spilt = wanted - density[cell]
    return tuple(min(rounded(value, 3), road.max_density) for value in density) if density.any() else 0.0


def junctions(whole: WholeMap, kept: Streets, turns: Turns) -> list[Junction]:
    arriving, leaving = by_node(kept.links)
    built = []
    for node, sources in arriving.items():
        if turns[sources[0].id]:
            built.append(_junction(whole, node, [whole.graph.index[link.id] for link in sources]))
        elif leaving[node]:
            built.append(Junction(node, "boundary"))
    return built


def _junction(whole: WholeMap, node: str, sources: Sequence[int]) -> Junction:
    graph, links, turning, listed = whole.graph, whole.graph.links, {}, []
    rules = {(start, end): whole.rules[start, end] for start in sources for end in graph.following[start]}
    timed = ((rule.cycle, rule.offset or None) for rule in rules.values() if isinstance(rule.green, tuple))
    cycle, offset = next(timed, (None, None))
    for start in sources:
        ends = graph.following[start]
        stray = np.array(
            [links[end].capacity * (U_TURN_WEIGHT if (start, end) in graph.u_turns else 1) for end in ends]
        )
        flows = whole.traffic.flows.turning[[graph.turn_index[start, end] for end in ends]]
        shares = tidy_shares(
            (flows + _STRAY_FLOW * stray / stray.sum())[np.newaxis], np.ones((1, len(ends)), dtype=bool)
        )
        turning[links[start].id] = dict(zip((links[end].id for end in ends), shares[0], strict=True))
    for (start, end), rule in rules.items():
        green = rule.green if rule.cycle == cycle else rounded(lights.mean_green(rule.green, rule.cycle))
        turn = Turn(
            links[start].id,
            links[end].id,
            rounded(rule.capacity, 4) if rule.capacity < 0.999 * links[start].capacity else None,
            None if green == 1 else green,
            tuple((links[a].id, links[b].id) for a, b in rule.yields_to),
        )
        if turn.capacity or turn.green is not None or turn.yields_to:
            listed.append(turn)
    return Junction(node, turning=turning, turns=tuple(listed), cycle=cycle, offset=offset)
