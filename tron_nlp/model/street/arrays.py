"""The names that the street model's physics reads and writes. Nothing here imports CasADi.

Vehicles are counted in jammed cells of their road, and flows as shares of their road's capacity.
A turn belongs to its incoming road. The trips that end on a road are one more of its turns, which leads nowhere.
"""

from typing import Literal, NamedTuple

import numpy as np

from tron_nlp.files.schema import Array, Indices
from tron_nlp.model import journey

Kind = Literal[
    "cells",
    "faces",
    "inner_faces",
    "roads",
    "turns",
    "conflicts",
    "diversions",
    "channels",
    "greens",
    "stops",
    "legs",
    "one",
    "entries",
    "endings",
]  # there is none of the last six without the ambulance
Block = Literal["state", "next", "control", "schedule", "gate", "work", "totals"]

_STATE: dict[str, Kind] = {
    "occupancy": "cells",
    "bound": "turns",  # the vehicles in the road's turning lanes that are bound for this turn
    "waiting": "roads",  # those that cannot enter the road yet
    "before_it": "one",  # those that wait to enter the route's first road, and came before the ambulance
    "queued": "legs",  # the chance that the ambulance stands behind a car at the leg's end
    **journey.ARRAYS,
}

# The arrays of a block lie end to end in one vector.
BLOCKS: dict[Block, dict[str, Kind]] = {
    "state": _STATE,
    "next": {f"next_{name}": kind for name, kind in _STATE.items()},
    "control": {"control": "roads", "green": "greens"},
    "schedule": {"schedule": "channels"},
    "gate": {
        "diverted": "turns",
        "appeal": "turns",
        "road_appeal": "roads",
        "road_onward": "roads",
        "opening": "turns",
        "first_choice": "turns",
        "second_choice": "turns",
    },
    "work": {
        "across": "faces",
        "road_bound": "roads",
        "thwarted": "roads",
        "wanted": "turns",
        "road_wanted": "roads",
        "opposed": "turns",
        "sent": "turns",
        "offered": "roads",
        "admitted": "roads",
        "fed": "roads",
        "choosing": "roads",
        "held": "roads",
        "junction_held": "roads",  # by the junction's first road
        "lit": "turns",
        "may_start": "one",
        "passing": "stops",
    },
    "totals": {"entered": "roads", "left": "roads", "started": "roads", "ended": "roads"},
}


_NO_VALUES, _NOWHERE = np.zeros(0), np.zeros(0, dtype=np.int64)


class Constants(NamedTuple):
    """One value for each item of the kind that heads its group."""

    # inner faces; one that lies between two roads has a speed of 0
    face_speed: Array
    face_backward_speed: Array
    # cells
    cell_ratio: Array  # the jammed cells that a step at capacity moves
    # roads
    road_ratio: Array
    road_backward_speed: Array
    road_controlled: Array
    inflow: Array
    source: Array
    keeps_waiting: Array  # 1 where a barrier does not send the waiting vehicles away
    chooses_on_entry: Array  # 1 where the turning lanes run the whole road, 0 where they are its last cell
    # turns
    turn_speed: Array
    turn_ratio: Array
    turn_capacity: Array  # times its share of green, where the signal has no times
    turn_controlled: Array
    exchange: Array  # the capacity of its own road over that of the next; 0 where it leads nowhere
    ends_trips: Array
    share: Array  # of the traffic that drives on
    sink: Array
    signalled: Array
    saturation: Array  # its capacity while it has green
    # conflicts
    hindrance: Array
    # diversions
    diverted_share: Array
    # greens
    green_on_route: Array = _NO_VALUES
    # one
    start_vehicles: Array = _NO_VALUES  # in a jammed cell of the route's first road
    start_ratio: Array = _NO_VALUES
    start_dismisses: Array = _NO_VALUES  # 1 where a barrier there sends the waiting vehicles away
    # stops
    stop_is_first: Array = _NO_VALUES
    pace: Array = _NO_VALUES
    stop_is_inner: Array = _NO_VALUES
    stop_speed: Array = _NO_VALUES  # the ambulance's own
    stop_backward_speed: Array = _NO_VALUES
    # legs
    leg_pace: Array = _NO_VALUES
    leg_speed: Array = _NO_VALUES
    leg_goes_on: Array = _NO_VALUES
    blockers: Array = _NO_VALUES  # the cars in the ambulance's way when the last cell is jammed
    lane_ends_trips: Array = _NO_VALUES
    time_step: Array = _NO_VALUES
    # entries: the roads with an inflow
    entry_controlled: Array = _NO_VALUES
    entry_vehicles: Array = _NO_VALUES  # in a step, at the inflow's peak
    entry_dismissed: Array = _NO_VALUES  # the vehicles that a barrier sends away, for each unit that waits
    away_price: Array = _NO_VALUES
    # endings: the turns that end trips
    ending_vehicles: Array = _NO_VALUES  # in a step at capacity


class Places(NamedTuple):
    """For each item of the kind that heads its group, an item of another kind."""

    # roads
    first_cell: Indices
    last_cell: Indices
    inflow_channel: Indices
    source_channel: Indices
    # turns
    own_road: Indices
    next_road: Indices
    turn_cell: Indices
    green_channel: Indices
    # conflicts
    minor_turn: Indices
    major_turn: Indices
    # diversions, in the order of their roads
    shut_road: Indices
    diverted_turn: Indices
    # greens
    green_road: Indices = _NOWHERE
    green_junction: Indices = _NOWHERE
    green_leg: Indices = _NOWHERE
    # turns, with the ambulance
    turn_junction: Indices = _NOWHERE
    # one
    start_road: Indices = _NOWHERE
    # stops; the last of a leg is ahead of itself
    stop_cell: Indices = _NOWHERE
    cell_ahead: Indices = _NOWHERE
    stop_ahead: Indices = _NOWHERE
    # legs
    leg_road: Indices = _NOWHERE
    leg_cell: Indices = _NOWHERE
    last_stop: Indices = _NOWHERE
    next_stop: Indices = _NOWHERE
    lane_turn: Indices = _NOWHERE
    lane_road: Indices = _NOWHERE
    # entries
    entry_road: Indices = _NOWHERE
    entry_channel: Indices = _NOWHERE
    # endings
    ending_turn: Indices = _NOWHERE
    # the same for every item of the ambulance's kinds: 0, and the channels of the journey's clock
    only: Indices = _NOWHERE
    driving: Indices = _NOWHERE
    drive_weight: Indices = _NOWHERE
    time_left: Indices = _NOWHERE
    is_last: Indices = _NOWHERE
