"""The speed of the sweeps: python compare/speed.py [PART ...] prints Markdown. It needs the extra `benchmark`.

All paths are first checked to agree. Their runs are then interleaved, and each keeps its shortest time.
Cold starts and peak memory are measured in a fresh process each.
"""

import argparse
import functools
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import peers
from tables import machine, table

import tron_nlp as tron

GRID_STEPS = 100
MOST_CELLS = {"interpreted": 60_000, "mapaccum": 12_000, "jax": 60_000}  # beyond, a path takes minutes or gigabytes
JAX_SETTINGS = [{"rematerialise": again, "unroll": unroll} for again in (True, False) for unroll in (1, 2, 4)]
COMPARED = [*tron.case_names(), "100 × three-lanes", "grid 100", "grid 1000", "grid 10000", "grid 100000"]


def grid(roads: int, two_way: int = 0, steps: int = GRID_STEPS) -> tron.Problem:
    side = round((roads / (2 + 2 * two_way)) ** 0.5 - 0.5)
    problem = tron.street_grid(side, side, two_way=two_way, horizon=1)
    shortest = min(road.length / road.cells for road in problem.roads)
    return problem.with_settings(horizon=steps * 0.5 * shortest)


def copies(problem: tron.Problem, count: int) -> tron.Problem:
    roads, junctions, route = [], [], []
    for k in range(count):
        roads += [replace(r, id=f"{k}/{r.id}", start=f"{k}/{r.start}", end=f"{k}/{r.end}") for r in problem.roads]
        route += [f"{k}/{road}" for road in problem.goal.route]
        for junction in problem.junctions:
            turning = {f"{k}/{a}": {f"{k}/{b}": s for b, s in row.items()} for a, row in junction.turning.items()}
            priority = {f"{k}/{a}": weight for a, weight in junction.priority.items()}
            junctions.append(tron.Junction(f"{k}/{junction.node}", junction.rule, turning, priority))
    goal = replace(problem.goal, route=route, max_barriers=count * problem.goal.max_barriers)
    return tron.Problem(roads, goal, junctions, penalties=problem.penalties)


def build(name: str) -> tron.Problem:
    if name.startswith("100 ×"):
        return copies(tron.load_case("three-lanes"), 100)
    return grid(int(name.split()[1])) if name.startswith("grid") else tron.load_case(name)


def functions_of(path: str, problem: tron.Problem, settings: dict | None = None) -> peers.Functions:
    if path == "jax":
        return peers.jax_scan(problem, **settings or JAX_SETTINGS[0])
    if path == "mapaccum":
        return peers.mapaccum(problem)
    objective = tron.Objective(problem, backend=path)
    return objective.value, objective.value_and_gradient


def paths_for(problem: tron.Problem) -> list[str]:
    return ["compiled", *(path for path, most in MOST_CELLS.items() if problem.mesh.cells <= most)]


def random_control(problem: tron.Problem) -> np.ndarray:
    control = np.random.default_rng(0).random(problem.control_shape)
    control *= problem.controlled
    return control


def shortest_times(calls: dict[object, Callable[[], object]], rounds: int) -> dict[object, float]:
    """Each round gives every call at least 30 ms, so that none is timed on another's cold cache only."""
    best = dict.fromkeys(calls, np.inf)
    for _ in range(rounds):
        for key, call in calls.items():
            deadline = time.perf_counter() + 0.03
            while (started := time.perf_counter()) < deadline:
                call()
                best[key] = min(best[key], time.perf_counter() - started)
    return best


def per_cell_step(problem: tron.Problem, seconds: float) -> float:
    return 1e9 * seconds / (problem.mesh.cells * problem.mesh.steps)


def sweeps(names: list[str], rounds: int) -> str:
    import jax

    rows = {"value": [], "value and gradient": []}
    for name in names:
        problem = build(name)
        control, calls = random_control(problem), {}
        value, gradient = tron.Objective(problem).value_and_gradient(control)
        for path in paths_for(problem):
            for number, settings in enumerate(JAX_SETTINGS if path == "jax" else [None]):
                alone, both = functions_of(path, problem, settings)
                argument = jax.device_put(control) if path == "jax" else control
                np.testing.assert_allclose([alone(argument), both(argument)[0]], value, rtol=1e-10)
                np.testing.assert_allclose(both(argument)[1], gradient, atol=1e-9)
                calls["value", path, number] = functools.partial(alone, argument)
                calls["value and gradient", path, number] = functools.partial(both, argument)
        times = shortest_times(calls, rounds if problem.mesh.cells < 1000 else min(rounds, 5))
        for kind, table_rows in rows.items():
            ours = times[kind, "compiled", 0]
            others = [[t for key, t in times.items() if key[:2] == (kind, path)] for path in MOST_CELLS]
            ratios = [round(min(runs) / ours, 1) if runs else "–" for runs in others]
            sizes = [name, problem.mesh.cells, problem.mesh.steps]
            table_rows.append([*sizes, 1e3 * ours, round(per_cell_step(problem, ours), 2), *ratios])
    header = ["problem", "cells", "steps", "ms", "ns per cell and step", "× interpreted", "× mapaccum", "× JAX"]
    return "\n\n".join(f"### The {kind}\n\n{table(header, rows[kind])}" for kind in reversed(rows))


def batches(rounds: int) -> str:
    rows = []
    for name, problem in [*((name, build(name)) for name in COMPARED[:9]), ("two-way grid 1000", grid(1000, 1))]:
        rng, plans = np.random.default_rng(0), np.zeros((64, *problem.control_shape), dtype=bool)
        for plan in np.repeat(range(len(plans)), 8):  # eight random windows each
            first, end = np.sort(rng.integers(problem.mesh.intervals + 1, size=2))
            plans[plan, first:end, rng.integers(len(problem.roads))] = True
        objective, single, floats = tron.Objective(problem), tron.Objective(problem, threads=1), plans.astype(float)
        calls = {
            "one by one": lambda objective=objective, floats=floats: list(map(objective.route_cost, floats)),
            "batch": functools.partial(objective.route_costs, plans),
            "one thread": functools.partial(single.route_costs, plans),
        }
        np.testing.assert_allclose(calls["batch"](), calls["one by one"](), rtol=1e-12)
        alone, batch, one_thread = shortest_times(calls, rounds).values()
        rows.append([name, round(len(plans) / batch), round(alone / batch, 1), round(alone / one_thread, 1)])
    return "### Batches of 64 plans\n\n" + table(["problem", "plans a second", "× one by one", "on one thread"], rows)


def scale() -> str:
    rows = []
    for two_way in (0, 1):
        for roads in (1_000, 10_000, 100_000):
            with tempfile.TemporaryDirectory() as folder:
                tron.save_case(grid(roads, two_way, steps=1000), path := Path(folder, "grid.toml"))
                tron.Objective(grid(1000, two_way))  # compiling is measured elsewhere
                measured = in_fresh_process("measure_scale", str(path))
            rows.append([f"{'4×4 priority' if two_way else '2×2 paper'}", *measured])
    header = ["junctions", "roads", "load (µs a road)", "set-up (µs a road)", "gradient (s)", "ns per cell and step"]
    return "### Street grids, 1,000 steps\n\n" + table([*header, "peak memory (MB)"], rows)


def measure_scale(path: str) -> list[float]:
    tron.Objective(grid(100))
    started = time.perf_counter()
    problem = tron.load_case(path)
    loaded = time.perf_counter()
    objective = tron.Objective(problem)
    ready = time.perf_counter()
    call = functools.partial(objective.value_and_gradient, random_control(problem))
    seconds, roads = shortest_times({0: call}, rounds=10)[0], len(problem.roads)
    per_road = [round(1e6 * span / roads) for span in (loaded - started, ready - loaded)]
    return [roads, *per_road, seconds, round(per_cell_step(problem, seconds), 2), peak_megabytes()]


def cold_starts(names: list[str]) -> str:
    rows, paths = [], ["compiled", *MOST_CELLS]
    for name in names:
        row, usable = [name], paths_for(build(name))
        with tempfile.TemporaryDirectory() as cache:
            for path in ["compiled", *paths]:  # the second time, the cache is warm
                measured = in_fresh_process("measure_start", name, path, cache=cache) if path in usable else None
                row.append("{:.2f} s, {:,} MB".format(*measured) if measured else "–")
        rows.append(row)
    header = ["problem", "compiled, empty cache", "compiled, warm cache", "interpreted", "mapaccum", "JAX"]
    return "### From a problem to its first gradient, and peak memory\n\n" + table(header, rows)


def measure_start(name: str, path: str) -> list[float]:
    problem = build(name)
    control, started = random_control(problem), time.perf_counter()
    functions_of(path, problem)[1](control)
    return [time.perf_counter() - started, peak_megabytes()]


def command_line() -> str:
    commands = {
        "imports": [sys.executable, "-c", "import casadi, numpy, scipy.sparse"],
        "solve": [str(Path(sys.executable).with_name("tron-nlp")), "solve", "three-lanes", "--method", "gdfp"],
    }
    run = functools.partial(subprocess.run, check=True, capture_output=True)
    imports, solve = shortest_times({k: functools.partial(run, c) for k, c in commands.items()}, rounds=10).values()
    return (
        f"### The command line\n\n`tron-nlp solve three-lanes --method gdfp` takes {solve:.2f} s, which is "
        f'{solve / imports:.2f} times as long as `python -c "import casadi, numpy, scipy.sparse"`.'
    )


def peak_megabytes() -> int:
    """Linux's own count, since `getrusage` includes the parent's memory at the fork."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) // 1000
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 10**6


def in_fresh_process(function: str, *arguments: str, cache: str | None = None) -> list[float]:
    program = f"import json, sys, speed; print(json.dumps(speed.{function}(*sys.argv[1:])))"
    environment = os.environ | ({"TRON_NLP_CACHE": cache} if cache else {})
    command = [sys.executable, "-c", program, *arguments]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parent, env=environment))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="sweeps, batches, scale, cold_starts or command_line; default all")
    parser.add_argument("--problems", nargs="+", default=COMPARED, choices=COMPARED, help="for sweeps and cold_starts")
    parser.add_argument("--rounds", type=int, default=25, help="for sweeps and batches")
    arguments = parser.parse_args()
    parts = {
        "sweeps": functools.partial(sweeps, arguments.problems, arguments.rounds),
        "batches": functools.partial(batches, arguments.rounds),
        "scale": scale,
        "cold_starts": functools.partial(cold_starts, arguments.problems),
        "command_line": command_line,
    }
    print(machine("jax"))
    for part in arguments.parts or parts:
        print("\n" + parts[part](), flush=True)
