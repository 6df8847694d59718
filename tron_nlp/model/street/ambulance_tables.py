"""The tables that the ambulance, the greens and the account read. Nothing here imports CasADi."""

from collections.abc import Sequence

import numpy as np

from tron_nlp.files.schema import Array, Indices
from tron_nlp.model.journey import Clock, Journey
from tron_nlp.model.street.arrays import Constants, Kind, Places
from tron_nlp.problem.problem import Problem

# The cars before the ambulance at a stop line, for each car in the last cell. That cell holds only a queue's head,
# and cars keep to the lanes of their turns. Fitted to replays: with 1, a drive with nothing done is a tenth too short.
_BLOCKING = 2.0


def route_tables(
    problem: Problem, journey: Journey, constants: Constants, places: Places, first_channel: int
) -> tuple[dict[Kind, int], Constants, Places]:
    """The traffic's tables with the further ones filled in. The journey's clock follows the traffic's channels."""
    mesh, roads, route = problem.mesh, problem.roads, np.array(problem.route)
    step_vehicles = mesh.time_step * np.array([law.capacity for law in problem.laws])  # type: ignore[attr-defined]
    jammed_cells = step_vehicles / constants.road_ratio
    speed, stops = np.zeros(len(roads)), np.arange(len(journey.cells))
    speed[places.own_road] = constants.turn_speed * problem.goal.ambulance_speed
    road_of_stop, inner = np.repeat(route, np.diff(journey.last_stops, prepend=-1)), ~np.isin(stops, journey.last_stops)
    lane_turn = _lane_turns(problem.route, constants, places)

    greens, leg_of = np.array(problem.columns.greens, dtype=np.int64), {road: k for k, road in enumerate(problem.route)}
    at_node: dict[str, int] = {}
    junction = np.array([at_node.setdefault(road.end, index) for index, road in enumerate(roads)])  # its first road
    entries, endings = np.flatnonzero(constants.inflow), np.flatnonzero(constants.ends_trips)

    constants = constants._replace(
        green_on_route=np.isin(greens, route).astype(float),
        start_vehicles=jammed_cells[route[:1]],
        start_ratio=constants.road_ratio[route[:1]],
        start_dismisses=(constants.road_controlled * (1 - constants.keeps_waiting))[route[:1]],
        stop_is_first=(stops == 0).astype(float),
        pace=journey.pace,
        stop_is_inner=inner.astype(float),
        stop_speed=speed[road_of_stop],
        stop_backward_speed=constants.road_backward_speed[road_of_stop],
        leg_pace=journey.pace[journey.last_stops],
        leg_speed=speed[route],
        leg_goes_on=(np.arange(len(route)) < len(route) - 1).astype(float),
        blockers=_BLOCKING * jammed_cells[route],
        lane_ends_trips=constants.ends_trips[lane_turn],
        time_step=np.full(len(route), mesh.time_step),
        entry_controlled=constants.road_controlled[entries],
        entry_vehicles=(constants.inflow * step_vehicles)[entries],
        entry_dismissed=((1 - constants.keeps_waiting) * jammed_cells)[entries],
        away_price=np.full(len(entries), journey.prices.turned_away / journey.prices.hour),
        ending_vehicles=step_vehicles[places.own_road[endings]],
    )
    counts: dict[Kind, int] = {"greens": len(greens), "entries": len(entries), "endings": len(endings)}
    counts |= {"stops": len(stops), "legs": len(route), "one": 1}
    everywhere = np.zeros(max(counts.values()), dtype=np.int64)
    places = places._replace(
        green_road=greens,
        green_junction=junction[greens],
        green_leg=np.array([leg_of.get(road, 0) for road in greens.tolist()], dtype=np.int64),
        turn_junction=junction[places.own_road],
        start_road=route[:1],
        stop_cell=journey.cells,
        cell_ahead=journey.cells + inner,
        stop_ahead=stops + inner,
        leg_road=route,
        leg_cell=places.last_cell[route],
        last_stop=journey.last_stops,
        next_stop=np.minimum(journey.last_stops + 1, stops[-1]),
        lane_turn=lane_turn,
        lane_road=places.next_road[lane_turn],
        entry_road=entries,
        entry_channel=places.inflow_channel[entries],
        ending_turn=endings,
        only=everywhere,
        **{name: everywhere + channel for channel, name in enumerate(Clock._fields, first_channel)},
    )
    return counts, constants, places


def _lane_turns(route: Sequence[int], constants: Constants, places: Places) -> Indices:
    """The ambulance's turn at the end of each leg. Where cars do not take it, it shares the lane that most do take."""
    chosen = []
    for road, following in zip(route, [*route[1:], -1], strict=True):
        turns = np.flatnonzero(places.own_road == road)
        own = (places.next_road[turns] == following) & (constants.ends_trips[turns] == 0)
        preference: Array = 2.0 * own + constants.share[turns]
        chosen.append(turns[preference.argmax()])
    return np.array(chosen, dtype=np.int64)
