"""Scripts and studies as users wrote them, under `inputs`, each with the result that it must give."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tron_nlp as tron
from tron_nlp.study.runner import run_study

ROOT = Path(__file__).parents[2]


@pytest.fixture
def copied(tmp_path):
    return lambda name: shutil.copytree(Path(__file__).with_name("inputs") / name, tmp_path / name)


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("objective-cannot-be-pickled/workers.py", "a copy and a worker give the same cost"),
        ("pyomo-written-sol-is-refused/own_nl.py", "the control is read"),
        ("report-gives-uncounted-evaluations/random_search.py", "200"),  # one for each plan that it tries
    ],
)
def test_a_script_prints(copied, script, printed):
    folder, name = script.split("/")
    assert python(copied(folder), name) == printed


@pytest.mark.slow
def test_the_plan_that_clears_first_is_kept(copied):
    record, other, kept = map(float, python(copied("soonest-keeps-the-later-plan"), "two_plans.py").split())
    assert kept == min(record, other) <= 21.25  # the record of version 1


@pytest.mark.slow
def test_importing_scipy_spends_nobodys_time(copied):
    ours, theirs = run_study(copied("imports-spend-the-time-limit") / "study.toml").runs
    assert min(ours.gradients, theirs.gradients) > 0


@pytest.mark.slow
def test_simulate_says_how_an_ampl_solver_ended(tmp_path):
    case = "junction-1x2", "--set", "cells=5"
    python(tmp_path, "-m", "tron_nlp", "export", *case, "--out", "fork.nl")
    count = len((tmp_path / "fork.col").read_text().splitlines())
    lines = ["Ipopt: locally infeasible", "", "Options", 3, 1, 1, 0, 0, 0, count, count, *[0] * count, "objno 0 200"]
    (tmp_path / "fork.sol").write_text("\n".join(map(str, lines)))
    for flags in (), ("--json",):
        printed = python(tmp_path, "-m", "tron_nlp", "simulate", *case, "--control", "fork.sol", *flags)
        assert "code 200: infeasible" in printed
        assert "Ipopt: locally infeasible" in printed


def test_the_folder_holds_the_source_that_ran(copied):
    folder = copied("study-omits-solver-source")
    source = (folder / "mine.py").read_text()
    [run] = run_study(folder / "study.toml").runs
    (folder / "mine.py").unlink()
    assert (folder / "study" / "sources" / run.settings.source / "mine.py").read_text() == source


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["rival", "rival_tools", None])
def test_a_run_is_made_again_when_its_library_changes(copied, tmp_path, monkeypatch, distribution):
    study, site = copied("study-ignores-solver-library-version") / "study.toml", tmp_path / "site"

    def install(version, level):
        shutil.rmtree(site, ignore_errors=True)
        (site / "rival").mkdir(parents=True)
        (site / "rival" / "__init__.py").write_text(f'__version__ = "{version}"\nLEVEL = {level}\n')
        if distribution:
            (record := site / f"{distribution}-{version}.dist-info").mkdir()
            (record / "RECORD").write_text("rival/__init__.py,,\n")

    def run():
        tallies = []
        result = run_study(study, progress=tallies.append)
        return result.control(result.runs[0]).max(), tallies[0].reused, result.runs[0].provenance["rival"]

    install("1.0", 0.25)
    monkeypatch.syspath_prepend(site)
    first, second = run(), run()
    install("2.0", 0.125)
    third = run()
    assert [each[:2] for each in (first, second, third)] == [(0.25, 0), (0.25, 1), (0.125, 0)]
    assert "1.0" in first[2]
    assert "2.0" in third[2]
    assert list(tron.load_study(study.with_suffix("")).runs[0].libraries) == ["rival"]
