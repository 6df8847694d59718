"""A bare map under the aim `arrival`."""

from dataclasses import replace

import pytest
from typer.testing import CliRunner

import tron_nlp as tron
from tron_nlp.cli.commands import app
from tron_nlp.importers.street_model.timing import webster

ROUTE = {"start": "Ambulance Station", "end": "Millbrook Hospital"}


@pytest.fixture(scope="module")
def millbrook():
    return tron.import_network("millbrook", **ROUTE, aim="arrival", depart=60, preempt=True).problem


def test_websters_cycle_and_greens():
    """L = 10 s and Y = 0.75 give (1.5 × 10 + 5) / 0.25 = 80 s, whose 70 s of green are shared as 3 to 2."""
    assert webster(0.45, 0.3) == (80, [(0, 42), (47, 75)])
    assert webster(0.9, 0.9)[0] == 120
    assert webster(0.3, 0) == (60, [(0, 40), (45, 55)])


def test_crossing_streets_take_turns_and_the_busier_has_more_green(millbrook):
    names = {road.id: road.name for road in millbrook.roads}
    signals = [junction for junction in millbrook.junctions if junction.cycle]
    assert len(signals) == 4
    for junction in signals:
        [[main]], [[side]] = (
            {turn.green for turn in junction.turns if (names[turn.start] == "High Street") == on_it}
            for on_it in (True, False)
        )
        assert main[1] < side[0] < side[1] < junction.cycle
        assert main[1] - main[0] > side[1] - side[0]


def test_queues_hold_the_ambulance_up_and_do_not_grow(millbrook):
    assert tron.simulate(millbrook, 0).trip.drive > 1.5 * millbrook.aim.free_drive
    vehicles = tron.simulate(replace(millbrook, goal=replace(millbrook.goal, horizon=1800)), 0).route_vehicles
    third = len(vehicles) // 3
    assert vehicles[-third:].mean() == pytest.approx(vehicles[third:-third].mean(), rel=0.15)


def test_the_other_aims_keep_shares_of_green():
    assert not any(junction.cycle for junction in tron.import_network("millbrook", **ROUTE).problem.junctions)


def test_the_command_gives_the_same_case_and_keeps_a_given_horizon(millbrook, tmp_path):
    words = ["import", "millbrook", "--from", ROUTE["start"], "--to", ROUTE["end"], "--out", str(tmp_path / "a.toml")]
    words += ["--aim", "arrival", "--depart", "60", "--preempt"]
    assert CliRunner().invoke(app, words).exit_code == 0
    assert tron.load_case(tmp_path / "a.toml") == millbrook
    assert (millbrook.goal.depart, millbrook.goal.horizon, millbrook.signals.preempt) == (60, 420, True)
    CliRunner().invoke(app, [*words, "--horizon", "600"])
    assert tron.load_case(tmp_path / "a.toml").goal.horizon == 600


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({**ROUTE, "depart": 60}, "--depart is for an ambulance's drive"),
        ({**ROUTE, "preempt": True}, "--preempt is for an ambulance's drive"),
        ({"aim": "arrival"}, "needs a route"),
        ({"aim": "arrival", "route": "101#0,101#2"}, "'101#0' does not lead to '101#2'"),
        ({**ROUTE, "aim": "arrival", "depart": 60, "horizon": 100}, "arrives after 115 s"),
    ],
)
def test_what_does_not_fit_the_aim_is_refused(options, message):
    with pytest.raises(tron.InputError, match=message):
        tron.import_network("millbrook", **options)
