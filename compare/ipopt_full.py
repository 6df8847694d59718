"""The tables of `ipopt-full` in docs/ipopt.md: python compare/ipopt_full.py [CASE ...] [--set KEY=VALUE ...].

With --collection WORDS, the cases are that part of the collection. Each case runs in a process of its own, so that its
peak memory is its own.
"""

import argparse
import multiprocessing
import re
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

from tables import machine, table

import tron_nlp as tron
from tron_nlp.cli.options import load_with_settings
from tron_nlp.methods.nlp.controls import variable_count

HEADER = ["Case", "Variables", "Status", "Iterations", "Seconds", "CPU seconds", "GB", "Last", "Best", "No barriers"]


def measure(case: str, settings: list[str], time_limit: float) -> list[object]:
    problem, options = load_with_settings(case, settings)
    tron.solve(tron.load_case("junction-1x1").with_settings(cells=1, horizon=1), "ipopt-full", most_starts=1)
    for smoothing in 0, 0.01:  # compile the kernels first: that happens once for a machine
        tron.simulate(problem, smoothing=smoothing)
    wall, cpu = time.perf_counter(), time.process_time()
    result = tron.solve(problem, "ipopt-full", time_limit=time_limit, **options)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    stages = re.search(r"Iterations by stage: ([\d +]+)", result.message)
    # The very last report is the last iterate moved onto its bounds; a run that was stopped has none such.
    last = result.history[-2 if stages else -1]
    work = stages[1] if stages else f"about {result.iterations}"
    costs = last.route_cost, result.route_cost, result.uncontrolled_cost
    effort = round(wall, 1), round(cpu, 1), f"{peak / 1e9:.1f}"
    return [problem.name, variable_count(problem), result.status, work, *effort, *costs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=tron.case_names())
    parser.add_argument("--collection", metavar="WORDS", help='such as "v1 horizon tiny small"')
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="as for tron-nlp solve")
    parser.add_argument("--time-limit", type=float, default=120, metavar="SECONDS")
    arguments, rows, gaps = parser.parse_args(), [], []
    benchmarks = tron.load_collection(arguments.collection) if arguments.collection else []
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, f"{benchmark.name}.toml")) for benchmark in benchmarks]
        for benchmark, file in zip(benchmarks, files, strict=True):
            tron.save_case(benchmark.problem, file)
        for case in files or arguments.cases:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                rows.append(pool.apply(measure, (case, arguments.set, arguments.time_limit)))
            print(*rows[-1], file=sys.stderr)
    for benchmark, row in zip(benchmarks, rows, strict=False):
        gaps.append(100 * (row[-2] - benchmark.value) / (benchmark.uncontrolled_value - benchmark.value))
        row.append(f"{gaps[-1]:.1f}%")
    print(table(HEADER + ["Gap"] * bool(gaps), rows), machine(), sep="\n\n")
    if gaps:
        converged = sum(row[2] == "converged" for row in rows)
        print(f"\n{converged} of {len(rows)} converged, and the median gap is {statistics.median(gaps):.2f}%.")


if __name__ == "__main__":
    main()
