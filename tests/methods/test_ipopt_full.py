import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tron_nlp as tron
from tests.methods.nlp_cases import PROBLEMS, arrival, in_metres, one_start
from tron_nlp import Status
from tron_nlp.methods.nlp import full, workload
from tron_nlp.methods.nlp.meshes import ladder


@pytest.fixture(scope="module")
def merge():
    return tron.load_case("junction-2x1").with_settings(cells=3, horizon=4, control_interval=1, max_barriers=1)


def costs(result):
    return [row.route_cost for row in result.history]


def test_every_stage_is_in_the_full_space_and_the_last_is_the_problem_itself(monkeypatch):
    stages, solve = [], full.Newton.__call__
    monkeypatch.setattr(full.Newton, "__call__", lambda *given: stages.append(given[1]) or solve(*given))
    problem = tron.load_case("junction-1x1").with_settings(cells=12, horizon=2)
    result = tron.solve(problem, "ipopt-full", most_starts=1)
    assert result.status == Status.CONVERGED
    meshes = [(stage.problem.mesh.cells, stage.problem.mesh.intervals, stage.smoothing) for stage in stages]
    assert meshes == [(10, 10, 0.03), (24, 48, 0.01)]


@pytest.mark.parametrize("name", tron.case_names())
def test_the_meshes_grow_in_space_and_in_time(name):
    meshes = [problem.mesh for problem in ladder(tron.load_case(name))]
    growth = np.diff(np.log([(mesh.cells, mesh.intervals) for mesh in meshes]), axis=0)
    assert meshes[0].intervals == 15
    assert np.all((growth > 0) & (growth < math.log(5)))


def test_mumps_takes_the_same_steps_and_the_result_names_the_linear_solver():
    options = {"continuation": False, "max_iterations": 8}
    results = {name: tron.solve(in_metres(), "ipopt-full", linear_solver=name, **options) for name in ("auto", "mumps")}
    assert costs(results["auto"]) == pytest.approx(costs(results["mumps"]), rel=1e-6)
    assert [result.versions["linear_solver"] for result in results.values()] == ["riccati", "mumps"]
    assert "Linear solver: riccati." in results["auto"].message


def test_the_restoration_phase_takes_the_same_steps_as_with_mumps(merge):
    ipopt = {"start_with_resto": "yes", "max_resto_iter": 100, "max_iter": 6, "mu_init": 0.01}
    ipopt |= {"warm_start_bound_push": 0.4, "warm_start_bound_frac": 0.4}  # which takes the start off its trajectory
    options = {"continuation": False, "initial_control": 0, "ipopt": ipopt}
    one, other = (tron.solve(merge, "ipopt-full", linear_solver=name, **options) for name in ("riccati", "mumps"))
    assert len(set(costs(one))) > 4
    assert costs(one) == pytest.approx(costs(other), rel=1e-5)


def test_mumps_serves_where_the_recursion_cannot(merge, monkeypatch):
    scaled = {"most_starts": 1, "ipopt": {"nlp_scaling_method": "gradient-based"}}
    assert tron.solve(merge, "ipopt-full", **scaled).versions["linear_solver"] == "mumps"
    with pytest.raises(tron.InputError, match="nlp_scaling_method is set"):
        tron.solve(merge, "ipopt-full", linear_solver="riccati", **scaled)
    compiled = tron.solve(merge, "ipopt-full", most_starts=1)
    monkeypatch.setenv("TRON_NLP_BACKEND", "interpreted")
    result = tron.solve(merge, "ipopt-full", most_starts=1)
    assert (result.status, result.versions["linear_solver"]) == (Status.CONVERGED, "mumps")
    assert result.route_cost == pytest.approx(compiled.route_cost, rel=1e-4)


@pytest.mark.slow
def test_solves_in_two_threads_do_not_disturb_each_other(merge):
    def solve(problem):
        return costs(tron.solve(problem, "ipopt-full", most_starts=1, max_iterations=20))

    problems = [merge, in_metres()]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solve, problems * 2)) == list(map(solve, problems)) * 2


@pytest.mark.parametrize("method", ["ipopt", "ipopt-full"])
def test_an_nlp_too_large_for_the_time_or_the_memory_is_refused_with_the_way_out(method, monkeypatch):
    problem = tron.load_case("junction-1x2").with_settings(cells=1000, horizon=0.05)
    with pytest.raises(tron.InputError, match=r"too large for a time limit.*ipopt-reduced"):
        tron.solve(problem, method, time_limit=1)
    monkeypatch.setattr(workload, "_memory_limit", lambda: 1e8)
    with pytest.raises(tron.InputError, match=r"GB, and there are 0\.1.*ipopt-reduced"):
        tron.solve(problem, method)


@pytest.mark.parametrize(("method", "limit"), [("ipopt-full", 1), ("ipopt-full", 0), ("ipopt-reduced", 1)])
def test_a_green_gives_the_ambulance_nearly_an_empty_road(method, limit):
    result = tron.solve(arrival().with_settings(max_barriers=limit), method, **one_start(method))
    assert result.status == Status.CONVERGED
    assert result.keeps_limit
    assert 60 <= result.route_cost < 65 < 100 < result.uncontrolled_cost


@pytest.mark.slow
def test_it_keeps_five_barriers_on_three_lanes_and_beats_the_cordon():
    result = tron.solve(tron.load_case("three-lanes").with_settings(cells=2), "ipopt-full", barrier_limit="constraint")
    assert result.keeps_limit
    assert result.route_cost < 0.2 * tron.solve(result.problem, "cordon").route_cost


@pytest.mark.slow
def test_the_damping_leaves_the_optimum_alone():
    problem = tron.load_case("junction-1x1").with_settings(cells=3, horizon=2, control_interval=0.5)
    options = {"continuation": False, "tolerance": 1e-8}
    results = [tron.solve(problem, "ipopt-full", damping=damping, **options) for damping in (1e-9, 1e-2)]
    values = [tron.Objective(problem, 1e-2).value(result.last_control) for result in results]
    assert {result.status for result in results} == {Status.CONVERGED}
    assert values[0] == pytest.approx(values[1], rel=1e-6)
    assert np.abs(tron.Objective(problem, 1e-2).optimality(results[1].last_control)).max() < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("aim", ["horizon", "soonest"])
@pytest.mark.parametrize("method", ["ipopt", "ipopt-full", "ipopt-reduced", "relax-round", "trust-region"])
def test_each_method_gains_on_the_street_model(method, aim):
    problem = PROBLEMS["streets"]().with_settings(horizon=20, aim=aim)
    result = tron.solve(problem, method, **({} if method == "trust-region" else one_start(method)))
    assert result.status in (Status.CONVERGED, Status.STALLED)
    assert result.keeps_limit
    assert result.route_cost < 0.95 * result.uncontrolled_cost


@pytest.mark.slow
@pytest.mark.parametrize("name", ["junction-1x2", "junction-2x2"])
def test_it_converges_on_the_papers_mesh(name):
    result = tron.solve(tron.load_case(name), "ipopt-full")
    assert "Solve_Succeeded" in result.message
    assert result.history[-2].route_cost < 1e-3
