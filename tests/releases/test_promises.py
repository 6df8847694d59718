"""Two promises: a program written against a release keeps working, and the files that it stored open whole.

Each folder here is a release, written by `freeze.py` and never edited. Later releases may only add to it.
"""

import json
import shutil
from pathlib import Path

import pytest

import tron_nlp as tron
from tests.releases import observe

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/frozen.json"))
SINCE_THE_SECOND = pytest.mark.parametrize("release", RELEASES[1:], ids=lambda folder: folder.name)


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def frozen(release):
    return json.loads((release / "frozen.json").read_text("utf-8"))


@pytest.fixture
def files(release, tmp_path):
    return shutil.copytree(release / "files", tmp_path / "files")


def broken_calls(old, new):
    """How a call that fitted the old arguments could fail to fit the new. See `observe.arguments` for the marks."""
    old, new = old.split(), new.split()
    optional_before, optional_now = ({word.strip("*="): word.endswith("=") for word in words} for words in (old, new))
    by_position, by_position_now = ([word.strip("=") for word in words if word[0] != "*"] for words in (old, new))
    faults = [f"{name} is gone" for name in optional_before if name not in optional_now]
    faults += [
        f"{name} is now required"
        for name, optional in optional_now.items()
        if optional_before.get(name, True) > optional
    ]
    return faults + ["the positions have changed"] * (by_position_now[: len(by_position)] != by_position)


@pytest.mark.parametrize(
    ("new", "holds"),
    [
        ("a b= *c=", True),
        ("a= b= c= d= *e=", True),
        ("a b=", False),
        ("a d= b= *c=", False),
        ("a *b= *c=", False),
        ("a b *c=", False),
        ("a b= *c= *d", False),
    ],
)
def test_a_change_of_arguments_is_judged_as_a_caller_would(new, holds):
    assert (not broken_calls("a b= *c=", new)) == holds


@pytest.mark.parametrize("part", ["interface", "flags"])
def test_names_arguments_and_flags_remain(frozen, part):
    now = getattr(observe, part)()
    faults = {name: broken_calls(old, now[name]) if name in now else ["gone"] for name, old in frozen[part].items()}
    assert {name: found for name, found in faults.items() if found} == {}


def test_the_imports_of_the_manual_work(frozen):
    names = {}
    exec("\n".join(frozen["imports"]), names)
    assert names.pop("tron") is tron
    assert all(value is getattr(tron, name) for name, value in names.items() if name != "__builtins__")


def test_commands_keep_their_exit_status_and_json_keys(frozen, files):
    for line, old in frozen["commands"].items():
        now = observe.run_command(line, files)
        assert (now["status"], set(old["keys"]) - set(now["keys"])) == (old["status"], set()), line


@pytest.mark.parametrize("case", observe.PAPER_CASES)
def test_gdfp_gives_the_same_iterates(frozen, case):
    old, now = frozen["gdfp"][case], observe.gdfp(case)
    if observe.arithmetic() == frozen["arithmetic"]:
        assert now == old
    assert now["route_costs"] == pytest.approx(old["route_costs"], rel=1e-6, abs=1e-12 * old["uncontrolled_cost"])


def assert_holds(old, now, place):
    """Every frozen value is still there. A table may have gained keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in now, f"{place}: {key} is gone"
            assert_holds(value, now[key], f"{place}: {key}")
    elif isinstance(old, list):
        assert len(old) == len(now), place
        for index, pair in enumerate(zip(old, now, strict=True)):
            assert_holds(*pair, f"{place}[{index}]")
    else:
        assert now == (pytest.approx(old, rel=1e-9, abs=1e-12) if isinstance(old, float) else old), place


def test_stored_files_open_whole_and_give_their_numbers(frozen, files):
    assert_holds(frozen["stored"], observe.stored(files), "stored")


@SINCE_THE_SECOND
def test_what_is_left_out_keeps_its_default(frozen):
    assert_holds(frozen["defaults"], observe.defaults(), "defaults")


@SINCE_THE_SECOND
def test_simulations_and_gradients_are_the_same(frozen, release):
    now = observe.sweeps(release / "files")
    if (observe.arithmetic(), observe.processor()) == (frozen["arithmetic"], frozen["processor"]):
        assert now == frozen["sweeps"]
    assert_holds(frozen["sweeps"], now, "sweeps")


@pytest.mark.slow
@SINCE_THE_SECOND
def test_a_stored_replay_is_shown_and_can_be_played_again(frozen, files):
    assert observe.run_command("report street", files)["status"] == 0
    assert 'id="replay"' in (files / "street" / "report.html").read_text("utf-8")
    pytest.importorskip("libsumo")
    now = observe.run_command(observe.REPLAY, files)
    assert now["status"] == 0
    assert set(frozen["replay"]["keys"]) <= set(now["keys"])


def test_an_import_with_the_papers_model_gives_the_traffic_of_the_first_release():
    files = Path(__file__).parent / "0.1.0" / "files"
    now = tron.import_network(files / "town.osm", start="21", end="24", horizon=60, max_barriers=2, model="paper")
    old = tron.load_case(files / "imported.toml")
    assert tron.simulate(now.problem, 0.25).route_cost == pytest.approx(tron.simulate(old, 0.25).route_cost)


@pytest.mark.slow
def test_stored_folders_get_a_report_and_a_study_file_runs_as_it_did(frozen, files):
    for folder in "result", "study":
        assert observe.run_command(f"report {folder}", files)["status"] == 0
        assert (files / folder / "report.html").exists()
    again = tron.compare(files / "study.toml")
    costs = [run["route_cost"] for run in frozen["stored"]["study"]]
    assert [run.route_cost for run in again.runs] == pytest.approx(costs)
