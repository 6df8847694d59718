"""Plans judged by SUMO: python compare/sumo_benchmark.py SCENARIOS prints one table in Markdown.

SCENARIOS are .sumocfg files, or folders that hold them; they are not part of this repository. Each is imported 900 s
after it begins. Its routes are those of `busiest_routes`, and every one is reported. The plans are replayed with
seeds that neither the import nor the choice of routes used. Standard error gets a line for each route and plan.
"""

import argparse
import hashlib
import pickle
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean
from unittest import mock

from tables import machine, table

import tron_nlp as tron
from tron_nlp import microsim
from tron_nlp.files.storage import write_file
from tron_nlp.methods.solve import evaluate
from tron_nlp.microsim.child import run_in_child
from tron_nlp.microsim.edges import trial_of
from tron_nlp.microsim.replaying import fresh_seeds

WARM_UP, HORIZON, BARRIERS = 900.0, 240.0, 3
SOONEST_HORIZON = 360.0  # the route must also stay clear for its drive, some two minutes
ROUTE_SEED = 1
CREWS = {"count": BARRIERS, "speed": 8.0, "setup": 20.0}
PACKAGE = Path(tron.__file__).parent


@dataclass(frozen=True)
class Row:
    title: str
    method: str | None
    aim: str = "horizon"
    crews: bool = False


ROWS = {
    "none": Row("no barriers", None),
    "cordon": Row("`cordon`", "cordon"),
    "auto": Row("`auto`", "auto"),
    "soonest-cordon": Row("soonest, `cordon`", "cordon", "soonest"),
    "soonest-auto": Row("soonest, `auto`", "auto", "soonest"),
    "crews-cordon": Row("soonest with 3 crews, `cordon`", "cordon", "soonest", crews=True),
    "crews-auto": Row("soonest with 3 crews, `auto`", "auto", "soonest", crews=True),
}
GROUPS = {"horizon": ["none", "cordon", "auto"], "soonest": ["soonest-cordon", "soonest-auto"]}
GROUPS |= {"crews": ["crews-cordon", "crews-auto"], "all": list(ROWS)}


@dataclass(frozen=True)
class Plan:
    scenario: Path
    route: int
    row: str
    trial: microsim.Trial
    seeds: tuple[int, ...]
    hold: float | None
    model_left: float
    model_clear: float | None


@dataclass(frozen=True)
class Judged:
    """A plan's means over the seeds. A route that is not clear by the horizon counts as clear at the horizon."""

    plan: Plan
    left: float
    drive: float
    clear: float
    cleared: float  # the share of the seeds in which it was

    @property
    def error(self) -> float:
        return abs(self.plan.model_left - self.left)

    @property
    def arrival(self) -> float:
        return self.plan.trial.sets_out + self.drive


def cache_file(cache: Path, sources: list[str], *key: object) -> Path:
    """An entry depends on its key and on the source files that compute it, so none outlives a change to them."""
    files = sorted(file for pattern in sources for file in PACKAGE.glob(pattern))
    return cache / hashlib.sha256(repr(key).encode() + b"".join(map(Path.read_bytes, files))).hexdigest()[:24]


def cached(file: Path, compute: Callable):
    if not file.exists():
        write_file(file, pickle.dumps(compute()))
    return pickle.loads(file.read_bytes())


def recording_once(cache: Path):
    """Inside, the imports of one scenario's routes share their recordings."""

    def run(work, *arguments, **options):
        file = cache_file(cache, ["microsim/record*.py", "microsim/running.py", "microsim/scenario.py"], *arguments)
        return cached(file, partial(run_in_child, work, *arguments, **options))

    return mock.patch("tron_nlp.microsim.recorder.run_in_child", run)


def start_of(scenario: Path) -> float:
    return microsim.read_scenario(scenario).begin + WARM_UP


def import_cases(options: argparse.Namespace, scenario: Path) -> list[tuple[Path, int, str, tron.Problem]]:
    """(scenario, the route's number, row, its case)."""
    at, cases = start_of(scenario), []
    with recording_once(options.cache):
        recordings = microsim.record_traffic(scenario, at, at + HORIZON, [ROUTE_SEED])
        for number, route in enumerate(microsim.busiest_routes(recordings, load=options.load), 1):
            for name in options.rows if number in options.routes else ():
                settings = {"route": list(route), "at": at, "horizon": HORIZON, "max_barriers": BARRIERS}
                settings |= {"aim": "soonest", "horizon": SOONEST_HORIZON} if ROWS[name].aim == "soonest" else {}
                sources = [f"{part}/**/*.py" for part in ("problem", "importers")] + ["microsim/record*.py"]
                file = cache_file(options.cache, sources, scenario, settings)
                problem = cached(file, lambda settings=settings: tron.import_network(scenario, **settings).problem)
                problem = problem.with_settings(crews=CREWS) if ROWS[name].crews else problem
                cases.append((scenario, number, name, problem))
    return cases


def make_plan(options: argparse.Namespace, case: tuple[Path, int, str, tron.Problem]) -> Plan:
    scenario, number, name, problem = case
    method = ROWS[name].method
    result = tron.solve(problem, method, time_limit=options.time_limit or None) if method else evaluate(problem, None)
    if result.status == tron.Status.FAILED or not result.keeps_limit:
        raise RuntimeError(f"{scenario}, route {number}, {name}: {result.message}")
    if options.out:
        result.save(options.out / f"{label(scenario)}-{number}-{name}")
    hold = problem.goal.hold if problem.goal.aim == "soonest" else None
    seeds = fresh_seeds(problem, options.seeds)
    return Plan(scenario, number, name, trial_of(result), seeds, hold, result.vehicles_left, result.clear_time)


def outcome_file(cache: Path, plan: Plan, seed: int) -> Path:
    sources = [f"microsim/{name}.py" for name in ("ambulance", "drivers", "player", "running", "scenario", "trial")]
    return cache_file(cache, sources, plan.scenario, plan.trial, seed)


def replay_seed(cache: Path, plans: list[Plan], scenario_and_seed: tuple[Path, int]) -> None:
    scenario, seed = scenario_and_seed
    due = [plan for plan in plans if plan.scenario == scenario and seed in plan.seeds]
    if due := [plan for plan in due if not outcome_file(cache, plan, seed).exists()]:
        outcomes = microsim.run_trials(scenario, start_of(scenario), [plan.trial for plan in due], [seed])
        for plan, (outcome,) in zip(due, outcomes, strict=True):
            write_file(outcome_file(cache, plan, seed), pickle.dumps(outcome))


def judge(cache: Path, plan: Plan) -> Judged:
    outcomes = [pickle.loads(outcome_file(cache, plan, seed).read_bytes()) for seed in plan.seeds]
    clear = [outcome.clear_time(plan.hold) for outcome in outcomes]
    judged = Judged(
        plan,
        left=fmean(outcome.vehicles_left for outcome in outcomes),
        drive=fmean(outcome.ambulance_time for outcome in outcomes),
        clear=fmean(plan.trial.horizon if time is None else time for time in clear),
        cleared=fmean(time is not None for time in clear),
    )
    model_clear = "never" if plan.model_clear is None else f"{plan.model_clear:.0f}"
    print(
        f"{label(plan.scenario)} {plan.route} {plan.row:14} left {judged.left:5.1f} (model {plan.model_left:5.1f})  "
        f"clear {judged.clear:3.0f} (model {model_clear:>5})  ambulance {judged.drive:3.0f}  "
        f"closures {len(plan.trial.barriers)}",
        file=sys.stderr,
    )
    return judged


def label(scenario: Path) -> str:
    return scenario.parent.name if scenario.stem in ("run", "osm", "sumo", "test") else scenario.stem


def report(scenarios: list[Path], rows: list[str], judged: list[Judged]) -> str:
    figures = [
        ("horizon", "Vehicles left", "left"),
        ("horizon", "The model's error in them", "error"),
        ("horizon", "The ambulance's seconds", "drive"),
        ("soonest", "Seconds to clear", "clear"),
        ("soonest", "Routes cleared", "cleared"),
        ("soonest", "The ambulance's arrival", "arrival"),
    ]
    lines = []
    for aim, title, figure in figures:
        for name in (name for name in rows if ROWS[name].aim == aim):
            own = [one for one in judged if one.plan.row == name]
            sums = [sum(getattr(one, figure) for one in own if one.plan.scenario == each) for each in scenarios]
            digits = 1 if figure in ("left", "error", "cleared") else 0
            lines.append([f"{title}: {ROWS[name].title}", *(f"{value:,.{digits}f}" for value in (*sums, sum(sums)))])
    return table(["", *map(label, scenarios), "all"], lines)


def run(options: argparse.Namespace, each: Callable) -> None:
    folders = (sorted(path.rglob("*.sumocfg")) if path.is_dir() else [path] for path in options.scenarios)
    scenarios = [path.absolute() for paths in folders for path in paths]
    cases = [case for cases in each(partial(import_cases, options), scenarios) for case in cases]
    if not cases:
        sys.exit("error: found no scenario with such routes")
    plans = list(each(partial(make_plan, options), cases))
    runs = sorted({(plan.scenario, seed) for plan in plans for seed in plan.seeds})
    list(each(partial(replay_seed, options.cache, plans), runs))
    print(report(scenarios, options.rows, [judge(options.cache, plan) for plan in plans]))
    routes = len({(plan.scenario, plan.route) for plan in plans})
    limit = f"{options.time_limit:g} s of solving" if options.time_limit else "no time limit"
    print(
        f"\nMeans over {options.seeds} seeds, summed over {routes} routes "
        f"(load: {options.load}); {BARRIERS} barriers, a horizon of {HORIZON:g} s ({SOONEST_HORIZON:g} s for soonest), "
        f"{limit}. {machine('libsumo')}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", type=Path)
    parser.add_argument("--routes", nargs="+", type=int, default=range(1, 7), help="of 1 to 6; by default all")
    parser.add_argument("--rows", nargs="+", choices=[*GROUPS, *ROWS], default=["all"])
    parser.add_argument("--load", choices=["driven", "present"], default="driven", help="see busiest_routes")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--time-limit", type=float, default=15.0, help="seconds for each solve; 0 for no limit")
    parser.add_argument("--cache", type=Path, help="a folder that keeps recordings, cases and replays between runs")
    parser.add_argument("--out", type=Path, help="a folder for the results")
    parser.add_argument("--jobs", type=int, default=1, help="processes at once")
    options = parser.parse_args()
    options.rows = [name for name in ROWS if any(name in GROUPS.get(given, [given]) for given in options.rows)]
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(options.jobs) as pool:
        options.cache = options.cache or Path(scratch)
        run(options, pool.map if options.jobs > 1 else map)


if __name__ == "__main__":
    main()
