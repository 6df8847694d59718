"""The published studies: their runs are whole, and are those of the study files."""

from pathlib import Path

import pytest

import tron_nlp as tron
from tests.study.support import start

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


def test_they_take_under_5_mb():
    assert sum(path.stat().st_size for path in (COMPARE / "reports").rglob("*") if path.is_file()) < 5e6


def test_the_word_published_opens_the_runs_on_the_collection():
    assert tron.load_study("published").name == tron.load_study(COMPARE / "reports" / "collection").name
