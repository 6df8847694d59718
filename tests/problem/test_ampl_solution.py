"""Solutions of models that Pyomo wrote by itself, and how their solvers ended."""

import numpy as np
import pytest

import tron_nlp as tron
from tests.study.support import fork
from tron_nlp.problem.ampl_solution import solver_ending


def solution(path, values, ending="objno 0 0"):
    lines = ["Solver: done", "", "Options", 3, 1, 1, 0, 0, 0, len(values), len(values), *values, ending]
    path.write_text("\n".join(map(str, lines)), "utf-8")
    return path


@pytest.mark.parametrize("ids", [("in", "12", "a,b]"), ("it's", 'a "b"', "a\\n"), ("é 中", "'q'", '"q"')])
def test_a_road_is_found_however_pyomo_quotes_it(ids, tmp_path):
    from pyomo.core.base.component_namer import index_repr

    problem = fork(ids=ids)
    control = np.random.default_rng(0).random(problem.control_shape)
    names = [f"control{index_repr((interval, ids[road]))}" for interval, road in np.ndindex(control.shape)]
    (tmp_path / "own.col").write_text("\n".join(names), "utf-8")
    assert np.array_equal(tron.load_control(problem, solution(tmp_path / "own.sol", control.ravel())), control)


@pytest.mark.parametrize(
    ("ending", "words"),
    [("objno 0 2", "solved."), ("objno 0 400", "at a limit"), ("objno 0 502", "interrupted"), ("", "no code")],
)
def test_anything_but_a_solution_is_warned_of(ending, words, tmp_path, caplog):
    problem = fork()
    names = [f"control[{interval},{road.id}]" for interval in range(problem.mesh.intervals) for road in problem.roads]
    (tmp_path / "own.col").write_text("\n".join(names))
    tron.load_control(problem, path := solution(tmp_path / "own.sol", [0] * len(names), ending))
    assert words in solver_ending(path).sentence
    assert ("Solver: done" in caplog.text) == (words != "solved.")
