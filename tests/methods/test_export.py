"""The Pyomo model, the .nl file and the way back from a solver's .sol file."""

import itertools
import shutil
import subprocess
import sys

import casadi as ca
import numpy as np
import pytest

import tron_nlp as tron
from tests.methods.nlp_cases import PROBLEMS, QUIET, arrival, evaluate, in_metres, random_control
from tron_nlp.problem.ampl_solution import ampl_name

pyo = pytest.importorskip("pyomo.environ")


@pytest.fixture(scope="module")
def fork():
    return tron.load_case("junction-1x2").with_settings(cells=2, horizon=2, control_interval=0.5, max_barriers=1)


def random_point(nlp):
    rng = np.random.default_rng(3)
    return nlp.start(random_control(nlp.problem)) * rng.uniform(0.5, 1, len(nlp.x0))


def read_back(path):
    builder = ca.NlpBuilder()
    builder.import_nl(str(path))
    return builder, ca.vertcat(*builder.x), ca.vertcat(*builder.g)


def write_solution(path, values, duals=(), options="3\n1\n1\n0", tolerance=()):
    """A message, the options, four counts, the duals and the primals."""
    numbers = [len(duals), len(duals), len(values), len(values), *tolerance, *duals, *values]
    path.write_text("\n".join(["", "Solver: done", "", "Options", options, *map(str, numbers), "objno 0 0", ""]))


@pytest.mark.parametrize("name", ["metres", "soonest", pytest.param("streets", marks=pytest.mark.slow)])
def test_the_pyomo_model_has_the_values_of_the_transcription(name):
    problem = PROBLEMS[name]().with_settings(staffing=0 if name == "soonest" else 0.3)
    nlp = tron.transcribe(problem, 0.02)
    model, x = nlp.to_pyomo(), random_point(nlp)
    assert np.array_equal(nlp.from_pyomo(model), nlp.x0)
    for variable, value in zip([*model.control.values(), *model.state.values()], x, strict=True):
        variable.value = value
    for shared in model.shared.values():  # in order, or Pyomo evaluates each again wherever it is used
        shared.set_value(pyo.value(shared))
    f, g = evaluate(nlp, x, nlp.f, nlp.g)
    excess = [pyo.value(row.body) - row.ub for row in model.component_data_objects(pyo.Constraint)]
    assert pyo.value(model.objective) == pytest.approx(f, abs=1e-10)
    assert excess == pytest.approx(g - nlp.ubg, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "free"), [*((name, False) for name in PROBLEMS), ("metres", True)])
def test_the_file_has_the_values_and_bounds_of_the_transcription(name, free, tmp_path):
    nlp = tron.transcribe(PROBLEMS[name](), 0.02, free_states=free)
    nlp.export(tmp_path / "case.nl")
    at, roads = nlp.places, [nlp.problem.columns[c].title for c in np.flatnonzero(nlp.problem.controlled)]
    places = {ampl_name("control", (k, roads[r])): place for (k, r), place in np.ndenumerate(at.control)}
    places |= {ampl_name("state", index): place for index, place in np.ndenumerate(at.state)}
    places |= {ampl_name("defect", (n + 1, i)): place for (n, i), place in np.ndenumerate(at.defect)}
    places |= {ampl_name("limit", k): place for k, place in enumerate(at.limit)}
    columns = [places[name] for name in (tmp_path / "case.col").read_text().split()]
    rows = [places[name] for name in (tmp_path / "case.row").read_text().split()[:-1]]
    assert (sorted(columns), sorted(rows)) == (list(range(at.variables)), list(range(at.constraints)))

    (builder, symbols, constraints), x = read_back(tmp_path / "case.nl"), random_point(nlp) - 0.1 * free
    f, g = evaluate(nlp, x, nlp.f, nlp.g)
    read_f, read_g = ca.Function("read", [symbols], [builder.f, constraints])(x[columns])
    assert float(read_f) == pytest.approx(f, abs=1e-10)
    assert read_g.full().ravel() - builder.g_ub == pytest.approx((g - nlp.ubg)[rows], abs=1e-10)
    for read, own in (builder.x_lb, nlp.lbx), (builder.x_ub, nlp.ubx), (builder.x_init, nlp.x0):
        assert np.array_equal(read, own[columns])


@pytest.mark.slow
def test_an_exported_file_has_the_same_optimum_and_its_solution_is_a_control(fork, tmp_path):
    nlp = tron.transcribe(fork, initial_control=0.3)
    nlp.export(tmp_path / "fork.nl")
    builder, x, g = read_back(tmp_path / "fork.nl")
    solver = ca.nlpsol("solver", "ipopt", {"x": x, "f": builder.f, "g": g}, QUIET | {"expand": True})
    read = solver(x0=builder.x_init, lbx=builder.x_lb, ubx=builder.x_ub, lbg=builder.g_lb, ubg=builder.g_ub)
    own = ca.nlpsol("solver", "ipopt", nlp.nlp, QUIET)(**nlp.arguments)
    assert float(read["f"]) == pytest.approx(float(own["f"]), rel=1e-6)

    values = read["x"].full().ravel()
    for form in {}, {"duals": read["lam_g"].full().ravel()}, {"options": "5\n1\n3\n0", "tolerance": [1e-9]}:
        write_solution(tmp_path / "fork.sol", values, **form)
        assert tron.load_control(fork, tmp_path / "fork.sol") == pytest.approx(nlp.control(own["x"]), abs=1e-4)


@pytest.mark.skipif(not shutil.which("ipopt"), reason="IPOPT's own AMPL program is not on the path")
def test_ipopts_own_program_solves_the_file(fork, tmp_path):
    nlp = tron.transcribe(fork, initial_control=0.3)
    nlp.export(tmp_path / "fork.nl")
    subprocess.run(["ipopt", "fork", "-AMPL"], cwd=tmp_path, check=True, capture_output=True)
    own = ca.nlpsol("solver", "ipopt", nlp.nlp, QUIET)(**nlp.arguments)
    control = tron.load_control(fork, tmp_path / "fork.sol")
    assert tron.Objective(fork, 1e-2).value(control) == pytest.approx(float(own["f"]), rel=1e-5)


@pytest.mark.slow
def test_bonmin_finds_the_best_plan_in_a_binary_file(tmp_path):
    problem = tron.load_case("junction-2x1").with_settings(cells=2, horizon=3, control_interval=1, max_barriers=1)
    nlp = tron.transcribe(problem, 1e-3, binary=True, initial_control=0.2)
    nlp.export(tmp_path / "case.nl")
    builder, x, g = read_back(tmp_path / "case.nl")
    assert builder.discrete == [row.startswith("control") for row in (tmp_path / "case.col").read_text().split()]
    options = {"discrete": builder.discrete, "expand": True, "print_time": False}
    solver = ca.nlpsol("solver", "bonmin", {"x": x, "f": builder.f, "g": g}, options)
    found = solver(x0=builder.x_init, lbx=builder.x_lb, ubx=builder.x_ub, lbg=builder.g_lb, ubg=builder.g_ub)
    write_solution(tmp_path / "case.sol", found["x"].full().ravel())
    plan = tron.load_control(problem, tmp_path / "case.sol")

    rows = np.array(list(itertools.product([0, 1], repeat=len(problem.columns))))
    rows = rows[problem.columns.barriers(rows).sum(axis=1) <= 1]
    least = tron.Objective(problem).route_costs(list(itertools.product(rows, repeat=len(plan)))).min()
    assert plan == pytest.approx(plan.round(), abs=1e-6)
    assert tron.score(problem, plan).keeps_limit
    assert tron.score(problem, plan).route_cost == pytest.approx(least, rel=1e-3)


@pytest.mark.slow
def test_bonmin_gives_the_ambulance_an_empty_road():
    problem = arrival().with_settings(control_interval=80)
    nlp = tron.transcribe(problem, binary=True, initial_control=0.2)
    bonmin = {"mu_strategy": "monotone", "expect_infeasible_problem": "no", "required_infeasibility_reduction": 0.9}
    options = {"discrete": nlp.discrete, "print_time": False, "bonmin": bonmin | {"max_iter": 400}}
    found = ca.nlpsol("solver", "bonmin", nlp.nlp, options | nlp.derivatives)(**nlp.arguments)
    assert tron.score(problem, nlp.control(found["x"])).route_cost == pytest.approx(60)


def test_the_binary_problem_has_the_limit_as_a_constraint_and_no_penalty():
    problem = in_metres()
    control = np.zeros(problem.control_shape)
    control[::2, 1] = 1
    nlp = tron.transcribe(problem, binary=True, initial_control=control)
    assert evaluate(nlp, nlp.x0, nlp.f)[0] == pytest.approx(tron.Objective(problem, 0.01).route_cost(control))
    assert list(nlp.ubg[nlp.places.limit]) == [1] * problem.mesh.intervals
    assert list(np.flatnonzero(nlp.discrete)) == list(nlp.places.control.ravel())
    assert np.array_equal(nlp.control(nlp.x0 * (1 - 1e-7)), control)
    with pytest.raises(tron.InputError, match="keeps the limit"):
        tron.transcribe(problem, binary=True, barrier_limit="penalty")


def test_any_road_id_comes_back(tmp_path):
    ids = ['a "b", c]\nd', "Straße 1,5"]
    roads = [tron.Road(ids[0], "A", "B", cells=1), tron.Road(ids[1], "B", "C", cells=1)]
    problem = tron.Problem(roads, tron.Goal(route=ids[:1], horizon=1))
    control = random_control(problem)
    tron.transcribe(problem, initial_control=control).export(tmp_path / "case.nl")
    write_solution(tmp_path / "case.sol", read_back(tmp_path / "case.nl")[0].x_init)
    assert np.array_equal(tron.load_control(problem, tmp_path / "case.sol"), control)


def test_a_solution_that_does_not_fit_is_refused(fork, tmp_path):
    nlp, path = tron.transcribe(fork), tmp_path / "fork.sol"
    nlp.export(tmp_path / "fork.nl")
    zeros = np.zeros(len(nlp.x0))
    for problem, values, cause in [
        (fork.with_settings(control_interval=0.25), zeros, "give the case and settings of the export"),
        (fork, zeros[1:], "but the solution has"),
        (fork, zeros + np.nan, "line 13: expected a finite number"),
        (fork, zeros + 2, r"must lie in \[0, 1\]"),
        (fork, [], "no values"),
    ]:
        write_solution(path, values)
        with pytest.raises(tron.InputError, match=cause):
            tron.load_control(problem, path)
    write_solution(path, zeros)
    (tmp_path / "fork.col").unlink()
    for text, cause in (path.read_text(), r"fork\.col"), (path.read_text()[:60], "ends before"), ("time", "Options"):
        path.write_text(text)
        with pytest.raises(tron.InputError, match=cause):
            tron.load_control(fork, path)


def test_what_cannot_be_exported_is_refused(tmp_path, monkeypatch):
    for nlp, name, cause in [
        (tron.transcribe(in_metres()), "case.toml", "must end in .nl"),
        (tron.transcribe(in_metres(), 0), "case.nl", "above 0"),
        (tron.transcribe(in_metres(), order="stage"), "case.nl", "order"),
    ]:
        with pytest.raises(tron.InputError, match=cause):
            nlp.export(tmp_path / name)
    monkeypatch.delitem(sys.modules, "tron_nlp.methods.nlp.pyomo_model")
    monkeypatch.setitem(sys.modules, "pyomo.environ", None)
    with pytest.raises(tron.InputError, match=r"tron-nlp\[pyomo\]"):
        tron.transcribe(in_metres()).export(tmp_path / "case.nl")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_commands_go_there_and_back(tmp_path):
    def run(command):
        arguments = [sys.executable, "-m", "tron_nlp", *command.split(), "junction-1x1", "--set", "cells=2"]
        return subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    assert "--control out.sol" in run("export --out out.nl --smoothing 0.05 --max-barriers 1 --free-states --binary")
    names = (tmp_path / "out.col").read_text().split()
    write_solution(tmp_path / "out.sol", [float(name.endswith('"1"]')) for name in names])
    problem = tron.load_case("junction-1x1").with_settings(cells=2)
    assert f'"route_cost": {tron.simulate(problem, [1, 0]).route_cost}' in run("simulate --control out.sol --json")
