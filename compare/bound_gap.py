"""How far plans are from the lower bound: python compare/bound_gap.py NETWORKS [SECONDS] prints Markdown.

NETWORKS is a folder with the maps of `routes.py`. `auto` has SECONDS, by default 5, for each plan. It clears each
route as soon as it can, with 5 barriers and with any number; the bound is the same for both.
"""

import statistics
import sys
import time
from pathlib import Path

from routes import CREDIT, town_routes
from tables import machine, table

import tron_nlp as tron
from tron_nlp.protocol.bound import lower_bound

SETTINGS = {"horizon": 300, "control_interval": 5.0}
LIMITS = 5, None


def row(name: str, problem: tron.Problem, seconds: float) -> list:
    problem = problem.with_settings(aim="soonest", hold=0)
    plans = [tron.solve(problem.with_settings(max_barriers=limit), time_limit=seconds) for limit in LIMITS]
    tron.simulate(problem)
    started = time.process_time()
    bound = lower_bound(problem)
    milliseconds = round(1000 * (time.process_time() - started))
    times = [problem.goal.horizon if plan.clear_time is None else plan.clear_time for plan in plans]
    assert bound <= min(times)
    print(name, bound, *times, file=sys.stderr)
    return [name, bound, *times, milliseconds]


if __name__ == "__main__":
    seconds = float(sys.argv[2]) if len(sys.argv) > 2 else 5.0
    routes = town_routes(Path(sys.argv[1]), ["Monaco", "Bologna", "Ingolstadt"], 4, (900, 1200), **SETTINGS)
    rows = [row(name, problem, seconds) for name, problem in routes]
    print("Seconds until the route is clear; one that never is counts as the horizon.", machine(), end="\n\n")
    print(table(["route", "lower bound", "5 barriers", "any number", "ms for the bound"], rows), end="\n\n")
    for column, limit in enumerate(LIMITS, 2):
        gap = statistics.median(row[column] - row[1] for row in rows)
        share = statistics.median(row[1] / row[column] for row in rows if row[column])
        print(
            f"With {limit or 'unlimited'} barriers the median gap is {gap:.0f} s; the bound is {share:.0%} of the time."
        )
    print("\n" + CREDIT)
