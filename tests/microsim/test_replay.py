"""From a result to its replay, on a scenario and on a network that is built to match the case."""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tron_nlp as tron
from tron_nlp.methods.solve import evaluate
from tron_nlp.microsim import read_scenario, record_traffic, run_trials
from tron_nlp.microsim.built import netconvert
from tron_nlp.microsim.built.junctions import START
from tron_nlp.microsim.built.network import build_network, built_edges
from tron_nlp.microsim.built.traffic import write_scenario
from tron_nlp.microsim.edges import scenario_edges, trial_of
from tron_nlp.microsim.replaying import fresh_seeds
from tron_nlp.problem.network import Turn
from tron_nlp.protocol.provenance import package_version

CARS = (
    '<flow id="f" type="exact" begin="0" end="2000" period="10" departSpeed="max"><route edges="WA AB BC CE"/></flow>'
)
PLACES = {"W": (0, 0), "A": (200, 0), "B": (400, 0), "C": (600, 0), "E": (800, 0), "N": (400, 200), "S": (400, -200)}


def road(name, **keys):
    return tron.Road(
        name, name[0], name[-1], **{"length": 200, "max_speed": 10, "max_density": 1 / 7.5, "cells": 8} | keys
    )


def case(roads, route, horizon=120, **keys):
    positions = {node: PLACES[node] for one in roads for node in (one.start, one.end)}
    keys = {"map": tron.Map(units="si"), "positions": positions} | keys
    return tron.Problem(roads, tron.Goal(route=route, horizon=horizon, max_barriers=1), **keys)


def shutting(problem, name):
    return evaluate(problem, np.array([one.id == name for one in problem.roads], dtype=float))


def town_case(**keys):
    roads = [road(name, initial_density=0.01) for name in ("WA", "AB", "BC", "CE", "AN", "NC", "BS")]
    return case(roads, ["AB", "BC", "CE"], **keys)


def test_seeds_are_not_those_of_the_import():
    problem = town_case(map=tron.Map(units="si", seeds=(102, 7)))
    assert fresh_seeds(problem, 3) == (101, 103, 104)
    assert fresh_seeds(problem, [7]) == (7,)


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        (town_case(map=tron.Map()), {}, "has no units"),
        (town_case(), {"seeds": 0}, "seeds: must be at least 1"),
        (town_case(), {"seeds": 10**9}, "the limit is 1,000"),
        (town_case(), {"at": 5}, "give the scenario"),
        (town_case(), {"scenario": "nowhere.sumocfg"}, "nowhere.sumocfg: no such file"),
        (town_case(positions={}), {}, "node 'W' has no position"),
        (town_case(map=tron.Map(units="si", scenario="gone.sumocfg")), {}, "gone.sumocfg, which is not there"),
    ],
)
def test_what_cannot_be_replayed_is_refused(problem, options, words):
    with pytest.raises(tron.InputError, match=words):
        tron.replay(evaluate(problem, None), **options)


def test_without_sumo_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    with pytest.raises(tron.InputError, match=r'pip install "tron-nlp\[sumo\]"'):
        tron.replay(evaluate(town_case(), None))


@pytest.mark.slow
def test_the_command_stores_a_replay_that_only_its_own_plans_report_shows(town, tmp_path):
    from tron_nlp.report.result.replay_section import replay_html

    result = shutting(town_case(), "WA")
    result.save(tmp_path)
    tron.report.write_report(result, tmp_path)
    command = [sys.executable, "-m", "tron_nlp", "replay", tmp_path, "--scenario", town(CARS), "--seeds", "2", "--json"]
    printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert printed == tron.load_replay(tmp_path).summary()
    assert (printed["seeds"], printed["at"]) == ([101, 102], 900)
    assert printed["none"]["vehicles_left"] in (6, 7)
    assert printed["cordon"]["vehicles_left"] in (6, 7)  # it shuts NC, which only the model's traffic takes
    assert printed["plan"]["vehicles_left"] == 0
    assert printed["plan"]["ambulance_time"] == pytest.approx(61, abs=1)
    assert printed["none"]["delay"] == 0
    assert printed["plan"]["delay"] > 12 * 200 / 3600  # a trip that is turned away counts 300 s, and would take 80
    assert printed["preempt"]["ambulance_time"] <= printed["none"]["ambulance_time"]
    assert "Replay in SUMO" in (tmp_path / "report.html").read_text("utf-8")
    assert not replay_html(shutting(result.problem, "AB"), tmp_path)
    result.save(tmp_path)
    assert not (tmp_path / "replay.json").exists()


@pytest.mark.slow
def test_a_format_1_road_gets_back_the_edges_that_were_joined_to_it(town):
    roads = [road("WA"), replace(road("AC"), id="NC"), road("CE")]
    edges = scenario_edges(case(roads, ["CE"]), read_scenario(town("")))
    assert edges == {"WA": ["WA"], "NC": ["AN", "NC"], "CE": ["CE"]}


@pytest.mark.slow
def test_a_bare_map_is_replayed_with_traffic_like_the_cases():
    found = tron.replay(shutting(town_case(), "WA"), seeds=2)
    assert (found.scenario, found.preempt) == ("", None)  # the route has no signals
    assert found.netconvert_version.split(".")[0] == found.sumo_version.split(".")[0]
    assert [run.route_vehicles[0] for run in found.plan.runs] == [6, 6]  # 0.01 a metre on 600 m
    assert found.plan.vehicles_left == 0
    assert found.plan.ambulance_time == pytest.approx(61, abs=2)


@pytest.mark.slow
def test_built_traffic_has_the_cases_inflow_shares_sources_and_sinks(tmp_path):
    roads = [road("WA", inflow=((0, 0.2), (1500, 0))), road("AB", sink=0.5), road("AN"), road("BC", source=0.05)]
    junctions = [tron.Junction("A", turning={"WA": {"AB": 0.75, "AN": 0.25}})]
    problem = case(roads, ["AB"], 2000, model="street", junctions=junctions)
    scenario = write_scenario(problem, build_network(problem, tmp_path), 1)
    (recording,) = record_traffic(scenario, START, 2000, [1])
    expected = {("e0", "e2"): 75, ("e0", "e1"): 112.5, ("e0", "e1", "e3"): 112.5, ("e3",): 100}
    for route, mean in expected.items():
        assert sum(trip.route == route for trip in recording.trips) == pytest.approx(mean, abs=3 * mean**0.5)
    assert max(trip.due for trip in recording.trips if trip.route[0] == "e0") <= 1502
    assert recording.lengths == dict.fromkeys(("e0", "e1", "e2", "e3"), 200)


@pytest.mark.slow
def test_built_signals_keep_the_cases_clock(tmp_path):
    signal = tron.Junction("A", turns=[Turn("WA", "AB", green=((0, 20),))], cycle=60, offset=15)
    problem = case([road("WA", inflow=0.1), road("AB")], ["AB"], model="street", junctions=[signal])
    scenario = write_scenario(problem, build_network(problem, tmp_path), 1)
    (light,) = record_traffic(scenario, START, 70, [1])[0].lights
    assert [time - START for time in light.times] == [0, 5, 8, 45, 65, 68]
    assert light.states == ("G", "y", "r", "G", "y", "r")


@pytest.mark.slow
def test_a_car_that_waits_at_the_junction_behind_does_not_keep_the_ambulance_from_setting_out():
    red = tron.Junction("A", turning={"WA": {"AB": 0.5, "AN": 0.5}}, cycle=1000, turns=never_green("AB", "AN"))
    roads = [road("WA", initial_density=0.05), road("AB"), road("AN")]
    found = tron.replay(evaluate(case(roads, ["AB"], model="street", junctions=[red]), None), seeds=1)
    assert found.none.ambulance_time == pytest.approx(200 / 10, abs=2)


@pytest.mark.slow
def test_an_ambulance_that_never_arrives_with_nothing_done_is_no_gain(town):
    from tron_nlp.report.result.replay_section import table, verdict

    parks = '<vehicle id="p" depart="910"><route edges="WA AB"/><stop lane="AB_0" duration="9999"/></vehicle>'
    found = tron.replay(shutting(town_case(), "WA"), town(parks), seeds=1)
    assert found.plan.ambulance_time < 70
    assert (found.summary()["none"]["seeds_arrived"], found.summary()["gain"]) == (0, None)
    assert "never arrives" in table(found)[1]
    assert "So this replay shows no gain." in verdict(found)


@pytest.mark.slow
def test_the_ambulance_takes_a_turn_of_its_own_in_a_built_network():
    junctions = [tron.Junction("A", turning={"WA": {"AN": 1.0}})]
    problem = case([road("WA", inflow=0.1), road("AB"), road("AN")], ["WA", "AB"], model="street", junctions=junctions)
    (outcome,) = built_outcomes(problem, None)
    assert outcome.entered["e1"] - outcome.entered["e0"] >= 19  # one drive, and not two pieces at once
    assert outcome.ambulance_time < 60
    assert "e1" not in outcome.edge_vehicles


@pytest.mark.slow
@pytest.mark.parametrize(("minor", "major"), [("WA", "NA"), ("NA", "WA")])
def test_in_a_built_network_the_turn_yields_that_the_case_says(minor, major):
    merge = tron.Junction("A", turns=[Turn(minor, "AB", yields_to=[(major, "AB")])])
    roads = [road("WA", inflow=0.35), road("NA", inflow=0.35), road("AB")]
    (outcome,) = built_outcomes(case(roads, ["AB"], 300, model="street", junctions=[merge]), None)
    passed = {name: outcome.turns[f"e{index}", "e2"] for index, name in enumerate(("WA", "NA"))}
    assert passed[major] > 1.3 * passed[minor]


@pytest.mark.slow
def test_a_ring_of_made_up_traffic_does_not_stay_locked():
    """The way into the ring has right of way, so the ring fills, and each of its roads waits for the next."""
    ring = [road(name, length=60, cells=2, initial_density=0.1) for name in ("AB", "BN", "NA")]
    roads = [*ring, road("WA", inflow=((0, 0.4), (100, 0))), road("BS")]
    junctions = [
        tron.Junction("A", turns=[Turn("NA", "AB", yields_to=[("WA", "AB")])]),
        tron.Junction("B", turning={"AB": {"BN": 0.8, "BS": 0.2}}),
    ]
    problem = case(roads, ["AB", "BS"], 400, model="street", junctions=junctions)
    assert built_outcomes(problem, None)[0].ambulance_time == 600
    assert tron.replay(evaluate(problem, None), seeds=1).none.ambulance_time < 200


@pytest.mark.slow
def test_a_plan_with_greens_is_replayed_beside_pre_emption_with_the_ambulances_progress():
    signal = tron.Junction("A", cycle=1000, turns=[Turn("WA", "AB", green=((150, 990),))])
    roads = [road("WA", initial_density=0.02), road("AB")]
    problem = case(roads, ["WA", "AB"], 300, model="street", junctions=[signal])
    problem = problem.with_settings(aim="arrival", depart=60, preempt=True, control_interval=10)
    control = np.zeros(problem.control_shape)
    control[:9, -1] = 1
    found = tron.replay(evaluate(problem, control), seeds=1)
    assert found.none.ambulance_time > 110 > found.preempt.ambulance_time > found.plan.ambulance_time
    for leaves in found.plan.runs[0].leaves, found.plan.model_leaves:
        assert leaves == pytest.approx((80, 100), abs=2)  # 200 m at 10 m/s, twice
    assert found.plan.delay < 0 == found.none.delay
    drawn = tron.report.plot_replay(found).axes[-1].lines[0]
    assert list(drawn.get_ydata()) == [0, 200, 400]


def built_outcomes(problem, *controls):
    with tempfile.TemporaryDirectory() as folder:
        scenario = write_scenario(problem, build_network(problem, Path(folder)), 1)
        trials = [replace(trial_of(evaluate(problem, one), built_edges(problem)), every_edge=True) for one in controls]
        return [outcome for (outcome,) in run_trials(scenario, START, trials, [1])]


def test_a_netconvert_of_another_version_gets_a_warning(monkeypatch, caplog):
    for version, warnings in (package_version("libsumo"), 0), ("0.32.0", 1):
        monkeypatch.setattr(netconvert, "netconvert", lambda *_, text=version: f"Eclipse SUMO netconvert {text}\n")
        assert netconvert.checked_version() == version
        assert caplog.text.count("pip install eclipse-sumo==") == warnings


def never_green(*ends):
    return [Turn("WA", end, green=((990, 995),)) for end in ends]
