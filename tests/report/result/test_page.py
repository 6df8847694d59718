import json
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

import tron_nlp as tron
from tron_nlp.cli.summary import say_result
from tron_nlp.methods.solve import evaluate
from tron_nlp.report import write_report
from tron_nlp.report.map.geojson import geojson_text
from tron_nlp.report.result.file_names import REPORT_FILES
from tron_nlp.report.words import achieved, headlines


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        if self.tags and self.tags[-1][1].get("id") == "map-data" and text.strip():
            self.map = json.loads(text)
        elif self.tags and self.tags[-1][0] not in ("script", "style"):
            self.texts.append(text)


def written(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*") if path.is_file()}


def run_command(*arguments):
    return subprocess.run([sys.executable, "-m", "tron_nlp", *map(str, arguments)], capture_output=True, text=True)


def test_the_page_states_the_plan(town, town_page):
    text = Page(town_page).text
    assert "breaks the barrier limit. It has up to 2 barriers up at once, and the limit is 1." in text
    assert f"Route clear From {town.clear_time:.0f} s" in text
    assert "-12#0 </script><b>Rue d'Été 東京 60 s 300 s $x_{$ _side 120 s 180 s" in text
    assert town.problem.name in text
    assert town.problem.map.credit in text


@pytest.mark.parametrize(
    ("vehicles", "value", "detail"), [(12.34, "12.3", "fewer"), (-1e-13, "0", "as many"), (-6.5, "0", "6.5 more")]
)
def test_vehicles_held_up_read_rightly_whatever_their_sign(town, vehicles, value, detail):
    headline = headlines(replace(town, vehicles_held_up=vehicles))[-1]
    assert headline.value == value
    assert headline.detail.startswith(detail)


def test_the_sheet_tells_each_crew_where_to_be_and_when(town, tmp_path):
    crews = tron.Crews(count=2, speed=8, setup=10, start=["east", "north"])
    result = evaluate(replace(town.problem, crews=crews), town.control)
    path = write_report(result, tmp_path)
    text = Page(tmp_path / "sheet.html").text
    assert "the route is clear after {} min {} s".format(*divmod(round(result.clear_time), 60)) in text
    assert re.search("Crew . starts .* A .*Rue d'Été.* Be there by 0:50. Shut from 1:00 until the ambulance", text)
    assert re.search("Crew . starts .* B _side .* Be there by 1:50. Shut from 2:00 to 3:00", text)
    assert text.removesuffix(text[text.index("Written by") :])[100:] in Page(path).text
    letters = [element.text for element in ElementTree.parse(tmp_path / "figures" / "plan.svg").iter()]
    assert {"A", "B", town.problem.map.credit} <= set(letters)


def test_a_route_that_clears_too_late_to_hold_is_not_called_full(town):
    late = evaluate(town.problem.with_settings(aim="soonest", hold=250), town.control)
    assert late.clear_time is None
    assert "the route clears too late" in late.problem.aim.outcome(achieved(late))
    assert headlines(late)[0].detail == "clear at time 300 s, too late to stay so for 250 s"


def test_no_text_for_people_says_none_or_nan(town, town_page, capsys):
    unset = dict.fromkeys(["clear_time", "ambulance_time", "lower_bound", "jammed_share"])
    for changes in {}, unset, {"vehicles_held_up": -3.0}:
        say_result(replace(town, **changes))
    assert not re.findall(r"(?i)\b(none|nan|inf|null)\b", Page(town_page).text + capsys.readouterr().out)


def test_the_page_needs_no_other_file_and_holds_no_users_markup(town, town_page):
    page = Page(town_page)
    links = [attributes[key] for _, attributes in page.tags for key in ("src", "href") if key in attributes]
    assert len(links) > 5
    assert all(link.startswith("data:") for link in links)
    assert [tag for tag, _ in page.tags].count("script") == 2
    assert page.map["names"] == [road.name for road in town.problem.roads]


def test_the_map_holds_the_simulation(town, town_page):
    data, mesh = Page(town_page).map, town.problem.mesh
    occupancy = tron.simulate(town.problem, town.control).density / 0.15
    assert [data["frames"][end]["time"] for end in (0, -1)] == [0, 300]
    for frame in data["frames"]:
        levels = np.array([ord(letter) - data["levelZero"] for letter in frame["levels"]])
        assert np.abs(levels / 63 - occupancy[round(frame["time"] / mesh.time_step)]).max() <= 0.5 / 63 + 1e-12
        assert frame["barriers"] == [1] * (frame["time"] >= 60) + [3] * (120 <= frame["time"] < 180)


def test_the_animation_moves(town_page):
    with Image.open(town_page.parent / "figures" / "animation.gif") as animation:
        first = np.asarray(animation.convert("RGB"))
        animation.seek(animation.n_frames - 1)
        assert animation.n_frames > 20
        assert (np.asarray(animation.convert("RGB")) != first).any(axis=2).sum() > 1000


def test_geojson_has_the_route_and_the_barriers(town_page):
    route, _, side = json.loads((town_page.parent / "plan.geojson").read_text(encoding="utf-8"))["features"]
    assert route["geometry"] == {"type": "LineString", "coordinates": [[7.0, 60.0], [7.0072, 60.0]]}
    assert route["properties"]["road"] == "-12#0"
    assert side["geometry"] == {"type": "Point", "coordinates": [7.0, 60.0]}
    times = {
        "up_at": 120,
        "down_at": 180,
        "strength": 1,
        "until": "time",
        "place": "_side at 50% & Co / </script><b>Rue d'Été 東京, heading north-east",
    }
    assert side["properties"] == {"kind": "barrier", "road": "$x_{$", "name": "_side", "source_id": "$x_{$"} | times


def test_geojson_invents_no_position(town):
    text = geojson_text(replace(town, problem=replace(town.problem, positions={})))
    route, barrier, _ = json.loads(text)["features"]
    assert route["geometry"] is None
    assert barrier["geometry"]["coordinates"] == [7.0, 60.0]  # where the side road's shape starts


def test_a_stored_result_gives_the_same_report_whatever_the_users_style(town, town_page, tmp_path):
    town.save(tmp_path)
    with matplotlib.rc_context({"font.size": 20, "text.usetex": True, "savefig.bbox": "tight"}):
        write_report(tron.load_result(tmp_path), tmp_path)
        assert matplotlib.rcParams["font.size"] == 20
    for name in written(town_page.parent):
        assert (tmp_path / name).read_bytes() == (town_page.parent / name).read_bytes(), name


@pytest.mark.filterwarnings("error")
def test_one_empty_cell_with_no_route_has_a_report(tmp_path):
    problem = tron.Problem(roads=[tron.Road("only", "a", "b", cells=1)], goal=tron.Goal(horizon=0.1))
    text = Page(write_report(evaluate(problem, None), tmp_path)).text
    assert "no route" in text
    assert "Route cost" not in text
    assert "breaks" not in text
    assert written(tmp_path) < set(REPORT_FILES) - {"plan.geojson"}


@pytest.mark.slow
def test_the_command_rebuilds_a_report_and_spares_other_files(town, tmp_path, monkeypatch):
    monkeypatch.setenv("TRON_NLP_BACKEND", "interpreted")  # so that no compiler, or lack of one, is announced
    tron.solve(town.problem, "gd", max_iterations=2, initial_control=0.6).save(tmp_path)
    stored = written(tmp_path)
    done = run_command("report", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert written(tmp_path) - stored == set(REPORT_FILES)

    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(tron.InputError, match="was changed"):
        write_report(town, tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_the_command_refuses_a_folder_with_no_result(tmp_path):
    done = run_command("report", tmp_path)
    assert done.returncode == 2
    assert "neither result.json nor results.csv" in done.stderr


@pytest.mark.slow
def test_six_thousand_roads_make_a_page_of_a_few_megabytes(tmp_path):
    grid = replace(tron.street_grid(46, 46, control_interval=1), positions={})
    path = write_report(evaluate(grid, 0.6), tmp_path)
    page = Page(path)
    assert len(page.map["ids"]) > 6000
    assert f"timetable.csv has {len(grid.roads) - 500:,} more rows" in page.text
    assert "values between 0 and 1" in page.text
    assert path.stat().st_size < 8e6


@pytest.mark.slow
def test_an_edited_control_is_scored_afresh(tmp_path, caplog):
    problem = tron.load_case("junction-1x1")
    tron.solve(problem, "cordon").save(tmp_path)
    tron.save_control(problem, 0, tmp_path / "control.csv")
    page = write_report(tron.load_result(tmp_path), tmp_path).read_text("utf-8")
    assert page.count("58.36") >= 2  # the cost, and that with no barriers
    assert "6.778e-20" not in page
    assert "has changed since the solve" in page
    assert "has changed since the solve" in caplog.text
