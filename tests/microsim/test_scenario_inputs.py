"""Small scenarios that each stand for a kind. A `twin` is the same traffic in a plain form.

The right values are those of `sumo -c`, and of the route files: a car every 7 s on the main road, and every 20 s from
the side, which puts about 20 on the map.
"""

import shutil
from pathlib import Path

import pytest

import tron_nlp as tron
from tron_nlp.microsim import recorder
from tron_nlp.problem.network import mean_rate

pytestmark = pytest.mark.slow
INPUTS = Path(__file__).parent / "inputs"


class Town:
    def __init__(self, path, at=300, route="ab,bc", **options):
        imported = tron.import_network(INPUTS / path, at=at, route=route, horizon=240, max_barriers=2, **options)
        self.problem, self.notes = imported.problem, "\n".join(imported.notes)
        self.roads = {road.id: road for road in self.problem.roads}
        self.junctions = {junction.node: junction for junction in self.problem.junctions}
        self.vehicles = int(self.notes.split(" vehicles are then under way")[0].split()[-1])

    def drives(self):
        """The ambulance's seconds in SUMO: with nothing done, and under each plan."""
        replay = tron.replay(tron.solve(self.problem, "cordon"), seeds=1)
        return [row.runs[0].ambulance_time for row in replay.rows.values()]


@pytest.fixture
def with_additional(tmp_path):
    def scenario(text):
        folder = shutil.copytree(INPUTS / "side-road-closed-by-scenario", tmp_path / "town", dirs_exist_ok=True)
        (folder / "town.add.xml").write_text(f"<additional>{text}</additional>")
        return folder / "town.sumocfg"

    return scenario


@pytest.mark.parametrize(
    ("name", "at"), [("flow-without-end", 300), ("saved-state-clock", None), ("traffic-starts-late", None)]
)
def test_a_configuration_runs_as_its_plain_twin_does(name, at):
    town, twin = (Town(f"{name}/{one}.sumocfg", at) for one in ("town", "twin"))
    assert town.problem.map.at == twin.problem.map.at
    assert town.vehicles == pytest.approx(twin.vehicles, abs=2) == pytest.approx(20, abs=5)
    assert mean_rate(town.roads["wa"].inflow, 240) == pytest.approx(1 / 7, rel=0.05)
    assert town.junctions["B"].cycle == 90


def test_a_time_before_the_traffic_is_refused_with_that_of_the_first_trip():
    with pytest.raises(tron.InputError, match="first trip is at 25200 s"):
        Town("traffic-starts-late/town.sumocfg")


def test_a_clock_time_is_its_seconds():
    assert (
        Town("clock-time-for-at/town.sumocfg", "7:05:00").problem
        == Town("clock-time-for-at/town.sumocfg", 25500).problem
    )


def test_a_variable_is_filled_in(monkeypatch):
    monkeypatch.delenv("DEMAND", raising=False)
    with pytest.raises(tron.InputError, match="the variable 'DEMAND' is not set"):
        Town("variable-in-configuration/town.sumocfg")
    monkeypatch.setenv("DEMAND", "town")
    assert Town("variable-in-configuration/town.sumocfg").vehicles == pytest.approx(20, abs=5)


def test_a_mesoscopic_scenario_has_its_vehicles_and_a_warning():
    town = Town("mesoscopic-scenario/town.sumocfg")
    assert town.vehicles == pytest.approx(20, abs=5)
    assert "Warning: the scenario asks for the mesoscopic model" in town.notes


@pytest.mark.parametrize("name", ["town", "junctions"])
def test_trips_between_zones(name):
    town = Town(f"traffic-zones/{name}.sumocfg")
    assert town.vehicles == pytest.approx(20, abs=5)
    assert max(town.drives()) < 120


def test_a_limit_on_insertion_does_not_discard_the_ambulance():
    """The street is so jammed that it finds room only behind barriers."""
    drives = Town("ambulance-discarded/town.sumocfg").drives()
    assert (min(drives), max(drives)) == (pytest.approx(590 / 13.89, abs=3), 600)


def test_bicycles_in_their_own_lane_are_no_cars():
    town = Town("bicycles-count-as-cars/town.sumocfg")
    assert 3600 * mean_rate(town.roads["wa"].inflow, 240) == pytest.approx(514, rel=0.05)
    assert 1 / town.roads["wa"].max_density == pytest.approx(7.5, rel=0.01)
    assert town.roads["wa"].max_speed > 12
    assert "bicycle keeps out of the cars' lanes" in town.notes


def test_bicycles_in_the_cars_lane_are_named(with_additional):
    flow = '<flow id="bikes" type="bike" from="wa" to="ce" period="30"/>'
    town = Town(with_additional(f'<vType id="bike" vClass="bicycle"/>{flow}'))
    assert "bicycle is left out, though it shares the cars' lane on 'ab', 'bc' of the route" in town.notes
    assert 1 / town.roads["wa"].max_density == pytest.approx(7.5, rel=0.01)


def test_a_route_may_take_a_road_for_buses_and_ambulances():
    town = Town("route-on-bus-road/town.sumocfg")
    assert town.problem.goal.route == ("ab", "bc")
    assert town.junctions["A"].turning == {"wa": {"an": 1}}
    assert max(town.drives()) < 70


def test_no_traffic_is_sent_into_a_road_that_the_scenario_closes():
    town = Town("side-road-closed-by-scenario/town.sumocfg")
    assert town.junctions["A"].turning == {"wa": {"ab": 1}}
    assert not any("an" in turns for road in town.problem.roads for turns in road.diversion.values())
    assert max(town.drives()) < 120


def test_a_closure_on_the_way_gets_a_warning(with_additional):
    closure = '<interval begin="360" end="420"><closingReroute id="ab" disallow="all"/></interval>'
    notes = Town(with_additional(f'<rerouter id="works" edges="wa">{closure}</rerouter>')).notes
    assert "Warning: the scenario closes, opens or slows these roads on the way; the case has their mean: 'ab'" in notes
    assert "closes these roads of the route, also to an ambulance: 'ab'" in notes


def test_a_speed_sign_sets_the_speed(with_additional):
    town = Town(
        with_additional('<variableSpeedSign id="s" lanes="wa_0"><step time="0" speed="5"/></variableSpeedSign>')
    )
    assert 4 < town.roads["wa"].max_speed <= 5  # drivers dawdle below it
    assert town.roads["an"].max_speed > 10


def test_a_route_on_which_a_vehicle_stands_is_never_clear():
    town = Town("standing-vehicle/town.sumocfg")
    assert "Warning: the scenario has a vehicle stand in a lane of the route, on 'bc'" in town.notes
    shut = [road.id in ("ab", "sb") for road in town.problem.roads]
    vehicles = tron.simulate(town.problem, shut).route_vehicles
    assert vehicles[-1] > 0.9 * vehicles[0] > 5


def test_a_skipped_phase_is_not_in_the_cycle():
    town, twin = (Town(f"signal-phase-skipped/{one}.sumocfg").junctions["B"] for one in ("town", "twin"))
    assert town == twin
    assert town.cycle == 60
    assert [sum(end - start for start, end in turn.green) / 60 for turn in town.turns] == pytest.approx(
        [0.43] * 2, abs=0.01
    )


def test_a_program_that_takes_over_is_in_the_case(with_additional):
    """From 420 s on, which is 120 s into the case, the side road has no green."""
    program = '<tlLogic id="B" type="static" programID="main"><phase duration="60" state="rG"/></tlLogic>'
    switch = '<WAUT id="w" refTime="0" startProg="0"><wautSwitch time="420" to="main"/></WAUT>'
    town = Town(with_additional(f'{program}{switch}<wautJunction wautID="w" junctionID="B"/>'))
    greens = {turn.start: turn.green for turn in town.junctions["B"].turns}
    assert town.junctions["B"].cycle == 240
    assert greens["sb"][-1][1] <= 121
    assert greens["ab"][-1][1] == 240


def test_an_actuated_signal_makes_queues_for_an_ambulance(with_additional):
    phases = "".join(f'<phase duration="30" minDur="10" maxDur="40" state="{state}"/>' for state in ("Gr", "rG"))
    path = with_additional(f'<tlLogic id="B" type="actuated" programID="a">{phases}</tlLogic>')
    assert Town(path).junctions["B"].cycle is None
    assert all(len(turn.green) > 2 for turn in Town(path, aim="arrival").junctions["B"].turns)


def test_a_recording_serves_the_next_route_until_a_file_is_edited(with_additional, tmp_path, monkeypatch):
    monkeypatch.setenv("TRON_NLP_CACHE", str(tmp_path / "cache"))
    runs, run = [], recorder.run_side_by_side
    monkeypatch.setattr(recorder, "run_side_by_side", lambda *given: runs.append(1) or run(*given))
    path = with_additional("")
    first, again, _ = Town(path), Town(path), Town(path, route="an,nc")
    assert (len(runs), first.problem) == (1, again.problem)
    demand = path.with_name("town.rou.xml")
    demand.write_text(demand.read_text().replace('period="7"', 'period="9"'))
    assert mean_rate(Town(path).roads["wa"].inflow, 240) == pytest.approx(1 / 9, rel=0.05)
    for log in (tmp_path / "cache/recordings").iterdir():
        log.write_bytes(log.read_bytes()[:-9])
    assert Town(path).vehicles < first.vehicles
    assert len(runs) == 3
