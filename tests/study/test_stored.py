"""A study as format 1 stores it must always open, and its check must find what was changed."""

import json
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.study.support import STORED, fork, start
from tron_nlp.files.errors import InputError
from tron_nlp.methods.solve import solve
from tron_nlp.study.check import check_study
from tron_nlp.study.stored import load_study


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "study")


def edit(path, old, new):
    assert old in path.read_text(encoding="utf-8")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_format_1_opens_and_holds():
    study = load_study(STORED)
    assert (study.cases, study.solvers) == (["fork"], ["cordon", "Overstaffs", "Raises"])
    cordon, _, raises = study.runs
    assert study.problem("fork") == fork()
    assert (study.control(cordon) == [1, 0, 0]).all()
    assert study.history(cordon)[-1].route_cost == pytest.approx(cordon.route_cost)
    assert (raises.status, study.references[0].label) == ("failed", "printed")
    assert [verdict.holds for verdict in check_study(STORED)] == [True] * 3


def test_a_newer_format_is_refused(folder):
    edit(folder / "study.json", '"format": 1', '"format": 4, "news": 1')
    with pytest.raises(InputError, match=r"study\.json: format 4 was written by a newer"):
        load_study(folder)


def test_a_key_cannot_lead_out_of_the_folder(folder):
    edit(folder / "study.json", load_study(folder).runs[0].key, "../..")
    with pytest.raises(InputError, match="expected a digest"):
        load_study(folder)


@pytest.mark.parametrize(
    ("file", "old", "new", "fault"),
    [
        ("results.csv", "{cost}", "0.001", "results.csv has another cost"),
        ("results.csv", "True", "False", "wrong on the barrier limit"),
        ("runs/{key}/run.json", '"route_cost": {cost}', '"route_cost": 0.001', "gives another cost"),
        ("runs/{key}/run.json", '"peak_barriers": 1.0', '"peak_barriers": 0.5', "another number of barriers"),
        ("runs/{key}/control.csv", "\n0.0,1.0", "\n0.0,0.0", "gives another cost"),
        ("runs/{key}/control.csv", "time", "tide", "no header"),
    ],
)
def test_the_check_finds_a_change(folder, file, old, new, fault):
    run = load_study(folder).runs[0]
    edit(folder / file.format(key=run.key), old.format(cost=run.route_cost), new)
    first, *others = check_study(folder)
    assert fault in first.fault
    assert all(verdict.holds for verdict in others)


def test_the_check_finds_an_invented_row(folder):
    with open(folder / "results.csv", "a") as file:
        file.write("fork,mine,0,converged,0.0\n")
    assert [verdict.solver for verdict in check_study(folder) if not verdict.holds] == ["mine"]


def test_the_command_checks_a_result_folder(tmp_path):
    result = solve(fork(), "cordon")
    result.save(tmp_path)
    with start("check", tmp_path) as process:
        assert "Every reported cost holds" in process.communicate()[0]
    assert process.returncode == 0
    edit(tmp_path / "result.json", f'"route_cost": {result.route_cost}', '"route_cost": 0')
    with start("check", tmp_path, "--json") as process:
        answer = json.loads(process.communicate()[0])
    assert (process.returncode, answer["holds"], answer["runs"][0]["simulated"]) == (1, False, result.route_cost)


@pytest.mark.slow
@settings(max_examples=60)
@given(st.data())
def test_a_damaged_study_gives_verdicts_or_an_input_error(tmp_path_factory, data):
    folder = shutil.copytree(STORED, tmp_path_factory.getbasetemp() / "damaged", dirs_exist_ok=True)
    path = data.draw(st.sampled_from(sorted([*folder.rglob("[!.]*.json"), *folder.rglob("*.csv")])))
    text = path.read_text(encoding="utf-8")
    first = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.sampled_from(["", "null", "-1", "1e999", '"', ",", "[]", "\n"]))
    path.write_text(text[:first] + patch + text[first + data.draw(st.integers(0, 8)) :], encoding="utf-8")
    try:
        study = load_study(folder)
        outcome = [study.history(run) for run in study.runs] and check_study(folder)
    except InputError as error:
        outcome = "damaged" in str(error)
    assert outcome
