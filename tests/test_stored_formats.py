"""Files as each release wrote them. They are never regenerated: a new format gets a new folder."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import tron_nlp as tron

STORED = Path(__file__).parent / "stored" / "format-1" / "result"
COST = 17.04643880500831


def test_a_case_and_a_control_of_format_1():
    problem = tron.load_case(STORED / "case.toml")
    assert problem.goal == tron.Goal(route=["in", "=1+1"], horizon=60, max_barriers=1)
    assert problem.roads[0] == tron.Road(
        "in", "A", "B", 100, 10, 0.2, 2, (0.05, 0.15), 0.08, False, "Straße <b>", ((7.0, 43.0), (7.001, 43.0))
    )
    assert problem.penalties == tron.Penalties(0.1, 0.01, 0.001)
    assert problem.map == tron.Map("si", "lonlat", "An invented fork")
    assert problem.solvers == {"gdfp": {"period": 2, "max_iterations": 4}}
    assert tron.simulate(problem, tron.load_control(problem, STORED / "control.csv")).route_cost == pytest.approx(COST)


def test_a_result_of_format_1_opens_whole_and_saves_the_same(tmp_path):
    result = tron.load_result(STORED)
    assert (result.method, result.status, result.iterations) == ("example:Fixed", tron.Status.ITERATION_LIMIT, 2)
    assert result.route_cost == pytest.approx(COST)
    assert not np.array_equal(result.control, result.last_control)
    result.save(tmp_path)
    again = tron.load_result(tmp_path)
    assert (again.summary(), again.problem, again.history) == (result.summary(), result.problem, result.history)
    np.testing.assert_array_equal([again.control, again.last_control], [result.control, result.last_control])


def test_a_newer_result_gets_a_clear_message(tmp_path):
    path = shutil.copytree(STORED, tmp_path / "result") / "result.json"
    path.write_text(path.read_text("utf-8").replace('"format": 1', '"format": 2'), "utf-8")
    with pytest.raises(tron.InputError, match=r"result\.json: format 2 was written by a newer tron-nlp"):
        tron.load_result(path.parent)
