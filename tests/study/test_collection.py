"""The benchmark collection: its records hold, a study names it in a line, and a report measures against it."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest

import tron_nlp as tron
from tests.study.support import start
from tron_nlp.problem.case_file import case_text
from tron_nlp.problem.control import is_binary, keeps_limit
from tron_nlp.protocol.bound import lower_bound
from tron_nlp.report.study.overview import overview
from tron_nlp.study.collection.benchmarks import from_changes, records_file, to_changes
from tron_nlp.study.collection.problems import select
from tron_nlp.study.collection.records import Candidate, best_record, candidates
from tron_nlp.study.job import digest
from tron_nlp.study.runner import run_study
from tron_nlp.study.schedule import schedule
from tron_nlp.study.study import Study, read_study


def value(problem, control):
    """As the manual defines it."""
    run, horizon = tron.simulate(problem, control), problem.goal.horizon
    if problem.goal.aim != "soonest":
        return run.route_cost
    return run.clear_time or horizon * (1 + run.route_cost / tron.simulate(problem).route_cost)


def cases(benchmarks):
    def marks(each):
        return () if each.name.endswith("tiny") and each.version == 2 else pytest.mark.slow

    return [pytest.param(each, id=f"v{each.version}-{each.name}", marks=marks(each)) for each in benchmarks]


@pytest.mark.parametrize("benchmark", cases(tron.load_collection("v1") + tron.load_collection("v2")))
def test_each_stored_control_gives_its_record(benchmark):
    """After a deliberate change to a model, `python compare/records.py` scores them again."""
    problem, control, tolerance = benchmark.problem, benchmark.control, 1e-9 * benchmark.uncontrolled_value
    assert keeps_limit(problem, control)
    assert value(problem, control) == pytest.approx(benchmark.value, abs=tolerance)
    assert value(problem, None) == pytest.approx(benchmark.uncontrolled_value)
    assert benchmark.lower_bound <= benchmark.value < benchmark.uncontrolled_value
    assert (bound := lower_bound(problem)) <= benchmark.value + tolerance
    assert is_binary(control) if benchmark.version > 1 else benchmark.lower_bound <= bound + tolerance
    if (fractional := benchmark.fractional_control) is not None:
        assert keeps_limit(problem, fractional)
        assert value(problem, fractional) == pytest.approx(benchmark.fractional_value, abs=tolerance)
        assert bound - tolerance <= benchmark.fractional_value < benchmark.value


def test_version_1_stays_as_it_was_released():
    texts = "".join(case_text(each.problem) for each in tron.load_collection("v1"))
    assert digest(texts) == "544fc76a18dd9b4421ae"
    assert digest(records_file(1).read_text("utf-8")) == "601b2f32c8e7e045ce3a"


def plans(problem):
    columns, limit = problem.columns, problem.goal.max_barriers
    roads = int((columns.controlled & columns.counted).sum())
    return sum(math.comb(roads, count) for count in range((limit or roads) + 1)) ** problem.mesh.intervals


@pytest.mark.slow
def test_twelve_new_problems_have_a_proved_optimum_that_is_not_the_cordon():
    proved = [each for each in tron.load_collection("v2 coarse") if each.solved and plans(each.problem) >= 10**6]
    assert sum(value(b.problem, tron.solve(b.problem, "cordon").control) > 1.01 * b.value for b in proved) >= 12


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["corridor-street-soonest-coarse", "corridor-street-arrival-coarse", "roundabout-street-horizon-tiny"]
)
def test_a_proof_can_be_repeated(name):
    [benchmark] = tron.load_collection(name)
    assert benchmark.solved
    assert tron.solve(benchmark.problem, "exact").lower_bound == pytest.approx(benchmark.value, rel=1e-8)


@pytest.mark.parametrize(
    ("words", "count"),
    [
        ("v1", 60),
        ("all", 86),
        ("arrival", 14),
        ("V1/Grid", 20),
        ("v1 grid corridor street", 20),
        ("v1 tiny, small limited", 24),
        ("grid-paper-horizon-small", 1),
    ],
)
def test_words_select_a_part(words, count):
    assert len(select(words)[1]) == count


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"collection": "v9"}, "versions v1 and v2, not v9"),
        ({"collection": "v1 arrival"}, "no problem is arrival in v1"),
        ({"collection": "grids"}, "did you mean 'grid'"),
        ({"collection": "tiny unlimited"}, "no problem is tiny and unlimited"),
        ({"collection": " "}, "name the collection"),
        ({"collection": "v1", "format": 1}, "needs format = 2"),
    ],
)
def test_a_wrong_selection_is_refused(keys, cause):
    with pytest.raises(tron.InputError, match=cause):
        schedule(read_study(Study(solvers=["cordon"], **keys)))


@pytest.mark.parametrize(
    ("keys", "version"),
    [({"format": 2}, 1), ({}, 1), ({"format": 3}, 2), ({"collection": "corridor-street-arrival-tiny"}, 2)],
)
def test_an_older_study_that_names_no_version_means_the_first(keys, version):
    [run] = schedule(read_study(Study(**{"collection": "grid-paper-horizon-tiny", "solvers": ["gd"]} | keys)))
    assert run.known.version == version


def test_a_changed_problem_has_no_best_known_value():
    study = Study(
        collection="grid-paper-horizon-tiny", solvers=["gd"], settings={"max_barriers": [2, 3], "staffing": 1}
    )
    assert [run.known is not None for run in schedule(read_study(study))] == [True, False]


def test_a_record_keeps_the_limit_once_stored():
    problem = tron.load_collection("grid-paper-horizon-tiny")[0].problem
    control = np.random.default_rng(0).random(problem.control_shape)
    control *= 2 / control.sum(axis=1, keepdims=True)
    stored = from_changes(problem, json.loads(json.dumps(to_changes(problem, control))))
    assert stored == pytest.approx(control, abs=1e-6)
    assert tron.score(problem, stored).keeps_limit
    assert best_record(problem, [Candidate("greedy", np.ones(problem.control_shape))])["method"] == "no barriers"


@pytest.mark.slow
def test_a_report_gives_the_gap_and_flags_a_new_record(tmp_path, monkeypatch):
    (real,) = tron.load_collection("v1 corridor-paper-soonest-tiny")
    free, cordon = real.uncontrolled_value, tron.solve(real.problem, "cordon").clear_time
    weak = replace(real, value=(free + cordon) / 2)  # cordon gains twice as much: a gap of −100%
    monkeypatch.setattr("tron_nlp.study.case_entries.benchmarks_of", lambda *_: [weak])
    idle = {"method": "gd", "options": {"max_iterations": 0}}
    study = tron.compare(Study(collection=real.name, solvers=["cordon", idle]), tmp_path)
    rows = list(csv.DictReader((tmp_path / "tables" / "summary.csv").read_text("utf-8").splitlines()))
    assert [(float(row["gap"]), row["new_record"]) for row in rows] == [(pytest.approx(-1), "True"), (1, "False")]
    assert (
        f"New records, better than the collection's best known values. On {real.name}: cordon."
        in overview(study).notices
    )
    assert "100.0**★" in (tmp_path / "report.md").read_text("utf-8")
    record = best_record(real.problem, candidates(real.problem, study))
    assert (record["value"], record["method"]) == (cordon, "cordon")
    assert all(verdict.holds for verdict in tron.check_study(tmp_path))


@pytest.mark.slow
def test_under_soonest_a_history_holds_clear_times(tmp_path):
    study = run_study(Study(collection="grid-street-soonest-tiny", solvers=["cordon"]), tmp_path)
    (run,) = study.runs
    assert study.history(run)[-1].value == run.value == run.clear_time != run.route_cost


@pytest.mark.slow
def test_the_command_writes_cases_and_controls(tmp_path):
    with start("collection", "roundabout", "street", "tiny", "--out", tmp_path, "--json") as process:
        listed = json.loads(process.communicate()[0])["problems"]
    assert len(listed) == 2
    for each in listed:
        problem = tron.load_case(tmp_path / f"{each['name']}.toml")
        assert value(problem, tron.load_control(problem, tmp_path / f"{each['name']}.csv")) == pytest.approx(
            each["value"]
        )
