"""The dispatcher's sheet. Main Street is 900 m long from Ash Lane to Dale Lane, which is 65 s at 50 km/h."""

import html
import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import tron_nlp as tron
from tron_nlp.methods.solve import evaluate
from tron_nlp.report import plot_space_time, write_report
from tron_nlp.report.result.page import write_sheet
from tron_nlp.report.words import summary_verdict

MAPS = Path(__file__).parent / "maps"
ENDS = {"start": "Main Street & Ash Lane", "end": "Main Street & Dale Lane"}


@pytest.fixture
def sheet(tmp_path):
    def text(result):
        write_sheet(result, tmp_path, lambda *_: dict)
        body = (tmp_path / "sheet.html").read_text("utf-8").partition("<section")[2].partition("<svg")[0]
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", body.replace("</li>", "|"))).split())

    return text


@cache
def emptied(name, crews, aim="soonest", **ends):
    problem = tron.import_network(MAPS / name, **(ENDS | ends), aim=aim, crews=crews).problem
    return tron.solve(problem, "cordon")


@pytest.mark.parametrize("crews", [1, 3])
def test_on_a_free_road_the_ambulance_sets_out_at_once_and_barriers_gain_nothing(sheet, crews):
    text = sheet(emptied("main-street.osm", crews))
    assert "Do nothing: the plan gains the ambulance no time The ambulance sets out at once" in text
    assert "Drive with the plan 65 s, there at 1:05 Drive with nothing done 65 s, there at 1:05" in text


def test_each_crews_duty_ends_when_the_ambulance_has_passed(sheet):
    duties = re.findall(r"Shut from[^|]*", sheet(emptied("main-street.osm", 3)))
    assert len(duties) == 3
    for duty in duties:
        assert re.match(r"Shut from 0:00 until the ambulance has (passed, at about 0:..|arrived, at about 1:05)", duty)


def test_an_ambulance_that_sets_out_at_the_horizon_is_told_what_it_loses_and_keeps_its_barriers(sheet):
    text = sheet(emptied("main-street.osm", 3, "horizon"))
    assert "sets out at 10:00" in text
    assert "with nothing done it is there at 1:05" in text
    assert "to 10:00" not in text


def test_the_sheet_says_that_traffic_is_made_up_also_from_a_stored_case(sheet, tmp_path):
    emptied("main-street.osm", 3).save(tmp_path / "stored")
    assert "format = 3" in (tmp_path / "stored" / "case.toml").read_text("utf-8")
    result = tron.load_result(tmp_path / "stored")
    assert "The traffic is made up" in sheet(result)
    measured = replace(result.problem, map=replace(result.problem.map, traffic="scenario"))
    assert "made up" not in sheet(replace(result, problem=measured))


def test_the_sheet_names_the_routes_ends_and_crews_on_the_route_let_the_ambulance_through(sheet):
    result = emptied("clinic.osm", 3, end="Hill Clinic")
    text = sheet(result)
    assert "from Main Street & Ash Lane to Hill Clinic." in text
    assert text.count("Let it through") == sum(row.road in result.problem.goal.route for row in result.timetable) > 0


def test_a_place_between_named_streets_has_a_distance_and_coordinates(sheet):
    """The side road is the map's node 3, halfway along the 800 m between the two lanes."""
    problem = emptied("unnamed-side-road.osm", 2).problem
    text = sheet(evaluate(problem, np.arange(len(problem.roads)) == problem.route[1]))
    assert re.search(r"Main Street 400 m (east of Ash|west of Dale) Lane[^|]* 45.00000°N 29.99491°W", text)


def crossing(main=0.2, **goal):
    """The main road has red for 100 s, so the ambulance, which sets out at 30 s, meets a queue."""

    def road(name, start, end, length, flow=0.0):
        keys = {"inflow": flow, "initial_density": flow / 10} if flow else {}
        return tron.Road(name, start, end, length, 10, 0.125, length // 20, capacity=0.5, name=name.title(), **keys)

    roads = road("in", "w", "x", 400, main), road("out", "x", "e", 200), road("side", "s", "x", 400, 0.1)
    turns = tron.Turn("in", "out", green=((100, 1e4),)), tron.Turn("side", "out", green=((0, 100),))
    return tron.Problem(
        roads,
        tron.Goal(route=("in", "out"), horizon=300, aim="arrival", depart=30, **goal),
        [tron.Junction("x", turns=turns)],
        model="street",
        positions={"w": (7.0, 60.0), "x": (7.0072, 60.0), "e": (7.0108, 60.0), "s": (7.0072, 59.9964)},
        map=tron.Map("si", "lonlat"),
        numerics=tron.Numerics(control_interval=10),
        signals=tron.Signals(preempt=True),
    )


def with_green(problem):
    control = np.zeros(problem.control_shape)
    control[:9, problem.columns.green_of[0]] = 1
    return evaluate(problem, control)


def test_a_green_that_spares_the_ambulance_a_queue_is_ordered(sheet):
    result = with_green(crossing())
    saved, text = round(result.uncontrolled_ambulance_time) - 60, sheet(result)
    assert saved > 30
    assert f"Act: the plan saves the ambulance {saved} s The ambulance sets out at 0:30" in text
    assert "Drive with the plan 60 s, there at 1:30" in text
    assert "In at Out / Side, for traffic heading east 60.00000°N 7.00720°E" in text
    assert "Green from 0:00 until the ambulance has passed, at about 1:10." in text
    assert summary_verdict(result) == f"Act: the plan saves the ambulance {saved} s."


def test_a_plan_that_is_not_worth_its_delay_is_not_advised(sheet):
    problem = crossing(delay_price=1e3)
    control = with_green(problem).control.copy()
    control[:, 2] = 1  # turns 30 trips away
    text = sheet(evaluate(problem, control))
    assert "are not worth the delay" in text
    assert "Only if the plan is to be carried out all the same" in text
    assert "Shut from 0:00 until the ambulance has arrived, at about 1:30." in text
    assert "Do nothing: the plan gains the ambulance no time" in sheet(with_green(crossing(main=0.0)))


def test_the_report_shows_the_green_and_the_drive(tmp_path):
    result = with_green(crossing())
    page = write_report(result, tmp_path).read_text("utf-8")
    data = json.loads(re.search('id="map-data".*?>(.*?)</script', page)[1])
    frames = {frame["time"]: frame for frame in data["frames"]}
    at = {time: frames[min(frames, key=lambda one: abs(one - time))] for time in (20, 50, 120)}
    assert [frame["greens"] for frame in at.values()] == [[0], [0], []]
    assert [frame["ambulance"] for frame in at.values()] == [None, [0, pytest.approx(0.5, abs=0.05)], None]
    green = json.loads((tmp_path / "plan.geojson").read_text("utf-8"))["features"][-1]
    assert (green["properties"]["kind"], green["properties"]["until"]) == ("green", "ambulance")
    assert green["geometry"]["coordinates"] == [7.0072, 60.0]
    planned, idle = plot_space_time(result).axes[0].lines
    assert planned.get_xydata() == pytest.approx(np.array([(30, 0), (70, 400), (90, 600)]), abs=0.5)
    assert idle.get_xdata()[-1] == pytest.approx(30 + result.uncontrolled_ambulance_time)
