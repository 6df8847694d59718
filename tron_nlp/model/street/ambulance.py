"""The street model with the ambulance, the greens and the account of delay. `model/journey.py` has their terms.

The ambulance keeps its place in the traffic. At the end of a road it runs the red light and takes the right of way,
unless a car stands before it in its lane. Then it is queued, and leaves as that lane's cars do.
"""

from tron_nlp.model import journey
from tron_nlp.model.smoothing import Expression
from tron_nlp.model.street import physics
from tron_nlp.model.street.gaps import gap_factor
from tron_nlp.model.street.stages import Item, Rule
from tron_nlp.problem.fluxes.triangular import Triangular

_ALL_BUT_GONE = 0.1  # below this chance that the ambulance is still to come, a green on the route fades with it


def hold_greens(green: Item) -> None:
    to_come = green.smoothing.minimum(green.read("to_leave", "green_leg") * (1 / _ALL_BUT_GONE), 1)
    on_route = green.constant("green_on_route")
    held = green.read("green") * (1 - on_route + on_route * to_come)
    green.add("held", held, "green_road")
    green.add("junction_held", held, "green_junction")


def light_turns(turn: Item) -> None:
    """A green gives its road's turns all their capacity, and turns the junction's other signals red."""
    taken = turn.constant("signalled") * turn.smoothing.minimum(turn.read("junction_held", "turn_junction"), 1)
    given = turn.constant("signalled") * turn.read("held", "own_road") * turn.constant("saturation")
    turn.set("lit", given + (1 - taken) * physics.programmed_capacity(turn))


def want_lit_turns(turn: Item) -> None:
    physics.want_turns(turn, turn.read("lit"))


def send_lit_turns(turn: Item) -> None:
    physics.send_turns(turn, turn.read("lit"))


def carry_on(one: Item) -> None:
    account, usual = one.read("account"), one.read("usual_account")
    one.set("next_drive", one.read("drive"))
    one.set("next_account", account)
    one.set("next_usual_account", usual)
    one.set("next_delay", journey.final_delay(account, usual, one.read("schedule", "is_last"), one.smoothing.positive))


def wait_to_start(one: Item) -> None:
    """A queue that reaches back past the start of the route is before the ambulance too."""
    smoothing, driving = one.smoothing, one.read("schedule", "driving")
    kept = 1 - one.constant("start_dismisses") * one.read("control", "start_road")
    remaining = smoothing.positive(
        kept * one.read("before_it") - one.constant("start_ratio") * one.read("fed", "start_road")
    )
    one.set("next_before_it", driving * remaining + (1 - driving) * one.read("next_waiting", "start_road"))
    one.set("may_start", 1 - smoothing.minimum(one.constant("start_vehicles") * remaining, 1))


def pass_stops(stop: Item) -> None:
    """Within a road, its speed is its own or, if less, the supply ahead over the density around it."""
    smoothing, inner = stop.smoothing, stop.constant("stop_is_inner")
    law = Triangular(stop.constant("stop_speed"), 1, stop.constant("stop_backward_speed"), 1)
    supply = law.supply(stop.read("occupancy", "cell_ahead"), smoothing.minimum)
    freedom = 1 - inner + inner * smoothing.admitted(law.free_flow(stop.read("occupancy", "stop_cell")), supply)
    freedom *= 1 - stop.constant("stop_is_first") * (1 - stop.read("may_start", "only"))
    chance, driving = stop.read("ambulance"), stop.read("schedule", "driving")
    passing, lost = journey.move_on(chance, stop.constant("pace"), freedom, driving)
    stop.set("passing", passing)
    stop.set("next_ambulance", chance - passing)
    stop.add("next_drive", lost * stop.read("schedule", "drive_weight"), "only")


def reach_stops(stop: Item) -> None:
    stop.add("next_ambulance", stop.constant("stop_is_inner") * stop.read("passing"), "stop_ahead")


def _lane_freedom(leg: Item, occupancy: Expression) -> Expression:
    """The flow of the ambulance's turn, as a share of what its vehicles would send on an empty road."""
    smoothing, ends = leg.smoothing, leg.constant("lane_ends_trips")
    own = occupancy * leg.read("bound", "lane_turn") / leg.read("road_bound", "leg_road")
    capacity = leg.read("lit", "lane_turn") * gap_factor(leg.read("opposed", "lane_turn"))
    sent = smoothing.admitted(leg.constant("leg_speed") * own, capacity)
    sent *= smoothing.admitted(leg.read("road_wanted", "leg_road"), 1)
    return sent * (ends + (1 - ends) * leg.read("admitted", "lane_road"))


def leave_legs(leg: Item) -> None:
    """Cars come at random, so where n are expected in its way there is none with the chance exp(−n).

    A queued ambulance goes with the chance that makes its whole time in the last cell that of the lane's cars.
    """
    occupancy, passing = leg.read("occupancy", "leg_cell"), leg.read("passing", "last_stop")
    alone, freedom = gap_factor(leg.constant("blockers") * occupancy), _lane_freedom(leg, occupancy)
    queued, moving = leg.read("queued") + (1 - alone) * passing, leg.constant("leg_pace") * freedom
    released = queued * moving / (moving + 1 - freedom)
    left, to_leave = alone * passing + released, leg.read("to_leave")
    leg.set("next_queued", queued - released)
    leg.set("next_to_leave", to_leave - left)
    step = leg.constant("time_step") * leg.read("schedule", "driving")
    leg.set("next_until_left", leg.read("until_left") + to_leave * step)
    leg.add("next_ambulance", leg.constant("leg_goes_on") * left, "next_stop")
    leg.add("next_drive", (queued - released) * leg.read("schedule", "drive_weight"), "only")


def charge_entries(entry: Item) -> None:
    """Trips that come whatever the plan are left out of the account. One that is turned away has its own price."""
    shut = entry.constant("entry_controlled") * entry.read("control", "entry_road")
    coming = entry.constant("entry_vehicles") * entry.read("schedule", "entry_channel")
    away = shut * (coming + entry.constant("entry_dismissed") * entry.read("waiting", "entry_road"))
    entry.add("next_account", away * (entry.constant("away_price") - entry.read("schedule", "time_left")), "only")


def refund_endings(ending: Item) -> None:
    ended = ending.constant("ending_vehicles") * ending.read("sent", "ending_turn")
    ending.add("next_account", -ended * ending.read("schedule", "time_left"), "only")


_UNDER_GREENS = {physics.want_turns: want_lit_turns, physics.send_turns: send_lit_turns}
STEP: tuple[Rule, ...] = (
    ("greens", hold_greens),
    ("turns", light_turns),
    *((kind, _UNDER_GREENS.get(rule, rule)) for kind, rule in physics.STEP),  # type: ignore[arg-type]
    ("one", carry_on),
    ("one", wait_to_start),
    ("stops", pass_stops),
    ("stops", reach_stops),
    ("legs", leave_legs),
    ("entries", charge_entries),
    ("endings", refund_endings),
)


def step_rules(with_ambulance: bool) -> tuple[Rule, ...]:
    return STEP if with_ambulance else physics.STEP
