"""What a result tells a dispatcher: crews and places, the ambulance's time, reliability and jams."""

import csv
import json
import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
from scipy.stats import binomtest

import tron_nlp as tron
from tron_nlp.methods.solve import evaluate
from tron_nlp.protocol.audit import timetable_note
from tron_nlp.protocol.reliability import wilson_interval

MODELS = ["paper", "street"]


def street(density, model="paper", **goal):
    """Mill Lane, in two roads of 200 m, which Quay Road joins halfway."""
    common = {"length": 200, "max_speed": 10, "max_density": 0.2, "cells": 4}
    roads = [
        tron.Road("a", "W", "M", **common, initial_density=density, name="Mill Lane", source_ids=["17#0", "17#1"]),
        tron.Road("b", "M", "E", **common, initial_density=density, name="Mill Lane"),
        tron.Road("q", "S", "M", **common, name="Quay Road"),
    ]
    return tron.Problem(
        roads,
        tron.Goal(**{"route": ["a", "b"], "horizon": 200} | goal),
        positions={"W": (0, 0), "M": (200, 0), "E": (400, 0)},
        numerics=tron.Numerics(control_interval=10),
        map=tron.Map("si"),
        model=model,
    )


def moving(arrival):
    """One crew shuts road a for 100 s, and then road b, 25 s away with 20 s to set up."""
    problem = street(0.02).with_settings(crews=1)
    control = np.zeros(problem.control_shape)
    control[:10, 0] = control[arrival // 10 :, 1] = 1
    return evaluate(problem, control)


def test_the_timetable_says_who_stands_where(tmp_path):
    moving(150).save(tmp_path)
    first, second = csv.DictReader((tmp_path / "timetable.csv").read_text("utf-8").splitlines())
    assert ",".join(first) == "road,name,up_at,down_at,strength,crew,place,x,y,source_id,kind,until"
    assert list(first.values())[5:10] == ["1", "Mill Lane 200 m before Quay Road", "0.0", "0.0", "17#0"]
    assert list(second.values())[5:10] == ["1", "Mill Lane at Quay Road", "200.0", "0.0", "b"]


def test_a_plan_that_the_crews_cannot_drive_does_not_keep_the_limit():
    assert (moving(150).drivable, moving(150).keeps_limit) == (True, True)
    late = moving(140)
    assert (late.drivable, late.keeps_limit, late.peak_barriers, late.timetable[0].crew) == (False, False, 1, None)


@pytest.mark.parametrize(
    ("file", "old", "new", "fault"),
    [
        ("case.toml", "", "", ""),
        ("case.toml", "speed = 8.0", "speed = 4.0", "crews"),
        ("timetable.csv", "150.0", "140.0", "crew 1 cannot be at all its barriers"),
        ("timetable.csv", "1.0,1,Mill", "1.0,2,Mill", "there is no crew 2"),
        ("result.json", '"clear_time": null', '"clear_time": 5', "another clear_time"),
        ("result.json", '"ambulance_time": ', '"ambulance_time": 1, "was": ', "another ambulance_time"),
        ("result.json", '"lower_bound": ', '"lower_bound": 1, "was": ', "lower bound"),
    ],
)
def test_check_finds_what_does_not_hold(tmp_path, file, old, new, fault):
    moving(150).save(tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text("utf-8").replace(old, new), "utf-8")
    (verdict,) = tron.check_study(tmp_path)
    assert fault in verdict.fault
    assert verdict.holds == (not fault)


@pytest.mark.parametrize("model", MODELS)
def test_the_ambulance_has_the_speed_of_steady_traffic(model):
    expected = 400 / (10 * (1 - 0.04 / 0.2)) if model == "paper" else 40
    assert tron.score(street(0.04, model), None).ambulance_time == pytest.approx(expected)


@pytest.mark.parametrize("model", MODELS)
def test_it_sets_out_when_the_route_is_clear_and_a_barrier_on_the_route_opens_for_it(model):
    cleared = tron.score(street(0.08, model, aim="soonest"), [1, 0, 0])
    assert cleared.clear_time < 150
    assert cleared.ambulance_time == pytest.approx(40, rel=0.02)
    assert 60 < tron.score(street(0.08, model), [0, 1, 0]).ambulance_time < 200


def test_a_drive_counts_as_ten_minutes_at_most():
    ring = [tron.Road(k, k, 1 - k, 200, 10, 0.2, 2, 0.2) for k in (0, 1)]
    locked = tron.score(tron.Problem(ring, tron.Goal(route=[0], horizon=60), map=tron.Map("si")), None)
    assert (locked.ambulance_time, locked.jammed_share) == (600, 1)


@pytest.mark.parametrize(("green", "jammed"), [([[0, 30]], False), (0.0, True)])
def test_a_queue_at_a_red_light_is_no_jam(green, jammed):
    light = tron.Junction("M", turns=[tron.Turn("a", "b", green=green)], cycle=90)
    problem = replace(street(0.016, "street", horizon=260), junctions=[light])
    assert tron.simulate(problem).final_density.max() > 0.85 * 0.2
    assert (tron.score(problem, None).jammed_share > 0.05) == jammed


def test_reliability_is_the_chance_that_follows_from_the_factors(tmp_path):
    """One road empties by the horizon if its factor is below a limit, which bisection finds."""
    road = tron.Road("r", "A", "B", 200, 10, 0.2, 2, 0.04)
    problem = tron.Problem([road], tron.Goal(route=["r"], horizon=41), map=tron.Map("si"))
    low, high = 0.0, 5.0
    for _ in range(12):
        middle = (low + high) / 2
        clear = tron.simulate(replace(problem, roads=[replace(road, initial_density=0.04 * middle)]), 1).clear_time
        low, high = (low, middle) if clear is None else (middle, high)
    chance = NormalDist(0, 0.3).cdf(math.log(low))
    result = evaluate(replace(problem, uncertainty=tron.Uncertainty(density=0.3)), 1)
    assert 0.1 < result.reliability_interval[0] < chance < result.reliability_interval[1] < 0.95
    result.save(tmp_path)
    assert tron.load_result(tmp_path).summary() == result.summary()
    assert json.loads((tmp_path / "result.json").read_text("utf-8"))["reliability"] == result.reliability


def test_for_soonest_on_time_is_by_the_time_promised():
    problem = replace(street(0.08, aim="soonest"), uncertainty=tron.Uncertainty(density=0.3))
    grade = tron.score(problem, [1, 0, 0])
    assert 0.3 < grade.reliability < 0.75
    assert grade.clear_time < grade.likely_clear_time < 200


@pytest.mark.parametrize(("successes", "trials"), [(0, 30), (7, 30), (199, 200), (200, 200)])
def test_the_interval_is_wilsons(successes, trials):
    expected = binomtest(successes, trials).proportion_ci(method="wilson")
    assert wilson_interval(successes, trials) == pytest.approx(tuple(expected), abs=1e-7)


def test_a_timetable_may_give_minutes_and_is_told_where_a_time_moves(tmp_path, caplog):
    (tmp_path / "times.csv").write_text("road,up_at,down_at\na,0:10,1:05\n")
    control = tron.load_control(street(0.02), tmp_path / "times.csv")
    assert np.flatnonzero(control[:, 0]).tolist() == [1, 2, 3, 4, 5, 6]
    assert "line 2 counts as from 10 to 70" in caplog.text


def test_an_edited_timetable_is_noticed(tmp_path):
    result = evaluate(street(0.02), [1, 0, 1])
    result.save(tmp_path)
    assert timetable_note(result, tmp_path) == ""
    rows = (tmp_path / "timetable.csv").read_text().splitlines()
    (tmp_path / "timetable.csv").write_text("\n".join(rows[:-1]))
    assert "has been edited" in timetable_note(result, tmp_path)
