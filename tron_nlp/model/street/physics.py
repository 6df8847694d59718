"""The street model, stage by stage. `GATE` depends on the barriers alone, and `STEP` moves the traffic once.

Cells follow Godunov's scheme. On reaching a road's turning lanes a vehicle chooses its turn, and each turn then
sends its own vehicles. Those of a turn that is held up fill the lanes, and so hold up the others.
"""

from tron_nlp.model.smoothing import Expression
from tron_nlp.model.street.gaps import gap_factor
from tron_nlp.model.street.stages import Item, Rule
from tron_nlp.problem.fluxes.triangular import Triangular

_STRAGGLERS = 0.02  # of a turn's usual share: those on the road before its traffic was diverted still need a way
_LAST_RESORT = 1e-6  # the appeal of a shut turn, so that a road with no open turn keeps its shares, and waits


def divert(diversion: Item) -> None:
    """The diversions of several barriers add up."""
    gain = diversion.constant("diverted_share") * diversion.read("control", "shut_road")
    diversion.add("diverted", gain, "diverted_turn")


def weigh_turns(turn: Item) -> None:
    share = turn.constant("share")
    usual = share * (1 - turn.constant("sink"))
    flow = _STRAGGLERS * usual + turn.smoothing.positive((1 - _STRAGGLERS) * usual + turn.read("diverted"))
    flow *= 1 - turn.constant("ends_trips")
    opening = 1 - turn.constant("turn_controlled") * turn.read("control", "next_road")
    appeal = opening * flow + (_LAST_RESORT + turn.smoothing.eta**2) * share
    turn.set("opening", opening)
    turn.set("appeal", appeal)
    turn.add("road_appeal", appeal, "own_road")
    turn.add("road_onward", flow, "own_road")


def share_turns(turn: Item) -> None:
    """No trip ends for a barrier, and diverted traffic only passes through."""
    sink = turn.constant("sink")
    ending = sink / (1 + turn.smoothing.positive(sink + turn.read("road_onward", "own_road") - 1))
    onward = turn.read("appeal") / turn.read("road_appeal", "own_road")
    turn.set("second_choice", onward)
    turn.set("first_choice", turn.constant("ends_trips") * ending + (1 - ending) * onward)


def cross_faces(face: Item) -> None:
    """Godunov's flux: the smaller of the demand behind and the supply ahead."""
    law, minimum = (
        Triangular(face.constant("face_speed"), 1, face.constant("face_backward_speed"), 1),
        face.smoothing.minimum,
    )
    flux = minimum(law.free_flow(face.read("occupancy")), law.supply(face.read("occupancy", 1), minimum))
    face.set("across", flux, 1)


def move_cells(cell: Item) -> None:
    change = cell.constant("cell_ratio") * (cell.read("across") - cell.read("across", 1))
    cell.set("next_occupancy", cell.read("occupancy") + change)


def count_lanes(turn: Item) -> None:
    turn.add("road_bound", turn.read("bound"), "own_road")
    turn.add("thwarted", (1 - turn.read("opening")) * turn.read("bound"), "own_road")


def programmed_capacity(turn: Item) -> Expression:
    return turn.constant("turn_capacity") * turn.read("schedule", "green_channel")


def want_turns(turn: Item, capacity: Expression = None) -> None:
    """A turn's demand, from its part of the vehicles in the last cell."""
    law = Triangular(turn.constant("turn_speed"), 1, None, programmed_capacity(turn) if capacity is None else capacity)
    own = turn.read("occupancy", "turn_cell") * turn.read("bound") / turn.read("road_bound", "own_road")
    wanted = turn.read("opening") * law.demand(own, turn.smoothing.minimum)
    turn.set("wanted", wanted)
    turn.add("road_wanted", wanted, "own_road")


def oppose(conflict: Item) -> None:
    conflict.add("opposed", conflict.constant("hindrance") * conflict.read("wanted", "major_turn"), "minor_turn")


def send_turns(turn: Item, capacity: Expression = None) -> None:
    """Turns that together want more than their road carries share it in proportion."""
    capacity = programmed_capacity(turn) if capacity is None else capacity
    smoothing, in_gaps = turn.smoothing, capacity * gap_factor(turn.read("opposed"))
    sent = smoothing.minimum(turn.read("wanted"), in_gaps) * smoothing.admitted(turn.read("road_wanted", "own_road"), 1)
    turn.set("sent", sent)
    turn.add("offered", turn.constant("exchange") * sent, "next_road")


def enter_roads(road: Item) -> None:
    """The turns share a road's supply in proportion, and the waiting vehicles take what they leave."""
    smoothing, ratio, offered = road.smoothing, road.constant("road_ratio"), road.read("offered")
    law = Triangular(None, 1, road.constant("road_backward_speed"), 1)
    supply = law.supply(road.read("occupancy", "first_cell"), smoothing.minimum)
    admitted = smoothing.admitted(offered, supply)

    opening = 1 - road.constant("road_controlled") * road.read("control")
    kept = opening + road.constant("keeps_waiting") * (1 - opening)
    inflow = opening * road.constant("inflow") * road.read("schedule", "inflow_channel")
    source = road.constant("source") * road.read("schedule", "source_channel")
    ready = kept * road.read("waiting") / ratio + inflow + source
    fed = smoothing.minimum(ready, supply - admitted * offered)

    entering, on_entry = admitted * offered + fed, road.constant("chooses_on_entry")
    road.set("admitted", admitted)
    road.set("fed", fed)
    road.set("choosing", on_entry * entering + (1 - on_entry) * road.read("across", "last_cell"))
    road.set("next_waiting", ratio * (ready - fed))
    road.add("next_occupancy", ratio * entering, "first_cell")


def _turn_flow(turn: Item) -> Expression:
    ends = turn.constant("ends_trips")
    return turn.read("sent") * (ends + (1 - ends) * turn.read("admitted", "next_road"))


def leave_roads(turn: Item) -> None:
    """Vehicles that were bound for a shut road choose again."""
    ratio, flow = turn.constant("turn_ratio"), _turn_flow(turn)
    new = ratio * turn.read("first_choice") * turn.read("choosing", "own_road")
    again = turn.read("second_choice") * turn.read("thwarted", "own_road")
    turn.set("next_bound", turn.read("opening") * turn.read("bound") - ratio * flow + new + again)
    turn.add("next_occupancy", -ratio * flow, "turn_cell")


def tally_roads(road: Item) -> None:
    road.add("entered", road.read("admitted") * road.read("offered") + road.read("fed"))
    road.add("started", road.read("fed"))


def tally_turns(turn: Item) -> None:
    turn.add("left", _turn_flow(turn), "own_road")
    turn.add("ended", turn.constant("ends_trips") * _turn_flow(turn), "own_road")


GATE: tuple[Rule, ...] = (("diversions", divert), ("turns", weigh_turns), ("turns", share_turns))
STEP: tuple[Rule, ...] = (
    ("inner_faces", cross_faces),
    ("cells", move_cells),
    ("turns", count_lanes),
    ("turns", want_turns),
    ("conflicts", oppose),
    ("turns", send_turns),
    ("roads", enter_roads),
    ("turns", leave_roads),
)
TALLY: tuple[Rule, ...] = (("roads", tally_roads), ("turns", tally_turns))
