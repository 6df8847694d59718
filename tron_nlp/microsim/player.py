"""Playing trials from one warm-up, inside the child process."""

import os
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import psutil

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.text import PathLike
from tron_nlp.microsim.ambulance import drive
from tron_nlp.microsim.child import Line, Progress, report_failure, run_in_child
from tron_nlp.microsim.drivers import Drivers, Roads
from tron_nlp.microsim.running import Running, start_sumo
from tron_nlp.microsim.scenario import Scenario, read_scenario
from tron_nlp.microsim.trial import LONGEST_DRIVE, Outcome, Trial

Answer = TypeVar("Answer")

_TICK = 1e-6


def run_trials(
    scenario: Scenario | PathLike,
    at: float,
    trials: Sequence[Trial],
    seeds: Iterable[int],
    *,
    progress: Progress | None = None,
) -> tuple[tuple[Outcome, ...], ...]:
    """For each trial, its outcome with each seed. All trials of a seed start from the same traffic.

    Args:
        scenario: A `.sumocfg` file, or what `read_scenario` made of it.
        at: When the plans start, in seconds on the scenario's clock.
        trials: The plans. They share one warm-up for each seed, so give many at once.
        seeds: SUMO's seeds.
        progress: Called now and then with the share of the work that is done. Default none.
    """
    scenario = scenario if isinstance(scenario, Scenario) else read_scenario(scenario)
    scenario.check_time(at)
    distinct = list(dict.fromkeys(trials))
    with located(scenario.path):
        by_seed = run_in_child(play_seeds, scenario, at, distinct, tuple(seeds), progress=progress)
    return tuple(tuple(outcomes[distinct.index(trial)] for outcomes in by_seed) for trial in trials)


def play_seeds(
    line: Line, scenario: Scenario, at: float, trials: Sequence[Trial], seeds: Sequence[int], forks: bool = True
) -> list[list[Outcome]]:
    """The outcomes by seed and trial. Without `forks`, or where the system has none, each run warms up anew."""
    forks = forks and hasattr(os, "fork")
    warm_up, costs = at - scenario.begin, [_longest(trial) for trial in trials]
    running = start_sumo(line, len(seeds) * (sum(costs) + warm_up * (1 if forks else len(trials))))

    def from_start(seed: int, play: Callable[[], Answer]) -> Answer:
        if forks:
            return _in_fork(line, play)
        running.load(scenario, seed)
        running.advance(at)
        return play()

    outcomes: list[list[Outcome]] = []
    for seed in seeds:
        running.load(scenario, seed)
        roads = Roads(running.sumo)
        _check_edges(roads, trials)
        if forks:
            running.advance(at)
        outcomes.append([])
        for trial, cost in zip(trials, costs, strict=True):
            done = running.done + cost + (0.0 if forks else warm_up)
            outcome = from_start(seed, partial(_play, running, roads, seed, trial))
            if trial.ambulance and _sets_out(trial) < trial.horizon:  # a run of its own, as it opens barriers
                running.done += trial.horizon if forks else 0.0
                early = from_start(seed, partial(_play, running, roads, seed, trial, early=True))
                outcome = replace(outcome, ambulance_time=early.ambulance_time)
            outcomes[-1].append(outcome)
            running.done = done
    return outcomes


def _check_edges(roads: Roads, trials: Sequence[Trial]) -> None:
    for trial in trials:
        for edge in (*trial.route, *(edge for edge, _, _ in trial.barriers)):
            if edge not in roads.lengths:
                raise InputError(f"its network has no edge {shown(edge)}; was the case made from another network?")


def _in_fork(line: Line, play: Callable[[], Answer]) -> Answer:
    """The value of `play()` in a copy of this process, which leaves the simulation here as it is."""
    # SUMO reads its route files as it goes, and a copy shares the places that it has reached in them.
    places = {file.fd: os.lseek(file.fd, 0, os.SEEK_CUR) for file in psutil.Process().open_files() if file.fd > 2}
    path = line.scratch / "answer"
    if (copy := os.fork()) == 0:
        try:
            path.write_bytes(pickle.dumps(play()))
            os._exit(0)
        except Exception as error:
            with suppress(OSError):
                report_failure(line, error)
        finally:
            os._exit(1)
    if status := os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1]):
        raise ChildProcessError(f"it ended with status {status}")
    for descriptor, place in places.items():
        os.lseek(descriptor, place, os.SEEK_SET)
    answer: Answer = pickle.loads(path.read_bytes())
    return answer


def _sets_out(trial: Trial) -> float:
    return trial.horizon if trial.sets_out is None else min(trial.sets_out, trial.horizon)


def _longest(trial: Trial) -> float:
    """The most seconds that its runs simulate, for the progress shown."""
    return trial.horizon + trial.ambulance * (
        LONGEST_DRIVE + (_sets_out(trial) if _sets_out(trial) < trial.horizon else 0.0)
    )


def _shut(trial: Trial, time: float) -> frozenset[str]:
    time = min(time + _TICK, trial.horizon - _TICK)
    return frozenset(edge for edge, up, down in trial.barriers if up <= time < down)


def _play(running: Running, roads: Roads, seed: int, trial: Trial, early: bool = False) -> Outcome:
    """Run to the horizon, or with `early` until the ambulance sets out. It drives if its time has just come."""
    sumo, start, end = running.sumo, running.now, _sets_out(trial) if early else trial.horizon
    drivers = Drivers(sumo, roads, seed)
    edges = tuple(roads.lengths) if trial.every_edge else trial.route
    times, counts = [0.0], [list(map(sumo.edge.getLastStepVehicleNumber, edges))]
    turns: Counter[tuple[str, str]] = Counter()
    places = _count_turns(sumo.vehicle, {}, turns) if trial.every_edge else {}
    drivers.react(_shut(trial, 0.0))
    for now in running.steps(start + end):
        drivers.turn_away()
        times.append(round(now - start, 3))
        counts.append(list(map(sumo.edge.getLastStepVehicleNumber, edges)))
        places = _count_turns(sumo.vehicle, places, turns) if trial.every_edge else {}
        drivers.react(_shut(trial, now - start))
    on_edge = dict(zip(edges, zip(*counts, strict=True), strict=True))
    outcome = Outcome(
        seed,
        tuple(times),
        route_vehicles=tuple(map(sum, zip(*(on_edge[edge] for edge in set(trial.route)), strict=True))),
        diverted=len(drivers.diverted),
        gave_up=len(drivers.gave_up),
        held=len(drivers.held),
        turned_away=len(drivers.turned_away),
        edge_vehicles={edge: row for edge, row in on_edge.items() if trial.every_edge and any(row)},
        turns=dict(turns),
    )
    if trial.ambulance and end == _sets_out(trial):
        return replace(
            outcome, ambulance_time=drive(running, drivers, trial.route, lambda now: _shut(trial, now - start))
        )
    return outcome


def _count_turns(vehicle: Any, before: Mapping[str, int], turns: Counter[tuple[str, str]]) -> dict[str, int]:
    """Each vehicle's index in its route. The turns taken since `before` are added to the count."""
    places = {name: vehicle.getRouteIndex(name) for name in vehicle.getIDList()}
    for name, index in places.items():
        if index > before.get(name, index):
            turns.update(pairwise(vehicle.getRoute(name)[before[name] : index + 1]))
    return places
