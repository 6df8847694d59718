"""The time to a plan, beside an earlier release: python compare/time_to_plan.py RELEASE NETWORKS [PART ...].

RELEASE is a checkout of 56a9437, and NETWORKS the folder of `routes.py`. The release imports the towns, so both solve
the same files of format 1, each in a process of its own, by turns. The parts are `defaults`, `first_plan`,
`four_barriers` and `equal_time`. It prints Markdown.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from routes import CREDIT
from tables import machine, table

import tron_nlp as tron

HERE = Path(__file__).resolve().parent
AS_GOOD = 0.01, 1e-3  # a plan is as good within this share of the cost, or these vehicles
LANES_SEEDS = range(5)

SOLVE = """
import json, sys, time, tron_nlp as tron
problem, options = tron.load_case(sys.argv[1]), json.loads(sys.argv[2])
problem = problem.with_settings(**options.pop("settings", {}))
tron.solve(problem, max_evaluations=1)  # compiling and importing are measured apart
problem = tron.load_case(sys.argv[1]).with_settings(max_barriers=problem.goal.max_barriers)
started, used = time.perf_counter(), time.process_time()
result = tron.solve(problem, **options)
seconds = {"wall": time.perf_counter() - started, "cpu": time.process_time() - used}
print(json.dumps({"cost": result.route_cost, **seconds}))
"""
IMPORT = """
import sys, pathlib, routes, tron_nlp as tron
networks, folder = map(pathlib.Path, sys.argv[1:3])
for kilometres, metres in (1, (900, 1200)), (2, (1600, 2100)):
    for name, problem in routes.town_routes(networks, sys.argv[4:], int(sys.argv[3]), metres, max_barriers=5):
        tron.save_case(problem, folder / f"{name}, {kilometres} km.toml")
"""


def run(tree: Path, *arguments: object, **variables: str) -> str:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(HERE)])} | variables
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, cwd=tree, check=True, capture_output=True, text=True).stdout


def solved(tree: Path, case: object, **options: object) -> dict:
    outcome = json.loads(run(tree, "-c", SOLVE, case, json.dumps(options)))
    print(tree.name, case, options, outcome["cost"], outcome["wall"], file=sys.stderr, flush=True)
    return outcome


def is_as_good(cost: float, other: float, vehicles: float = AS_GOOD[1]) -> bool:
    return cost <= max((1 + AS_GOOD[0]) * other, vehicles)


def defaults(trees: tuple[Path, Path], towns: list[Path]) -> str:
    groups = {
        "three lanes": [(f"three lanes, seed {seed}", "three-lanes", seed) for seed in LANES_SEEDS],
        "the towns": [(town.stem, town, 0) for town in towns],
    }
    rows, totals = [], []
    for group, cases in groups.items():
        own = []
        for name, case, seed in cases:
            old, new = (solved(tree, case, seed=seed) for tree in trees)
            good = "yes" if is_as_good(new["cost"], old["cost"]) else "no"
            own.append([name, old["cost"], new["cost"], good, old["wall"], new["wall"], old["cpu"], new["cpu"]])
        wall, cpu = (sum(row[k] for row in own) / sum(row[k + 1] for row in own) for k in (4, 6))
        good = f"{sum(row[3] == 'yes' for row in own)} of {len(own)}"
        totals.append(
            f"On {group} it is **{wall:.1f} times** as quick ({cpu:.1f} in processor time); {good} are as good."
        )
        rows += own
    header = ["case", "cost before", "cost now", "as good", "s before", "s now", "CPU s before", "CPU s now"]
    text = "The whole of `solve`, scoring included. A plan is as good if its cost is within 1%, or under 0.001."
    return f"## With no settings\n\n{text} {' '.join(totals)}\n\n{table(header, rows)}"


def first_plan(trees: tuple[Path, Path], towns: list[Path]) -> str:
    rows = []
    for town in (town for town in towns if town.stem.endswith(" 1, 1 km")):
        seconds = []
        for tree in trees:
            with tempfile.TemporaryDirectory() as folder:
                started = time.perf_counter()
                run(
                    tree,
                    "-m",
                    "tron_nlp",
                    "solve",
                    town,
                    "--no-figures",
                    "--out",
                    f"{folder}/plan",
                    TRON_NLP_CACHE=f"{folder}/cache",
                )
                seconds.append(time.perf_counter() - started)
        rows.append([town.stem, *seconds, round(seconds[1] / seconds[0], 2)])
    text = "The whole command `tron-nlp solve --no-figures`, with no kernel compiled yet."
    return f"## The first plan in a town\n\n{text}\n\n{table(['case', 's before', 's now', 'share'], rows)}"


def four_barriers(trees: tuple[Path, Path], towns: list[Path]) -> str:
    rows = []
    for name, tree in zip(("before", "now"), trees, strict=True):
        runs = [
            solved(tree, "three-lanes", seed=seed, time_limit=10, settings={"max_barriers": 4}) for seed in range(10)
        ]
        costs = [each["cost"] for each in runs]
        rows.append([name, f"{sum(cost < 0.2 for cost in costs)} of 10", ", ".join(f"{cost:.3g}" for cost in costs)])
    return f"## Three lanes with four barriers, in 10 s\n\n{table(['', 'below 0.2', 'seeds 0 to 9'], rows)}"


def equal_time(trees: tuple[Path, Path], towns: list[Path]) -> str:
    rows, cases = [], {entry.problem.name: entry.problem for entry in tron.load_collection("v1 paper horizon")}
    with tempfile.TemporaryDirectory() as folder:
        for name, problem in cases.items():
            tron.save_case(problem, path := Path(folder, "case.toml"))
            old, new = (solved(tree, path, time_limit=5)["cost"] for tree in trees)
            rows.append([name, old, new, "yes" if is_as_good(new, old) else "no"])
    good = sum(row[3] == "yes" for row in rows)
    text = f"Those that the release can read, with 5 s each: {good} of {len(rows)} are as good."
    return f"## The benchmark collection\n\n{text}\n\n{table(['problem', 'cost before', 'cost now', 'as good'], rows)}"


if __name__ == "__main__":
    parts = {part.__name__: part for part in (defaults, first_plan, four_barriers, equal_time)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path)
    parser.add_argument("networks", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--towns", nargs="+", default=["Monaco", "Ingolstadt", "Reno"])
    parser.add_argument("--routes", type=int, default=2, help="of each length in each town")
    options = parser.parse_args()
    trees = options.release.resolve(), HERE.parent
    print("# The time to a plan\n\nWritten by `python compare/time_to_plan.py RELEASE NETWORKS`.", machine())
    with tempfile.TemporaryDirectory() as cases:
        if {"defaults", "first_plan"} & set(options.parts):
            run(trees[0], "-c", IMPORT, options.networks.resolve(), cases, options.routes, *options.towns)
        for name in options.parts:
            print("\n" + parts[name](trees, sorted(Path(cases).glob("*.toml"))), flush=True)
    print("\n" + CREDIT)
