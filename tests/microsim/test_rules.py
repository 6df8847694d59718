"""The rules of a replay, in a town whose traffic can be worked out by hand."""

import math

import pytest

from tron_nlp.microsim import Trial, read_scenario, record_traffic, run_trials
from tron_nlp.microsim.child import run_in_child
from tron_nlp.microsim.player import play_seeds

ROUTE, AT, HORIZON = ("AB", "BC", "CE"), 100, 120


def cars(edges="WA AB BC CE", every=10, inside="", kind='type="exact"'):
    """One by one, so that SUMO reads the file as it goes."""
    return "".join(
        f'<vehicle id="{time}" depart="{time}" departSpeed="max" {kind}><route edges="{edges}"/>{inside}</vehicle>'
        + " " * 2000
        for time in range(0, 1000, every)
    )


def play(scenario, *plans, **options):
    trials = [Trial(ROUTE, HORIZON, plan, every_edge=True, **options) for plan in plans]
    return [outcome for (outcome,) in run_trials(scenario, AT, trials, [1])]


def shut(*edges, until=HORIZON):
    return tuple((edge, 0, until) for edge in edges)


def test_drivers_divert_or_give_up_or_wait_or_are_turned_away(town):
    scenario = town(cars())
    before = sorted(scenario.parent.iterdir())
    plans = (), shut("AB"), shut("WA"), shut("AB", "AN"), shut("BC"), shut("AB", "AN", until=30)
    free, diverted, kept_out, waiting, giving_up, released = play(scenario, *plans)
    assert sorted(scenario.parent.iterdir()) == before
    assert len({outcome.route_vehicles[0] for outcome in (free, diverted, kept_out, waiting)}) == 1

    assert free.vehicles_left in (6, 7)  # a car every 10 s on 60 s of road, and some at the light
    assert "AN" not in free.edge_vehicles
    assert diverted.edge_vehicles["AB"][25:] == (0,) * 96  # those on it drove on
    assert diverted.edge_vehicles["AN"][-1] in (2, 3)
    assert diverted.diverted in (13, 14)
    assert diverted.turns["WA", "AN"] + diverted.turns.get(("WA", "AB"), 0) == free.turns["WA", "AB"] == 12

    assert (kept_out.turned_away, kept_out.vehicles_left) == (12, 0)
    assert kept_out.clear_time() == pytest.approx(71, abs=1)  # the last car came 9 s before, with 80 s to drive

    assert (waiting.vehicles_left, waiting.diverted, waiting.turned_away) == (0, 0, 0)
    # Twelve came, and nobody is teleported. One was 5 m from the junction at 10 m/s, too near to stop.
    assert waiting.edge_vehicles["WA"][-1] == waiting.edge_vehicles["WA"][0] + 12 - 1
    assert released.vehicles_left in (6, 7)

    assert giving_up.gave_up in (13, 14)
    assert "BS" in giving_up.edge_vehicles
    assert "AN" not in giving_up.edge_vehicles  # they learn of the barrier too late for that

    assert 60 <= kept_out.ambulance_time <= 63  # 600 m at 10 m/s
    assert 60 <= giving_up.ambulance_time <= 75  # the barrier on the route opens


@pytest.mark.slow
def test_the_ambulance_runs_a_red_light_and_may_set_out_early(town):
    trials = [Trial(ROUTE, 200, sets_out=time) for time in range(0, 60, 6)]  # once round the light's cycle
    for (outcome,) in run_trials(town(""), AT, trials, [1]):
        assert 60 <= outcome.ambulance_time <= 62
        assert not any(outcome.route_vehicles)


@pytest.mark.slow
def test_a_stuck_ambulance_counts_as_600_s_and_the_pieces_of_a_route_add_up(town):
    parked = '<vehicle id="p" depart="0"><route edges="BC"/><stop lane="BC_0" duration="9999"/></vehicle>'
    (stuck,), (gap,) = run_trials(town(parked), AT, [Trial(ROUTE, 10), Trial(("NC", "BS", "AN"), 10)], [1])
    assert stuck.ambulance_time == 600
    assert gap.ambulance_time == pytest.approx(400 / 8 + 200 / 10, abs=3)


@pytest.mark.slow
def test_a_bus_with_stops_ahead_diverts_too(town):
    (outcome,) = play(town(cars(every=30, inside='<stop busStop="stop" duration="5"/>')), shut("AB"))
    assert outcome.edge_vehicles["AB"][-1] == outcome.held == 0
    assert outcome.diverted >= 4


@pytest.mark.slow
def test_a_barrier_does_not_stop_trips_that_start_inside_the_map(town):
    free, barred = play(town(cars("BC CE")), (), shut("BC"))
    assert barred.route_vehicles == free.route_vehicles


@pytest.mark.slow
def test_a_fork_gives_what_a_fresh_run_gives(town):
    scenario = read_scenario(town(cars(every=3, kind="")))
    trials = [Trial(ROUTE, HORIZON, plan) for plan in ((), shut("AB", until=50), ())]
    forked, fresh = (run_in_child(play_seeds, scenario, AT, trials, [1, 2], forks) for forks in (True, False))
    assert forked == fresh
    assert forked[0][0] == forked[0][2]
    assert forked[0][0].route_vehicles != forked[1][0].route_vehicles


@pytest.mark.slow
def test_a_recording_has_each_cars_times_and_the_lights_states(town):
    (recording,) = record_traffic(town(cars()), AT, 200, [1], before=50)
    trips = {trip.id: trip for trip in recording.trips}
    assert (trips["70"].due, trips["70"].departed) == (71, 71)
    assert trips["70"].entered[:3] == pytest.approx((71, 91, 111), abs=1)
    assert trips["70"].place.number == 1
    assert trips["70"].place.position == pytest.approx(5 + 10 * (AT - 71) - 200, abs=1)
    assert math.isnan(trips["0"].entered[0])
    assert trips["190"].arrived == math.inf
    (light,) = recording.lights
    assert (light.is_static, light.cycle) == (True, 60)
    assert light.times[:4] == (100, 110, 113, 120)
    assert light.states[:4] == ("GG", "yy", "rr", "GG")


@pytest.mark.slow
def test_a_barrier_opens_when_its_queue_leaves_the_ambulance_no_room_to_set_out(town):
    barriers = shut("AB", "AN", until=200)
    ((outcome,),) = run_trials(town(cars(every=4)), AT, [Trial(("WA", "AB"), 200, barriers)], [1])
    assert outcome.vehicles_left >= 26  # WA is full
    assert outcome.ambulance_time < 200
