"""Greens and delay, on a street whose two crossings share one signal.

     N1      N2
     |       |
W -- A ----- B -- E          Every edge is 300 m at 10 m/s. The main street has 10 s of green in each 100 s.
     |       |
     S1      S2
"""

from dataclasses import replace

import pytest

import tron_nlp as tron
from tron_nlp.microsim import Green, Trial, read_scenario, run_trials
from tron_nlp.microsim.built.netconvert import netconvert
from tron_nlp.microsim.child import run_in_child
from tron_nlp.microsim.running import start_sumo
from tron_nlp.microsim.signals import Controller, Signals

pytestmark = pytest.mark.slow

NODES = {"W": (0, 0), "A": (3, 0), "B": (6, 0), "E": (9, 0), "N1": (3, 3), "S1": (3, -3), "N2": (6, 3), "S2": (6, -3)}
TURNS = [("W", "A", "B"), ("N1", "A", "S1"), ("A", "B", "E"), ("N2", "B", "S2")]  # in the order of the letters
ROUTE, AT = ("WA", "AB", "BE"), 100
DRIVE = Trial(ROUTE, 0, sets_out=10, window=200, clears_first=False)


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    pytest.importorskip("libsumo")
    folder = tmp_path_factory.mktemp("street")
    signal = 'type="traffic_light" tl="T"'
    edges = {pair for a, b, c in TURNS for pair in ((a, b), (b, c))}
    turns = [f'from="{a}{b}" to="{b}{c}" fromLane="0" toLane="0"' for a, b, c in TURNS]
    parts = {
        "node": [f'<node id="{n}" x="{x}00" y="{y}00" {signal * (n in "AB")}/>' for n, (x, y) in NODES.items()],
        "edge": [f'<edge id="{a}{b}" from="{a}" to="{b}" speed="10" length="300"/>' for a, b in sorted(edges)],
        "connection": [f"<connection {turn}/>" for turn in turns],
        "tllogic": [
            '<tlLogic id="T" programID="0" type="static">',
            '<phase duration="90" state="rGrG"/><phase duration="10" state="GrGr"/></tlLogic>',
            *(f'<connection {turn} tl="T" linkIndex="{index}"/>' for index, turn in enumerate(turns)),
        ],
    }
    for kind, lines in parts.items():
        (folder / kind).write_text(f"<{kind}s>{''.join(lines)}</{kind}s>")
    netconvert(*(f"--{kind}-files={folder / kind}" for kind in parts), f"-o={folder / 'net.xml'}")

    def scenario(*vehicles, options=""):
        path = tmp_path_factory.mktemp("traffic") / "street.sumocfg"
        exact = '<vType id="DEFAULT_VEHTYPE" sigma="0" speedDev="0"/>'
        path.with_name("rou.xml").write_text(f"<routes>{exact}{''.join(vehicles)}</routes>")
        files = f'<net-file value="{folder / "net.xml"}"/><route-files value="rou.xml"/>'
        path.write_text(f"<configuration>{files}{options}</configuration>")
        return read_scenario(path)

    return scenario


def car(edges, depart):
    return f'<vehicle id="car" depart="{depart}" departSpeed="max"><route edges="{edges}"/></vehicle>'


def flow(edges, period):
    return f'<flow id="{edges[:2]}" end="2000" period="{period}" departSpeed="max"><route edges="{edges}"/></flow>'


def play(scenario, *trials):
    return [outcome for (outcome,) in run_trials(scenario, AT, trials, [1])]


def states(line, scenario):
    running = start_sumo(line, 1.0)
    running.load(scenario, 1)
    controller, shown = Controller(running.sumo, Signals(running.sumo)), []
    for time in range(110):
        controller.hold({"WA"} if 10 <= time < 95 else set(), time)
        running.advance(time + 1)
        shown.append(running.sumo.trafficlight.getRedYellowGreenState("T"))
    return shown


def test_a_green_waits_for_the_amber_and_leaves_the_other_junction_and_the_clock_alone(street, monkeypatch, request):
    monkeypatch.syspath_prepend(request.path.parent)
    shown = run_in_child(states, street())
    assert shown[9:14] == ["rGrG", "ryrG", "ryrG", "ryrG", "GrrG"]
    assert (shown[88], shown[92]) == ("GrrG", "GrGr")
    assert shown[95:] == ["GrGr"] * 5 + ["rGrG"] * 10


def test_the_rules_and_a_timetable_hold_greens_when_they_say(street):
    timetable = replace(DRIVE, greens=(Green("WA", 60), Green("N2B", 5, 25)))
    rules = (replace(DRIVE, rule=rule) for rule in ("near", "wave", "corridor"))
    idle, late, near, wave, corridor = play(street(car("WA AB BE", 90)), DRIVE, timetable, *rules)
    assert idle.ambulance_time > 200  # behind a car that waits for both greens
    assert (idle.greens, idle.route_signals) == ({}, 2)
    assert near.greens["WA"][0] == pytest.approx(10 + (300 - 8 - 200) / 10, abs=2)
    assert [wave.greens[edge][0] for edge in ROUTE[:2]] == [0, 10]  # 60 s before 10 + 30, and before 10 + 60
    assert [corridor.greens[edge][0] for edge in ROUTE[:2]] == [0, 0]
    assert corridor.greens["WA"][1] == corridor.entered["AB"]
    assert corridor.ambulance_time == pytest.approx(90, abs=2)
    assert late.greens == {"WA": (60, late.entered["AB"]), "N2B": (5, 25)}  # though the ambulance is near from 20 s


def test_delay_is_the_time_that_cars_lose_and_300_s_for_each_that_is_turned_away(street):
    alone = replace(DRIVE, ambulance=False)
    held, shut = replace(alone, greens=(Green("WA", 0, 80),)), replace(alone, barriers=(("N1A", 0, 50),))
    idle, waiting, turned_away, driven = play(street(car("N1A AS1", 110)), alone, held, shut, DRIVE)
    assert idle.vehicle_hours * 3600 == pytest.approx(60, abs=1)
    assert waiting.delay(idle) * 3600 == pytest.approx(80 - 40 + 2, abs=2)  # it comes at 40 s, and starts from rest
    assert turned_away.vehicle_hours * 3600 == pytest.approx(300)
    assert driven.delay(idle) == 0  # the ambulance is not counted


def test_a_green_needs_a_signal(street):
    with pytest.raises(tron.InputError, match="edge 'BE', but SUMO has no signal there"):
        play(street(), replace(DRIVE, greens=(Green("BE", 0),)))


@pytest.mark.parametrize(
    "options",
    [
        '<max-depart-delay value="1"/>',
        '<max-num-vehicles value="3"/>',
        '<scale value="0.5"/>',
        '<random-depart-offset value="500"/>',
        '<device.rerouting.probability value="1"/><device.rerouting.period value="1"/>',
    ],
)
def test_no_option_of_a_scenario_loses_the_ambulance(street, options):
    (outcome,) = play(street(flow("WA AB BE", 2), options=options), replace(DRIVE, rule="corridor"))
    assert 88 <= outcome.ambulance_time < 200
    assert list(outcome.entered) == list(ROUTE)


def test_the_ambulance_noses_into_a_queue_in_which_sumo_finds_no_gap(street):
    start = Trial(("AB", "BE"), 0, greens=(Green("WA", 0, 999), Green("AB", 0, 999)), sets_out=150, clears_first=False)
    stream = '<flow id="f" end="2000" period="1.5" departSpeed="max"><route edges="WA AB BE"/></flow>'
    pushing, waiting = play(street(stream), replace(start, longest_wait=10), start)
    assert pushing.entered["AB"] <= 150 + 12
    assert pushing.ambulance_time < 90 < waiting.ambulance_time


def test_with_a_blue_light_the_ambulance_passes_a_queue(street):
    scenario = street(car("WA AB BE", 90), options='<lateral-resolution value="0.8"/>')
    plain, blue = play(scenario, DRIVE, replace(DRIVE, blue_light=True))
    assert blue.ambulance_time < 110 < plain.ambulance_time
