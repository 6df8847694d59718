"""A problem as the flat tables that the street model reads. Nothing here imports CasADi."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, get_args
from weakref import WeakKeyDictionary

import numpy as np

from tron_nlp.files.schema import Array, Indices
from tron_nlp.model.journey import journey_of
from tron_nlp.model.street.ambulance_tables import route_tables
from tron_nlp.model.street.arrays import BLOCKS, Block, Constants, Kind, Places
from tron_nlp.model.street.gaps import GAP_HEADWAYS
from tron_nlp.model.street.schedule import Schedule
from tron_nlp.problem.ensemble import Draw, draw_of
from tron_nlp.problem.mesh import Mesh
from tron_nlp.problem.network import Junction, Turn, triangular_law
from tron_nlp.problem.problem import Problem

# Turning lanes hold this trace beside their vehicles, so that an empty road's mix of turns is defined and smooth.
_TRACE = 1e-3
_SEVERAL_LANES = 1.5


@dataclass(frozen=True, eq=False)
class Tables:
    counts: dict[Kind, int]
    constants: Constants
    places: Places
    schedule: Array  # (steps, channels)
    initial_state: Array
    capacities: Array  # of the roads, in vehicles per time
    jammed_cells: Array  # the vehicles in one jammed cell of each road

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each array lies in its block."""
        slices = {}
        for arrays in BLOCKS.values():
            start = 0
            for name, kind in arrays.items():
                slices[name] = slice(start, start := start + self.counts[kind])
        return slices

    def size(self, block: Block) -> int:
        return sum(self.counts[kind] for kind in BLOCKS[block].values())


class _Way(NamedTuple):
    """A turn with every default filled in. `end` is None where it ends trips."""

    start: int
    end: int | None
    share: float
    capacity: float | None = None
    green: float = 1.0
    channel: int = 0
    yields_to: tuple[tuple[str, str], ...] = ()
    signalled: bool = False


_made: WeakKeyDictionary[Mesh, Tables] = WeakKeyDictionary()  # a problem has its own mesh, and is not hashable


def street_tables(problem: Problem) -> Tables:
    if problem.mesh not in _made:
        _made[problem.mesh] = _varied(problem, draw) if (draw := draw_of(problem)) else _tabulate(problem)
    return _made[problem.mesh]


def _varied(state: Problem, draw: Draw) -> Tables:
    """A traffic state differs from its origin in its inflows, sources, shares and densities alone."""
    tables = street_tables(draw.origin)
    usual = tables.constants
    inflow, share = usual.inflow * draw.factors, usual.share.copy()
    for road, flow in _fed_by_density(state).items():
        inflow[road] = flow / tables.capacities[road]
    share[usual.ends_trips == 0] = _shares(state)[_shares(draw.origin) > 0]
    constants = usual._replace(inflow=inflow, source=usual.source * draw.factors, share=share)
    if tables.counts["entries"]:
        vehicles = inflow * tables.capacities * state.mesh.time_step
        constants = constants._replace(entry_vehicles=vehicles[tables.places.entry_road])
    traffic = _initial_state(state, constants, tables.places)
    return replace(tables, constants=constants, initial_state=np.append(traffic, tables.initial_state[len(traffic) :]))


def _shares(problem: Problem) -> Array:
    """Of every turn, forbidden or not, in the order of `_ways`."""
    rows = sorted(row for each in problem.topology.crossings for row in zip(each.incoming, each.shares, strict=True))
    return np.array([share for _, row in rows for share in row])


def _fed_by_density(problem: Problem) -> dict[int, float]:
    """The inflows of the entries that state none."""
    roads = ((road, problem.roads[road]) for road in problem.topology.entries)
    return {k: float(problem.laws[k].demand(road.feed_density)) for k, road in roads if road.inflow is None}


def _initial_state(problem: Problem, constants: Constants, places: Places) -> Array:
    occupancy, sink = problem.initial_density / problem.max_density, constants.sink
    on_road, in_last_cell = np.add.reduceat(occupancy, places.first_cell), occupancy[places.last_cell]
    in_lanes = np.where(constants.chooses_on_entry, on_road, in_last_cell) + _TRACE
    bound = in_lanes[places.own_road] * (constants.ends_trips * sink + (1 - sink) * constants.share)
    return np.concatenate([occupancy, bound, np.zeros(len(problem.roads))])


def _ways(problem: Problem, schedule: Schedule) -> list[_Way]:
    roads, given = problem.roads, {junction.node: junction for junction in problem.junctions}
    ways = [_Way(road, None, 1.0) for road in problem.topology.exits]
    for crossing in problem.topology.crossings:
        junction = given.get(crossing.node) or Junction(crossing.node)
        turns: dict[tuple[str, str], Turn] = {(turn.start, turn.end): turn for turn in junction.turns}
        for start, shares in zip(crossing.incoming, crossing.shares, strict=True):
            for end, share in zip(crossing.outgoing, shares, strict=True):
                if share and (turn := turns.get((roads[start].id, roads[end].id))):
                    green = schedule.green(turn.green, junction)
                    ways.append(_Way(start, end, share, turn.capacity, *green, turn.yields_to, turn.green is not None))
                elif share:
                    ways.append(_Way(start, end, share))
            if roads[start].sink:
                ways.append(_Way(start, None, 0.0))
    return sorted(ways, key=lambda way: way.start)


def _tabulate(problem: Problem) -> Tables:
    roads, mesh = problem.roads, problem.mesh
    laws, schedule = [triangular_law(road) for road in roads], Schedule(mesh)
    jam, capacity = np.array([(law.max_density, law.capacity) for law in laws]).T
    speed, backward_speed = np.array([(law.max_speed, law.backward_speed) for law in laws]).T * jam / capacity
    ratio = capacity * mesh.time_step / (jam * mesh.cell_lengths)
    lanes = np.array([road.lanes or 1.0 for road in roads])
    first, last = mesh.offsets[:-1], mesh.offsets[1:] - 1
    on_entry = (lanes >= _SEVERAL_LANES) | (first == last)

    fed = _fed_by_density(problem)
    inflows = [schedule.rate(fed.get(k, road.inflow)) for k, road in enumerate(roads)]
    sources = [schedule.rate(road.source) for road in roads]
    (inflow, inflow_channel), (source, source_channel) = np.array(inflows).T, np.array(sources).T

    ways = _ways(problem, schedule)
    own = _indices([way.start for way in ways])
    onto = _indices([way.start if way.end is None else way.end for way in ways])
    ends, share = np.array([(way.end is None, way.share) for way in ways], dtype=float).T
    sink = np.array([road.sink or 0.0 for road in roads])
    sink[list(problem.topology.exits)] = 1
    number = {(roads[way.start].id, roads[way.end].id): k for k, way in enumerate(ways) if way.end is not None}
    conflicts = [(k, number[major]) for k, way in enumerate(ways) for major in set(way.yields_to) if major in number]
    minor, major = _indices(sorted(conflicts)).reshape(-1, 2).T
    flows = {road.id: max(road.flow or 0.0, 1e-6 * law.capacity) for road, law in zip(roads, laws, strict=True)}
    diversions = [
        (k, number[start, end], gain / flows[start])
        for k, road in enumerate(roads)
        if road.controlled
        for start, row in road.diversion.items()
        for end, gain in row.items()
        if (start, end) in number
    ]
    shut, diverted, diverted_share = np.array(diversions).reshape(-1, 3).T

    face_speed = mesh.per_cell(speed)
    face_speed[last] = 0
    saturation = np.array([min((way.capacity or np.inf) / capacity[way.start], 1) for way in ways])
    constants = Constants(
        face_speed=face_speed[:-1],
        face_backward_speed=mesh.per_cell(backward_speed)[1:],
        cell_ratio=mesh.per_cell(ratio),
        road_ratio=ratio,
        road_backward_speed=backward_speed,
        road_controlled=problem.columns.barriers(problem.controlled).astype(float),
        inflow=inflow / capacity,
        source=source / capacity,
        keeps_waiting=(source > 0).astype(float),
        chooses_on_entry=on_entry.astype(float),
        turn_speed=speed[own],
        turn_ratio=ratio[own],
        turn_capacity=np.array([way.green for way in ways]) * saturation,
        turn_controlled=problem.controlled[onto] * (1 - ends),
        exchange=capacity[own] / capacity[onto] * (1 - ends),
        ends_trips=ends,
        share=share,
        sink=sink[own],
        signalled=np.array([way.signalled for way in ways], dtype=float),
        saturation=saturation,
        hindrance=GAP_HEADWAYS * lanes[own[major]],
        diverted_share=diverted_share,
    )
    places = Places(
        first_cell=first,
        last_cell=last,
        inflow_channel=_indices(inflow_channel),
        source_channel=_indices(source_channel),
        own_road=own,
        next_road=onto,
        turn_cell=last[own],
        green_channel=_indices([way.channel for way in ways]),
        minor_turn=minor,
        major_turn=major,
        shut_road=_indices(shut),
        diverted_turn=_indices(diverted),
    )

    table, state = schedule.table(), _initial_state(problem, constants, places)
    counts: dict[Kind, int] = dict.fromkeys(get_args(Kind), 0)
    if journey := journey_of(problem):
        further, constants, places = route_tables(problem, journey, constants, places, table.shape[1])
        counts |= further
        table = np.column_stack([table, *journey.clock])
        state = np.concatenate([state, np.zeros(1 + counts["legs"]), journey.initial_state()])
    counts |= {
        "cells": mesh.cells,
        "faces": mesh.cells + 1,
        "inner_faces": mesh.cells - 1,
        "roads": len(roads),
        "turns": len(ways),
        "conflicts": len(minor),
        "diversions": len(shut),
        "channels": table.shape[1],
    }
    return Tables(counts, constants, places, table, state, capacity, jam * mesh.cell_lengths)


def _indices(values: object) -> Indices:
    return np.array(values, dtype=np.int64)
