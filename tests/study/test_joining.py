"""Several studies in one report."""

import json
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest

import tron_nlp as tron
from tests.study import misfits
from tests.study.support import STORED, fork, start
from tron_nlp.report.study.chart import look
from tron_nlp.report.study.gaps import gap_tables
from tron_nlp.report.study.overview import overview
from tron_nlp.report.study.standings import contests, read_traces
from tron_nlp.study.joining import join
from tron_nlp.study.runner import run_study
from tron_nlp.study.study import Known


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    """On the case of the stored study, and on one more."""
    solvers = [{"method": "gd", "max_evaluations": 40}, {"method": misfits.Level(0.5), "label": "cordon"}]
    study = tron.Study(name="mine", cases=[fork(), fork("other")], solvers=solvers, starts=[[0, 0, 0.25]])
    return run_study(study, tmp_path_factory.mktemp("mine"), jobs=2)


def joined(folder, *studies, compact=False):
    join(studies, folder, compact=compact)
    return tron.load_study(folder)


def test_a_study_keeps_the_best_within_the_limit_and_its_budget(mine):
    run = mine.runs[0]
    assert (run.status, run.simulations + run.gradients, run.keeps_limit) == ("iteration_limit", 40, True)
    assert run.value == min(step.route_cost for step in mine.history(run) if step.peak_barriers <= 1 + 1e-6)
    start_file = next(mine.folder.glob(f"starts/{run.start}-*"))
    assert (tron.load_control(fork(), start_file) == [0, 0, 0.25]).all()


def test_a_study_counts_what_a_solvers_threads_simulate(tmp_path):
    [run] = run_study(tron.Study(cases=[fork()], solvers=[misfits.SimulatesInThreads]), tmp_path).runs
    assert (run.status, run.simulations) == ("converged", 7)


def test_a_budget_needs_format_3():
    with pytest.raises(tron.InputError, match="needs format = 3"):
        tron.Study(format=2, cases=["three-lanes"], solvers=["gd"], max_evaluations=5)


def test_the_joined_study_has_every_solver_on_the_common_cases(mine, tmp_path):
    old = tron.load_study(STORED)
    both = pickle.loads(pickle.dumps(joined(tmp_path, old, mine)))
    assert (both.cases, both.solvers) == (["fork"], [*old.solvers, "gd", "cordon (mine)"])
    assert "run them: other." in both.description
    for new, (study, run) in zip(both.runs, [(s, r) for s in (old, mine) for r in s.runs], strict=False):
        assert (new.route_cost, both.history(new), both.log(new)) == (
            run.route_cost,
            study.history(run),
            study.log(run),
        )
        assert np.array_equal(both.control(new), study.control(run))
    assert all(verdict.holds for verdict in tron.check_study(tmp_path))
    assert (
        "class Level" in (tmp_path / "sources" / both.runs[-1].settings.source / "tests/study/misfits.py").read_text()
    )
    assert any("limits are unequal" in notice for notice in overview(both).notices)


def test_the_same_runs_count_once_and_further_seeds_are_added(mine, tmp_path):
    later = replace(mine, runs=tuple(replace(run, seed=1) for run in mine.runs))
    both = joined(tmp_path, mine, mine, later)
    assert (both.solvers, len(both.runs)) == (mine.solvers, 2 * len(mine.runs))


def test_cases_that_differ_are_refused(mine, tmp_path):
    changed = shutil.copytree(STORED, tmp_path / "changed")
    [case] = changed.glob("cases/*")
    tron.save_case(fork().with_settings(horizon=4), case)
    with pytest.raises(tron.InputError, match="case 'fork' differs in its goal"):
        tron.join_studies([mine, changed], tmp_path / "out")
    with pytest.raises(tron.InputError, match="no case has been run by every solver"):
        tron.join_studies([replace(mine, runs=mine.runs[2:]), STORED], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_no_runs_are_overwritten(mine, tmp_path):
    with pytest.raises(tron.InputError, match="holds a study's own runs"):
        tron.join_studies([STORED], mine.folder)
    with pytest.raises(tron.InputError, match="one of the studies"):
        tron.join_studies([joined(tmp_path, mine), STORED], tmp_path)
    with pytest.raises(tron.InputError, match="joined or compact"):
        run_study(tron.Study(cases=[fork()], solvers=["gd"]), tmp_path)


def test_a_compact_study_holds_and_keeps_each_effort_to_a_twentieth(mine, tmp_path):
    small = joined(tmp_path, mine, compact=True)
    assert all(verdict.holds for verdict in tron.check_study(tmp_path))
    kept = small.history(small.runs[0])
    for step in (step for step in mine.history(mine.runs[0]) if step.is_best):
        first = next(row for row in kept if row.iterate >= step.iterate)
        assert 1 + first.simulations + first.gradients <= 1.05 * (2 + step.simulations + step.gradients)


def test_a_damaged_archive_or_list_is_refused(mine, tmp_path):
    joined(tmp_path, mine)
    archive, index = tmp_path / "runs.tar.xz", tmp_path / "study.json"
    for content in archive.read_bytes()[:-200], b"text":
        archive.write_bytes(content)
        with pytest.raises(tron.InputError, match=r"runs\.tar\.xz"):
            tron.load_study(tmp_path)
    index.write_text(json.dumps(json.loads(index.read_text("utf-8")) | {"inputs": ["sources/../../x"]}))
    with pytest.raises(tron.InputError, match="under sources or starts"):
        tron.load_study(tmp_path)


def test_a_0_1_method_is_set_against_the_0_1_record(mine):
    runs = [replace(run, binary=run.solver == "gd") for run in mine.runs[:2]]
    ours, free = runs[0].value, runs[0].uncontrolled_value
    known = Known(version=2, fractional_value=ours / 4, value=ours / 2, lower_bound=0, method="exact")
    study = replace(mine, runs=tuple(runs), known={"fork": known})
    [contest] = contests(study, read_traces(study))
    binary, fractional = contest.standings
    assert (contest.ratio(binary), contest.ratio(fractional)) == pytest.approx((2, 4 * runs[1].value / ours))
    assert contest.gap(binary) == pytest.approx(ours / 2 / (free - ours / 2))
    assert [cell.text for cell in next(gap_tables([contest])).rows[0]][1:4:2] == ["0/1", "2"]


def test_each_solver_has_its_own_colour():
    assert len({look(index)["color"] for index in range(100)}) == 100


@pytest.mark.slow
def test_the_command_compares_times_only_within_a_machine(mine, tmp_path):
    elsewhere = shutil.copytree(STORED, tmp_path / "elsewhere")
    for path in elsewhere.glob("runs/*/run.json"):
        record = json.loads(path.read_text("utf-8"))
        record["provenance"]["processor"] = "Z80"
        path.write_text(json.dumps(record))
    with start("report", mine.folder, elsewhere, "--out", tmp_path / "both") as process:
        printed, errors = process.communicate()
    assert "2 machines" in printed, errors
    page = (tmp_path / "both" / "report.md").read_text("utf-8")
    ours, theirs = page.partition("## Time")[2].partition("## Convergence")[0].split("On Z80")
    assert ("| gd |" in ours, "| gd |" in theirs, "| Overstaffs |" in theirs) == (True, False, True)
    assert "solve (s)" not in page
    assert not list(tmp_path.glob("both/figures/*seconds*"))
    assert "seconds" not in (tmp_path / "both" / "figures" / "data-profiles.csv").read_text("utf-8")
