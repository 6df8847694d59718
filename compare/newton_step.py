"""What an iteration on the full NLP takes: python compare/newton_step.py RELEASE, a checkout of 072be41.

Each figure is from the first iterations of one cold start on the case's own mesh, in a process of its own.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from tables import machine, table

HERE = Path(__file__).parent.parent
ITERATIONS = 10
CASES = "three-lanes", "traffic-circle"
PROGRAM = """
import json, resource, sys, time
import casadi, tron_nlp as tron

case, share, solver, iterations = json.loads(sys.argv[1])
problem = tron.load_case(case)
problem = problem.with_settings(horizon=share * problem.goal.horizon)
options = {"continuation": False, "smoothing": 0.03}
if solver in ("riccati", "mumps"):
    options["linear_solver"] = solver
tron.solve(problem.with_settings(cells=1, horizon=1), "ipopt-full", max_iterations=1, **options)  # compile and load
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
before, times = peak(), [time.process_time()]
if solver == "fatrop":
    problem = problem.with_settings(variation_smoothing=0.03)
    nlp = tron.transcribe(problem, 0.03, initial_control=0.5, order="stage", free_states=True)
    settings = {"print_time": False, "expand": False, "fatrop": {"print_level": 0, "max_iter": iterations}}
    fatrop = casadi.nlpsol("solver", "fatrop", nlp.nlp, nlp.fatrop | settings)
    first = time.process_time()
    fatrop(**nlp.arguments)
    last = time.process_time()
else:
    options["callback"] = lambda *_: times.append(time.process_time())
    tron.solve(problem, "ipopt-full", max_iterations=iterations, **options)
    first, last = times[2], times[2 + iterations]  # the start is reported before the set-up, and again after it
print(json.dumps([problem.mesh.steps, first - times[0], (last - first) / iterations, (peak() - before) / 1e6]))
"""


def measure(checkout: Path, case: str, share: float, solver: str) -> list[float]:
    """The steps, the seconds of the set-up and of an iteration, and the megabytes that the solve added."""
    command = [sys.executable, "-c", PROGRAM, json.dumps([case, share, solver, ITERATIONS])]
    environment = os.environ | {"PYTHONPATH": str(checkout), "TRON_NLP_THREADS": "1"}
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def main() -> None:
    release, rows = Path(sys.argv[1]).resolve(), []
    runs = [(1, "riccati"), (1, "mumps"), (1, "release"), (0.2, "riccati"), (0.2, "fatrop")]
    for case, share, solver in [*((case, *run) for case in CASES for run in runs), (CASES[0], 10, "riccati")]:
        steps, setup, iteration, memory = measure(release if solver == "release" else HERE, case, share, solver)
        if solver == "riccati":
            own = iteration
        rows.append([case, steps, solver, setup, iteration, iteration / own, round(memory)])
        print(*rows[-1], file=sys.stderr)
    header = ["Case", "Steps", "Solver", "Set-up, s", "An iteration, s", "Times the recursion's", "MB"]
    time, memory = (rows[-1][column] / rows[0][column] for column in (4, 6))
    growth = f"Ten times the steps take {time:.1f} times the time, and {memory:.1f} times the memory."
    print(table(header, rows), growth, machine(), sep="\n\n")


if __name__ == "__main__":
    main()
