"""The quality of `auto`: python compare/plans.py [PART ...] prints Markdown.

Every plan is simulated again on the exact model, and checked to be 0/1 and within its limit. Times are the
wall time of `solve`, with the kernels already compiled.
"""

import itertools
import sys
import time
from dataclasses import replace

import numpy as np
from tables import machine, table

import tron_nlp as tron
from tron_nlp.problem.control import cut_to_limit

LANES_TARGETS = {3: 5.01, 4: 3.05, 5: 0.007, 6: 0.0004}
TOLERANCE = 1e-9  # of the cost with no barriers: costs nearer than this are equal


def checked_auto(problem: tron.Problem, **options: object) -> tuple[float, float, tron.Result]:
    """(cost, seconds, result)."""
    tron.Objective(problem)
    started = time.perf_counter()
    result = tron.solve(problem, "auto", **options)
    seconds = time.perf_counter() - started
    limit = problem.goal.max_barriers
    assert np.isin(result.control, (0, 1)).all()
    assert limit is None or result.control.sum(axis=1).max() <= limit
    return tron.simulate(problem, result.control).route_cost, seconds, result


def three_lanes() -> str:
    rows = []
    for limit, target in LANES_TARGETS.items():
        problem = tron.load_case("three-lanes").with_settings(max_barriers=limit)
        costs, seconds, results = zip(*(checked_auto(problem, seed=seed) for seed in range(10)), strict=True)
        met = f"{sum(cost <= target for cost in costs)} of 10"
        switches = np.median([result.switches for result in results])
        rows.append([limit, target, met, min(costs), np.median(costs), max(costs), switches, max(seconds)])
    header = ["barriers", "target", "met", "best", "median", "worst", "median switches", "longest time (s)"]
    return "## Three lanes, seeds 0 to 9, no settings\n\n" + table(header, rows)


def small_cases() -> str:
    rows = []
    for name in tron.case_names():
        if (problem := tron.load_case(name)).goal.max_barriers is None:
            costs, seconds, _ = zip(*(checked_auto(problem, seed=seed) for seed in range(10)), strict=True)
            rows.append([name, max(costs), max(seconds)])
    return "## The other cases, seeds 0 to 9, no settings\n\n" + table(["case", "worst cost", "longest time (s)"], rows)


def random_problem(seed: int) -> tron.Problem:
    rng = np.random.default_rng(seed)
    return tron.street_grid(
        *rng.integers(2, 6, size=2),
        seed=seed,
        two_way=rng.choice([0, 0.5, 1]),
        density=rng.uniform(0.2, 0.75),
        cells=rng.integers(2, 6),
        max_barriers=rng.integers(1, 6),
        horizon=rng.integers(5, 16),
    )


def rival_costs(problem: tron.Problem, method: str, seconds: float) -> tuple[float, float, float]:
    """Once cut to the limit: the cost of the result, of the best iterate, and of the best iterate rounded to 0/1."""
    objective, results, iterates = tron.Objective(problem), [], []

    def cut(iterate: tron.Iterate, control: np.ndarray, is_best: bool) -> None:
        limited = cut_to_limit(problem, control)
        iterates.append(objective.route_costs([limited, limited > 0.5]))

    options = {} if method == "cordon" else {"max_iterations": 10**6}
    for staffing in (0.0, 0.1):
        steered = problem.with_settings(staffing=staffing)
        control = tron.solve(steered, method, time_limit=seconds, callback=cut, **options).control
        results.append(objective.route_cost(cut_to_limit(problem, control)))
    return min(results), *np.min(iterates, axis=0)


def random_problems() -> str:
    rows, wins, seconds = [], np.zeros(3, dtype=int), 1.0
    for seed in range(100, 140):
        problem = random_problem(seed)
        cost, _, result = checked_auto(problem, time_limit=seconds)
        rivals = np.array([rival_costs(problem, method, seconds) for method in ("gdfp", "lbfgsb", "cordon")])
        wins += (won := cost <= rivals.min(axis=0) + TOLERANCE * result.uncontrolled_cost)
        sizes = [problem.name, len(problem.roads), problem.goal.max_barriers]
        rows.append([*sizes, result.uncontrolled_cost, cost, *rivals[:, 0], "yes" if won[0] else "no"])
    header = ["problem", "roads", "barriers", "no barriers", "auto", "gdfp", "lbfgsb", "cordon", "auto as good"]
    text = (
        f"Each run has {seconds:g} s. Each rival runs twice, with staffing weights of 0 and 0.1, and keeps the better "
        "result once that is cut to the limit: its largest values stay, fractional or not.\n"
        f"`auto` is at least as good as all three on **{wins[0]} of {len(rows)}**.\n"
        f"If the rivals may instead pick the best of all their iterates after the cut, that becomes {wins[1]}; "
        f"if those iterates must also be rounded to 0/1, {wins[2]}."
    )
    return f"## Random street grids\n\n{text}\n\n{table(header, rows)}"


def tiny_problems() -> str:
    matches, total = 0, 30
    for seed in range(total):
        grid = tron.street_grid(2, 2, seed=seed, two_way=0, cells=2, max_barriers=2, horizon=6, control_interval=1.5)
        chosen = np.random.default_rng(seed).choice(len(grid.roads), 5, replace=False)
        problem = replace(grid, roads=[replace(road, controlled=k in chosen) for k, road in enumerate(grid.roads)])
        shut = [subset for size in range(3) for subset in itertools.combinations(chosen, size)]
        rows = np.array([np.isin(range(len(grid.roads)), subset) for subset in shut])
        plans = rows[np.indices([len(rows)] * 4).reshape(4, -1).T]
        cost, _, result = checked_auto(problem)
        matches += cost <= tron.Objective(problem).route_costs(plans).min() + TOLERANCE * result.uncontrolled_cost
    return f"## Tiny problems\n\n`auto` matches the best of all {len(plans):,} plans on {matches} of {total} grids."


if __name__ == "__main__":
    parts = {part.__name__: part for part in (three_lanes, small_cases, random_problems, tiny_problems)}
    print("# The quality of `auto`\n\nWritten by `python compare/plans.py`.", machine())
    for name in sys.argv[1:] or parts:
        print("\n" + parts[name](), flush=True)
