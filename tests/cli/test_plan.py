"""`tron-nlp plan` and its twin in Python."""

import json
import os
import subprocess
import sys

import pytest

import tron_nlp as tron

ROUTE = {"start": "Ambulance Station", "end": "Millbrook Hospital"}


def plan(*arguments, **environment):
    command = [sys.executable, "-m", "tron_nlp", "plan", "millbrook", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


@pytest.mark.slow
def test_the_command_goes_from_a_map_to_a_report_with_an_empty_cache_and_agrees_with_its_twin(tmp_path):
    options = "--from", ROUTE["start"], "--to", ROUTE["end"], "--depart", 60, "--crews", 2, "--preempt", "--json"
    done = plan(*options, "--out", tmp_path / "plan", TRON_NLP_CACHE=str(tmp_path / "cache"))
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Compiling") <= 2
    twin, printed = tron.plan("millbrook", **ROUTE, depart=60, crews=2, preempt=True), json.loads(done.stdout)
    assert printed["ambulance_time"] == pytest.approx(twin.ambulance_time)
    assert twin.ambulance_time < 0.8 * twin.uncontrolled_ambulance_time
    assert {"sheet.html", "report.html", "import.txt"} < {path.name for path in (tmp_path / "plan").iterdir()}
    assert all(verdict.holds for verdict in tron.check_study(tmp_path / "plan"))


def test_without_figures_the_twin_still_writes_the_sheet(tmp_path):
    result = tron.plan("millbrook", **ROUTE, depart=60, preempt=True, method="preempt", figures=False, out=tmp_path)
    assert result.problem.goal.aim == "arrival"
    assert "from Ambulance Station to Millbrook Hospital" in (tmp_path / "sheet.html").read_text("utf-8")
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(("route", "words"), [({}, "needs a route"), (ROUTE | {"end": "Nowhere"}, "Nowhere")])
def test_bad_input_writes_nothing(tmp_path, route, words):
    with pytest.raises(tron.InputError, match=words):
        tron.plan("millbrook", **route, out=tmp_path / "plan")
    assert not (tmp_path / "plan").exists()
