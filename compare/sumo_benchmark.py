"""Plans judged by SUMO: python compare/sumo_benchmark.py SCENARIOS prints tables in Markdown.

SCENARIOS are .sumocfg files, or folders that hold them; they are not part of this repository. Each is imported 900 s
after it begins. Its routes are those of `busiest_routes`, and every one is reported. The plans are replayed with
seeds that neither the import nor the choice of routes used. Standard error gets a line for each route and row.
"""

import argparse
import math
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from statistics import fmean, median

from sumo_runs import Town
from tables import machine, table

import tron_nlp as tron
from tron_nlp import microsim
from tron_nlp.methods.solve import evaluate
from tron_nlp.microsim.edges import trial_of
from tron_nlp.microsim.replaying import fresh_seeds
from tron_nlp.microsim.trial import NOSING_IN

BARRIERS, DEPART, MOST_SEEDS = 3, 120.0, 100
IMPORTS = {
    "arrival": {"aim": "arrival", "depart": DEPART, "preempt": True},
    "horizon": {"horizon": 240.0},
    "soonest": {"aim": "soonest", "horizon": 360.0},  # the route must also stay clear for its drive
}
CREWS = {"count": BARRIERS, "speed": 8.0, "setup": 20.0}


@dataclass(frozen=True)
class Row:
    title: str
    method: str | None = None
    rule: str | None = None
    aim: str = "arrival"
    settings: tuple[tuple[str, object], ...] = ()


AT_ONCE, WITH_CREWS = (("depart", 0.0),), (("crews", CREWS),)
ROWS = {
    "nothing": Row("Nothing is done"),
    "near": Row("`near`", rule="near"),
    "wave": Row("`wave`", rule="wave"),
    "corridor": Row("`corridor`", rule="corridor"),
    "barriers": Row("`auto`, barriers alone", "auto", settings=(("preempt", False),)),
    "greens": Row("`auto`, with greens", "auto"),
    "nothing-0": Row("Nothing is done", settings=AT_ONCE),
    "near-0": Row("`near`", rule="near", settings=AT_ONCE),
    "greens-0": Row("`auto`, with greens", "auto", settings=AT_ONCE),
    "none": Row("no barriers", aim="horizon"),
    "cordon": Row("`cordon`", "cordon", aim="horizon"),
    "auto": Row("`auto`", "auto", aim="horizon"),
    "soonest-cordon": Row("soonest, `cordon`", "cordon", aim="soonest"),
    "soonest-auto": Row("soonest, `auto`", "auto", aim="soonest"),
    "crews-cordon": Row("soonest with 3 crews, `cordon`", "cordon", aim="soonest", settings=WITH_CREWS),
    "crews-auto": Row("soonest with 3 crews, `auto`", "auto", aim="soonest", settings=WITH_CREWS),
}
GROUPS = {aim: [name for name, row in ROWS.items() if row.aim == aim] for aim in ("arrival", "horizon")}
GROUPS |= {"soonest": ["soonest-cordon", "soonest-auto"], "crews": ["crews-cordon", "crews-auto"], "all": list(ROWS)}


@dataclass(frozen=True)
class Plan:
    """One row on one route. For a rule, the `model`'s figures are those of doing nothing."""

    town: Town
    route: int
    row: str
    model: dict  # as in result.json
    hold: float | None
    seeds: tuple[int, ...]
    trial: microsim.Trial
    blue_light: microsim.Trial | None

    @property
    def idle(self) -> microsim.Trial | None:
        """What its delay is counted against."""
        return replace(self.trial, barriers=(), greens=(), rule=None) if self.trial.window else None

    def nosing_in(self, trial: microsim.Trial, seed: int) -> microsim.Trial:
        """The trial with an ambulance that does not wait long for a gap. Where it found one, that is the same trial."""
        is_held = self.town.outcome(trial, seed).wait(trial) > NOSING_IN
        return replace(trial, longest_wait=NOSING_IN) if is_held else trial


@dataclass(frozen=True)
class Judged:
    """A plan's means over the seeds. A route that is not clear by the horizon counts as clear at the horizon."""

    plan: Plan
    drive: float
    idle_drive: float | None
    delay: float | None
    nosing_score: float | None
    blue_light_drive: float | None  # infinite if it is stuck with any seed
    left: float
    clear: float
    cleared: float  # the share of the seeds in which it was

    @property
    def error(self) -> float:
        return abs(self.plan.model["vehicles_left"] - self.left)

    @property
    def arrival(self) -> float:
        return self.plan.trial.departure + self.drive

    @property
    def score(self) -> float:
        return self.drive + (self.delay or 0.0)


def make_plans(options: argparse.Namespace, task: tuple[Town, int, list[str]]) -> list[Plan]:
    (town, number, route), plans = task, []

    @cache
    def case(aim: str) -> tron.Problem:
        return tron.import_network(town.path, route=route, at=town.at, max_barriers=BARRIERS, **IMPORTS[aim]).problem

    def solved(name: str, row: Row) -> tuple[dict, float | None, tuple[int, ...], microsim.Trial]:
        problem, limit = case(row.aim).with_settings(**dict(row.settings)), options.time_limit or None
        result = tron.solve(problem, row.method, time_limit=limit) if row.method else evaluate(problem, None)
        if result.status == tron.Status.FAILED or not result.keeps_limit:
            raise RuntimeError(f"{town.label}, route {number}, {name}: {result.message}")
        if options.out and row.method:
            result.save(options.out / f"{town.label}-{number}-{name}")
        return result.summary(), problem.aim.hold, fresh_seeds(problem, MOST_SEEDS), trial_of(result)

    for name in options.rows:
        row = ROWS[name]
        key = route, row.method, row.aim, row.settings, options.time_limit
        model, hold, seeds, trial = town.kept(partial(solved, name, row), *key)
        trial, blue_light = replace(trial, rule=row.rule), None
        if row.aim != "arrival" or row.settings == AT_ONCE or options.no_delay:
            trial = replace(trial, window=None)
        if row.aim == "arrival":
            trial = replace(trial, horizon=0.0)  # no vehicles are counted
            if name in options.blue_light:
                blue_light = replace(trial, blue_light=True, window=None, longest_wait=NOSING_IN)
        plans.append(
            Plan(town, number, name, model, hold, seeds[options.skip_seeds :][: options.seeds], trial, blue_light)
        )
    return plans


def replay_seed(plans: list[Plan], task: tuple[Town, int]) -> None:
    town, seed = task
    own = [plan for plan in plans if plan.town == town and seed in plan.seeds]
    town.play([trial for plan in own for trial in (plan.trial, plan.idle, plan.blue_light) if trial], seed)
    arrivals = (plan for plan in own if ROWS[plan.row].aim == "arrival")
    town.play([plan.nosing_in(trial, seed) for plan in arrivals for trial in (plan.trial, plan.idle) if trial], seed)


def judge(plan: Plan) -> Judged:
    town, model, row = plan.town, plan.model, ROWS[plan.row]
    outcomes, idle, blue_light = (
        [town.outcome(trial, seed) for seed in plan.seeds] if trial else []
        for trial in (plan.trial, plan.idle, plan.blue_light)
    )

    def nosing_score(seed: int) -> float:
        outcome = town.outcome(plan.nosing_in(plan.trial, seed), seed)
        delay = outcome.delay(town.outcome(plan.nosing_in(plan.idle, seed), seed)) if plan.idle else 0.0
        return outcome.ambulance_time + delay

    def drive_or_stuck(outcome: microsim.Outcome) -> float:
        return outcome.ambulance_time if outcome.ambulance_time < plan.trial.longest_drive else math.inf

    clear = [outcome.clear_time(plan.hold) for outcome in outcomes]
    judged = Judged(
        plan,
        drive=fmean(outcome.ambulance_time for outcome in outcomes),
        idle_drive=fmean(outcome.ambulance_time for outcome in idle) if idle else None,
        delay=fmean(map(microsim.Outcome.delay, outcomes, idle)) if idle else None,
        nosing_score=fmean(map(nosing_score, plan.seeds)) if row.aim == "arrival" else None,
        blue_light_drive=fmean(map(drive_or_stuck, blue_light)) if blue_light else None,
        left=fmean(outcome.vehicles_left for outcome in outcomes),
        clear=fmean(plan.trial.horizon if time is None else time for time in clear),
        cleared=fmean(time is not None for time in clear),
    )
    figures = {"drive": (judged.drive, model["ambulance_time"]), "delay": (judged.delay, model["delay"])}
    if row.aim != "arrival":
        figures |= {"left": (judged.left, model["vehicles_left"]), "clear": (judged.clear, model["clear_time"])}
    words = [f"{town.label} {plan.route} {plan.row:9}"]
    for name, (sumo, ours) in figures.items():
        if sumo is not None:
            words.append(f"{name} {sumo:5.1f}" + ("" if row.rule or ours is None else f" (model {ours:5.1f})"))
    if row.method:
        words.append(f"{len(plan.trial.barriers)} barriers, {len(plan.trial.greens)} greens, {model['seconds']:.1f} s")
    print(*words, sep="  ", file=sys.stderr)
    return judged


def arrival_table(towns: list[Town], rows: dict[str, list[Judged]]) -> str:
    """Drivers make way only in SUMO's model of sublanes, whose traffic may lock by itself. Such routes are left out."""
    locked = {rank for own in rows.values() for rank, one in enumerate(own) if one.blue_light_drive == math.inf}
    lines = []
    for name, own in rows.items():
        open_routes = [one for rank, one in enumerate(own) if rank not in locked]
        by_town = [[one for one in own if one.plan.town == town] for town in towns]
        has_idle, has_blue_light = own[0].idle_drive is not None, own[0].blue_light_drive is not None
        errors = [abs(one.plan.model["ambulance_time"] / one.drive - 1) for one in own]
        lines.append(
            [
                ROWS[name].title,
                f"{own[0].plan.trial.departure:g}",
                *map(_drive_and_delay, (*by_town, own)),
                f"{sum(one.score for one in own):,.0f}",
                f"{sum(one.nosing_score for one in own):,.0f}",
                f"{max(one.score / one.idle_drive for one in own):.2f}" if has_idle else "",
                "" if ROWS[name].rule else f"{median(errors):.0%}",
                _making_way(open_routes) if has_blue_light else "",
            ]
        )
    header = ["Seconds of driving (vehicle-hours of delay)", "Sets out", *(town.label for town in towns), "All"]
    header += [
        "Seconds plus vehicle-hours",
        "The same, if it noses in",
        "Worst route, over nothing",
        "The model's median error",
        f"Drivers make way (or do not), on {len(open_routes)} routes",
    ]
    return table(header, lines)


def _making_way(judged: list[Judged]) -> str:
    return f"{sum(one.blue_light_drive for one in judged):,.0f} ({sum(one.drive for one in judged):,.0f})"


def _drive_and_delay(judged: list[Judged]) -> str:
    delays = [one.delay for one in judged if one.delay is not None]
    return f"{sum(one.drive for one in judged):,.0f}" + (f" ({sum(delays):z,.0f})" if any(delays) else "")


def clearing_table(towns: list[Town], rows: dict[str, list[Judged]]) -> str:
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
            sums = [sum(getattr(one, figure) for one in rows[name] if one.plan.town == town) for town in towns]
            digits = 1 if figure in ("left", "error", "cleared") else 0
            lines.append([f"{title}: {ROWS[name].title}", *(f"{value:,.{digits}f}" for value in (*sums, sum(sums)))])
    return table(["", *(town.label for town in towns), "All"], lines)


def run(options: argparse.Namespace, each: Callable) -> None:
    folders = (sorted(path.rglob("*.sumocfg")) if path.is_dir() else [path] for path in options.scenarios)
    towns = [Town(path.absolute(), options.cache) for paths in folders for path in paths]
    routes = [
        (town, number, route)
        for town, own in zip(towns, each(partial(Town.routes, load=options.load), towns), strict=True)
        for number, route in enumerate(own, 1)
        if number in options.routes
    ]
    if not routes:
        sys.exit("error: found no scenario with such routes")
    plans = [plan for plans in each(partial(make_plans, options), routes) for plan in plans]
    list(each(partial(replay_seed, plans), dict.fromkeys((plan.town, seed) for plan in plans for seed in plan.seeds)))
    judged = list(map(judge, plans))
    for is_arrival, table_of in (True, arrival_table), (False, clearing_table):
        if names := [name for name in options.rows if (ROWS[name].aim == "arrival") == is_arrival]:
            print(table_of(towns, {name: [one for one in judged if one.plan.row == name] for name in names}) + "\n")
    limit = f"{options.time_limit:g} s of solving" if options.time_limit else "no time limit"
    print(
        f"Means over the seeds {', '.join(map(str, plans[0].seeds))}, summed over {len(routes)} routes "
        f"(load: {options.load}); {BARRIERS} barriers, {limit}. {machine('libsumo')}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", type=Path)
    parser.add_argument("--routes", nargs="+", type=int, default=range(1, 7), help="of 1 to 6; by default all")
    parser.add_argument("--rows", nargs="+", choices=[*GROUPS, *ROWS], default=["arrival"])
    parser.add_argument(
        "--blue-light",
        nargs="*",
        choices=GROUPS["arrival"],
        default=["nothing", "near", "greens"],
        help="the rows that are also played with drivers who make way",
    )
    parser.add_argument("--no-delay", action="store_true", help="end each run when the ambulance arrives")
    parser.add_argument("--load", choices=["driven", "present"], default="driven", help="see busiest_routes")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--skip-seeds", type=int, default=0, help="leave out the first few, such as those tuned on")
    parser.add_argument("--time-limit", type=float, default=0.0, help="seconds for each solve; by default no limit")
    parser.add_argument("--cache", type=Path, help="keeps routes, plans and replays; empty it when the code changes")
    parser.add_argument("--out", type=Path, help="a folder for the results")
    parser.add_argument("--jobs", type=int, default=1, help="processes at once")
    options = parser.parse_args()
    options.rows = [name for name in ROWS if any(name in GROUPS.get(given, [given]) for given in options.rows)]
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(options.jobs) as pool:
        options.cache = options.cache or Path(scratch)
        run(options, pool.map if options.jobs > 1 else map)


if __name__ == "__main__":
    main()
