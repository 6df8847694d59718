"""The published studies: their runs are whole, and are those of the study files."""

from pathlib import Path

import pytest

import tron_nlp as tron
from tests.study.support import start
from tron_nlp.study.runner import run_study

COMPARE = Path(__file__).parents[2] / "compare"
NAMES = ["collection", "paper"]


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_published_run_holds(name):
    with start("check", COMPARE / "reports" / name) as process:
        printed = process.communicate()
    assert process.returncode == 0, printed


@pytest.mark.parametrize("name", NAMES)
def test_the_runs_are_those_of_the_study_file_and_each_has_evaluated(name):
    study = tron.load_study(COMPARE / "reports" / name)
    assert study.text == (COMPARE / f"{name}.toml").read_text("utf-8")
    assert len({run.settings.time_limit for run in study.runs}) == 1
    assert [run for run in study.runs if run.failed or run.unfinished or not run.simulations + run.gradients] == []


@pytest.mark.slow
def test_a_users_runs_are_reported_beside_ours_on_a_problem_with_greens(tmp_path):
    mine = run_study(tron.Study(collection="corridor-street-arrival-tiny", solvers=["preempt"]), tmp_path / "mine")
    both = tron.join_studies([mine, "published"], tmp_path / "both")
    assert {"preempt", "auto", "CMA-ES"} < set(both.solvers)
    assert "green:" in next(both.folder.glob("figures/controls-*.csv")).read_text("utf-8")


def test_they_take_under_5_mb():
    assert sum(path.stat().st_size for path in (COMPARE / "reports").rglob("*") if path.is_file()) < 5e6


def test_the_word_published_opens_the_runs_on_the_collection():
    assert tron.load_study("published").name == tron.load_study(COMPARE / "reports" / "collection").name
