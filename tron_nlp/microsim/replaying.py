"""A result's plan in SUMO, beside doing nothing, a cordon, and the greens that towns give today."""

import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, count, islice, takewhile
from pathlib import Path
from typing import cast

import numpy as np

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.schema import Count, Natural, checked
from tron_nlp.files.text import PathLike
from tron_nlp.methods.solve import evaluate, require_route, solve
from tron_nlp.microsim.built.junctions import START
from tron_nlp.microsim.built.netconvert import checked_version
from tron_nlp.microsim.built.network import build_network, built_edges
from tron_nlp.microsim.built.traffic import write_scenario
from tron_nlp.microsim.child import Progress, require_sumo
from tron_nlp.microsim.edges import RoadEdges, idle_trial, scenario_edges, trial_of
from tron_nlp.microsim.player import run_trials
from tron_nlp.microsim.replayed import Replay, ReplayedPlan, SeedRun, fingerprint
from tron_nlp.microsim.scenario import Scenario, read_scenario
from tron_nlp.microsim.trial import NOSING_IN, Outcome, Trial
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.provenance import package_version
from tron_nlp.protocol.result import Result, load_result
from tron_nlp.protocol.status import Status
from tron_nlp.sweep.simulation import simulate

_FIRST_SEED = 101
_WARM_UP = 900.0  # seconds; enough for traffic to cross a town's map


@dataclass(frozen=True)
class _Stage:
    """Where the plans are played."""

    scenario_of: Callable[[int], Scenario]  # by seed
    at: float
    edges: RoadEdges
    netconvert_version: str = ""


def replay(
    result: Result | PathLike,
    scenario: PathLike | None = None,
    *,
    seeds: int | Iterable[int] = 5,
    at: float | None = None,
    progress: Progress | None = None,
) -> Replay:
    """Play a result's timetable in SUMO, beside doing nothing and two baselines. Ctrl-C keeps the seeds that are done.

    Args:
        result: A result, or its folder.
        scenario: A `.sumocfg` file with the case's network. Default: the one that the case was imported from; for a
            case from a bare map, a network and traffic are built to match it.
        seeds: How many of SUMO's seeds, none of them used by the import; or the seeds themselves. Default 5.
        at: When the plan starts, in seconds on the scenario's clock. Default: the time of the import, else 900 s
            after the scenario begins.
        progress: Called now and then with the share of the work that is done. Default none.
    """
    if isinstance(result, str | Path):
        result = load_result(result)
    if not isinstance(result, Result):
        raise InputError(f"expected a Result, such as solve gives, or its folder, not {shown(result)}")
    problem, at = result.problem, checked("at", float | None, at)
    require_route(problem)
    chosen = fresh_seeds(problem, seeds)
    if problem.map.units != "si":
        raise InputError(
            f"case {shown(problem.name)} has no units, and SUMO needs metres and seconds; "
            'replay an imported case, or put units = "si" under [map] if those are its units'
        )
    source = _scenario(problem, scenario)
    if source is None and at is not None:
        raise InputError("--at is a time on a scenario's clock; give the scenario with --scenario")
    require_sumo()

    results = [evaluate(problem, None), solve(problem, "cordon"), result]
    if results[1].status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    with tempfile.TemporaryDirectory(prefix="tron-nlp-") as folder:
        stage = _scenario_stage(problem, source, at) if source else _built_stage(problem, Path(folder))
        trials = [trial_of(one, stage.edges) for one in results]
        rule = replace(idle_trial(problem, stage.edges), rule="near", sets_out=trials[-1].sets_out)
        played = [*trials, rule]
        if source is None:  # a scenario's drivers keep their habits, but those that we make up must not lock the route
            played = [replace(trial, shuns_full_roads=True, longest_wait=NOSING_IN) for trial in played]
        by_seed = _play(stage, played, chosen, progress)
    idle, *_, preempted = outcomes = list(zip(*by_seed, strict=True))
    none, cordon, plan = (
        _with_model(_in_sumo(problem, stage.edges, trial, own, idle), one, idle[0].times)
        for one, trial, own in zip(results, trials, outcomes, strict=False)
    )
    return Replay(
        none=none,
        cordon=cordon,
        plan=plan,
        preempt=_in_sumo(problem, stage.edges, rule, preempted, idle) if idle[0].route_signals else None,
        times=by_seed[0][0].times,
        scenario=source.path.name if source else "",
        at=stage.at if source else None,
        sumo_version=package_version("libsumo"),
        netconvert_version=stage.netconvert_version,
        longest_drive=rule.longest_drive,
        clears_first=rule.clears_first,
        distances=tuple(accumulate(problem.roads[road].length for road in problem.route)),
        fingerprint=fingerprint(result),
        interrupted=len(by_seed) < len(chosen),
    )


def fresh_seeds(problem: Problem, seeds: int | Iterable[int]) -> tuple[int, ...]:
    """So many seeds that the import did not use; or the given ones, checked."""
    if isinstance(seeds, Iterable) and not isinstance(seeds, str):
        given: tuple[int, ...] = checked("seeds", tuple[Natural, ...], seeds)
        if not given or max(given) >= 2**31:
            raise InputError("seeds: give at least one, and none above 2,147,483,647")
        limits.REPLAY_SEEDS.check(len(given))
        return given
    limits.REPLAY_SEEDS.check(number := checked("seeds", Count, seeds))
    return tuple(islice((seed for seed in count(_FIRST_SEED) if seed not in problem.map.seeds), number))


def _scenario(problem: Problem, given: PathLike | None) -> Scenario | None:
    if given is None and problem.map.scenario and not Path(problem.map.scenario).is_file():
        raise InputError(
            f"the case was imported from {problem.map.scenario}, which is not there; give its place with --scenario"
        )
    return read_scenario(path) if (path := given or problem.map.scenario) else None


def _scenario_stage(problem: Problem, scenario: Scenario, at: float | None) -> _Stage:
    at = problem.map.at if at is None else at
    if at is None:
        at = scenario.begin + min(_WARM_UP, (scenario.end - scenario.begin) / 2)
    scenario.check_time(at)
    return _Stage(lambda _: scenario, at, scenario_edges(problem, scenario))


def _built_stage(problem: Problem, folder: Path) -> _Stage:
    limits.REPLAY_ROADS.check(len(problem.roads))
    version, network = checked_version(), build_network(problem, folder)
    return _Stage(partial(write_scenario, problem, network), START, built_edges(problem), version)


def _play(stage: _Stage, trials: list[Trial], seeds: Sequence[int], progress: Progress | None) -> list[list[Outcome]]:
    by_seed: list[list[Outcome]] = []

    def follow(share: float) -> None:
        if progress:
            progress((len(by_seed) + share) / len(seeds))

    try:
        for seed in seeds:
            outcomes = run_trials(stage.scenario_of(seed), stage.at, trials, [seed], progress=follow)
            by_seed.append([outcome for (outcome,) in outcomes])
    except KeyboardInterrupt:
        if not by_seed:
            raise
    return by_seed


def _in_sumo(
    problem: Problem, edges: RoadEdges, trial: Trial, outcomes: Sequence[Outcome], idle: Sequence[Outcome]
) -> ReplayedPlan:
    def leaves(outcome: Outcome) -> tuple[float, ...]:
        reached = takewhile(outcome.entered.__contains__, (edges[road][0] for road in problem.goal.route[1:]))
        drive = cast(float, outcome.ambulance_time)
        return (*map(outcome.entered.__getitem__, reached), *[trial.departure + drive] * (drive < trial.longest_drive))

    runs = (
        SeedRun(
            seed=outcome.seed,
            route_vehicles=outcome.route_vehicles,
            clear_time=outcome.clear_time(problem.aim.hold),
            ambulance_time=cast(float, outcome.ambulance_time),
            delay=outcome.delay(baseline),
            leaves=leaves(outcome),
            wait=round(outcome.wait(trial), 3),
        )
        for outcome, baseline in zip(outcomes, idle, strict=True)
    )
    return ReplayedPlan(runs=tuple(runs), sets_out=trial.departure)


def _with_model(played: ReplayedPlan, result: Result, times: Sequence[float]) -> ReplayedPlan:
    run = simulate(result.problem, result.control)
    vehicles = np.interp(times, result.problem.mesh.times, run.route_vehicles)
    return replace(
        played,
        model_route_vehicles=tuple(vehicles.round(3)),
        model_clear_time=result.clear_time,
        model_ambulance_time=result.ambulance_time,
        model_delay=result.delay,
        model_leaves=run.trip.leaves if run.trip else (),
    )
