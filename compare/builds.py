"""The same work by other compilers, and by an earlier release: python compare/builds.py [RELEASE] prints Markdown.

It needs GCC, Clang and the extra `compiler`, which is given an empty path. RELEASE is a checkout of 072be41 or later.
Each build has a process of its own. They must agree, then take turns on one thread, and each keeps
its shortest processor time.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import numpy as np

import tron_nlp as tron

HERE = Path(__file__).absolute().parent
WORK = "gradient", "value", "batch"
ROUNDS = 12
TOWN = {"start": "Ambulance Station", "end": "Millbrook Hospital", "aim": "arrival", "depart": 60, "preempt": True}
ONLY_THIS_RELEASE = "Millbrook, with the ambulance"


def problems() -> dict[str, tron.Problem]:
    from simulators import our_case
    from speed import grid

    return {name: tron.load_case(name) for name in ("junction-2x2", "three-lanes", "traffic-circle")} | {
        "grid 1000": grid(1000),
        "two-way grid 1000": grid(1000, 1),
        "street grid 112": our_case(7, 1),
        ONLY_THIS_RELEASE: tron.import_network("millbrook", **TOWN).problem,
    }


def serve() -> None:
    """For each line that names a case and a kind of work, print its shortest time in 20 ms, and its result."""

    @cache
    def calls_for(case: str) -> dict:
        objective = tron.Objective(problem := tron.load_case(case), backend="compiled", threads=1)
        control = np.random.default_rng(0).random(problem.control_shape)
        plans = control < np.linspace(0, 0.02, 16)[:, None, None]
        return {
            "gradient": lambda: objective.value_and_gradient(control)[1],
            "value": lambda: objective.value(control),
            "batch": lambda: objective.route_costs(plans),
        }

    for case, work in map(json.loads, sys.stdin):
        result, times = (call := calls_for(case)[work])(), []
        while sum(times) < 0.02:
            started = time.thread_time()
            call()
            times.append(time.thread_time() - started)
        print(json.dumps([min(times), float(np.abs(result).sum())]), flush=True)


def shortest_times(workers: dict[str, subprocess.Popen], case: Path, work: str) -> dict[str, float]:
    best, results = dict.fromkeys(workers, np.inf), []
    for _ in range(ROUNDS):
        for name, worker in workers.items():
            print(json.dumps([str(case), work]), file=worker.stdin, flush=True)
            seconds, result = json.loads(worker.stdout.readline())
            best[name] = min(best[name], seconds)
            results.append(result)
    np.testing.assert_allclose(results, results[0], rtol=1e-10)
    return best


def main(release: str | None = None) -> None:
    from tables import machine, table

    builds = {"GCC": {"CC": "gcc"}, "Clang": {"CC": "clang"}, "the extra": {"CC": "", "PATH": ""}}
    if release:
        builds["the release"] = {"CC": "gcc", "PYTHONPATH": str(Path(release).absolute())}
    command, rows = [sys.executable, "-c", "import builds; builds.serve()"], {work: [] for work in WORK}
    with ExitStack() as stack:
        folder, workers = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        for name, variables in builds.items():
            own = os.environ | {"PYTHONPATH": str(HERE.parent)} | variables
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            workers[name] = stack.enter_context(subprocess.Popen(command, cwd=HERE, env=own, **pipes))
        for name, problem in problems().items():
            tron.save_case(problem, case := folder / f"{name}.toml")
            able = {key: worker for key, worker in workers.items() if (name, key) != (ONLY_THIS_RELEASE, "the release")}
            for work in WORK:
                times = shortest_times(able, case, work)
                ratios = [round(times[key] / times["GCC"], 2) if key in times else "–" for key in list(builds)[1:]]
                rows[work].append([name, 1e3 * times["GCC"], *ratios])
    print(machine("ziglang"))
    for work in WORK:
        header = ["problem", "GCC (ms)", *(f"{name} over GCC" for name in list(builds)[1:])]
        print(f"\n### The {work}\n\n{table(header, rows[work])}")


if __name__ == "__main__":
    main(*sys.argv[1:])
