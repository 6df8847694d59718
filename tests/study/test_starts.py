"""In format 2 the local methods share their starts; format 1 runs as it did, and says where they differ."""

import csv
import json

import numpy as np
import pytest

from tests.study import misfits
from tests.study.support import STORED, fork, study_file
from tron_nlp.files.errors import InputError
from tron_nlp.methods.solve import solve
from tron_nlp.report.study.overview import overview
from tron_nlp.study.runner import run_study
from tron_nlp.study.schedule import schedule
from tron_nlp.study.stored import load_study
from tron_nlp.study.study import Study, read_study

SOLVERS = ["gdfp", "lbfgsb", "ipopt-reduced", "auto"]
OWN = {"initial_control": "own"}


def jobs(**keys):
    return [run.job for run in schedule(read_study(Study(**{"cases": ["three-lanes"], "solvers": SOLVERS} | keys)))]


@pytest.mark.parametrize(
    ("keys", "words", "given"),
    [
        ({}, ["1", "0", "own", "own"], [None] * 4),
        ({"format": 2}, ["0", "0", "0", "own"], [0, 0, 0, None]),
        ({"starts": 1, "solvers": ["gd", {"method": "ipopt", "options": OWN}]}, ["1", "own"], [1, None]),
        ({"starts": "case"}, ["1", "1", "1", "own"], [1, 1, 1, None]),
        ({"format": 2, "settings": {"initial_control": 0.25}}, ["0.25"] * 3 + ["own"], [0.25] * 3 + [None]),
    ],
)
def test_each_run_gets_its_start(keys, words, given):
    assert [job.start for job in jobs(**keys)] == words
    assert [job.options.get("initial_control") for job in jobs(**keys)] == given


def test_each_of_several_starts_is_a_case_and_auto_runs_once_for_all():
    runs = schedule(read_study(Study(cases=[fork()], solvers=["gd", "auto"], starts=[0.5, "cordon"])))
    assert [run.case for run in runs[::2]] == ["fork (start=0.5)", "fork (start=cordon)"]
    assert runs[2].job.options["initial_control"] == solve(fork(), "cordon").control.tolist()
    assert runs[1].job.key == runs[3].job.key


def test_a_random_start_follows_the_seed_alone_and_keeps_the_limit():
    found = jobs(cases=[fork()], solvers=["gd", "fp"], starts="random", seeds=[0, 1])
    gd_0, gd_1, fp_0, fp_1 = (job.options["initial_control"] for job in found)
    assert gd_0 == fp_0 != gd_1 == fp_1
    assert np.sum(gd_0, axis=1).max() == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('format = 1\nstarts = [0]\nsolvers = ["gd"]', "needs format = 2"),
        ('format = 2\nsolvers = [{ method = "gd", options.initial_control = 1 }]', "move initial_control to `starts`"),
        ('starts = [2]\nsolvers = ["gd"]', r"start: .* must lie in \[0, 1\]"),
        ('starts = []\nsolvers = ["gd"]', "starts: the list is empty"),
        ('starts = ["randm"]\nsolvers = ["gd"]', "did you mean 'random'"),
    ],
)
def test_a_wrong_start_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"study.toml: .*{cause}"):
        schedule(read_study(study_file(tmp_path, text)))


@pytest.mark.slow
def test_the_table_gives_starts_and_options_and_the_report_names_unequal_ones(tmp_path):
    study = {"cases": ["three-lanes"], "solvers": ["gdfp", misfits.Level]}
    unequal, fair = (run_study(Study(**study, format=number), tmp_path / str(number)) for number in (1, 2))
    # From 0, gdfp goes on to 14.6 with too many barriers. A study keeps its best control within the limit.
    alone = solve(fair.problem("three-lanes"), "gdfp", initial_control=0)
    assert (alone.route_cost, alone.keeps_limit) == (pytest.approx(14.6, rel=0.005), False)
    within = min(row.route_cost for row in alone.history if row.peak_barriers <= 5)
    assert [unequal.runs[0].route_cost, fair.runs[0].route_cost] == pytest.approx([0.2347, within], rel=0.005)
    assert "On three-lanes: start 1 for gdfp; start 0 for Level." in overview(unequal).notices[0]
    assert overview(fair).notices == []
    gdfp, level = csv.DictReader((unequal.folder / "results.csv").read_text("utf-8").splitlines())
    assert (gdfp["start"], level["start"]) == ("1", "0")
    in_force = solve(unequal.problem("three-lanes"), "gdfp", max_iterations=1).settings["options"]
    assert json.loads(gdfp["options"]) | {"max_iterations": 1} == in_force
    assert json.loads(level["options"]) == {"level": 1, "diary": "", "initial_control": 0}


def test_a_study_stored_in_format_1_gets_its_starts():
    assert [run.start for run in load_study(STORED).runs] == ["own", "0", "0"]
