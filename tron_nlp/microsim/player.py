"""Playing trials from one warm-up, inside the child process."""

import math
import os
import pickle
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import psutil

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.text import PathLike
from tron_nlp.microsim.child import Line, Progress, run_in_child
from tron_nlp.microsim.drivers import Roads
from tron_nlp.microsim.running import start_sumo
from tron_nlp.microsim.scenario import Scenario, read_scenario
from tron_nlp.microsim.side_by_side import answer_and_exit
from tron_nlp.microsim.signals import Signals, rule_greens
from tron_nlp.microsim.trial import Barrier, Green, Outcome, Trial
from tron_nlp.microsim.trial_run import longest_run, run_trial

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
    with located(scenario.path):
        by_seed = run_in_child(play_seeds, scenario, at, trials, tuple(seeds), progress=progress)
    return tuple(zip(*by_seed, strict=True))


def play_seeds(
    line: Line, scenario: Scenario, at: float, trials: Sequence[Trial], seeds: Sequence[int], forks: bool = True
) -> list[list[Outcome]]:
    """The outcomes by seed and trial. Without `forks`, or where the system has none, each run warms up anew."""
    forks = forks and hasattr(os, "fork")
    running = start_sumo(line, 0.0)
    running.load(scenario, seeds[0])
    roads, signals = Roads(running.sumo), Signals(running.sumo)
    parts = [_runs(_checked(trial, roads, signals), roads, signals) for trial in trials]
    runs = list(dict.fromkeys(run for both in parts for run in both))
    warm_ups = (at - scenario.begin) * (1 if forks else len(runs))
    running.total = len(seeds) * (warm_ups + sum(map(longest_run, runs)))
    outcomes, is_fresh = [], True
    for seed in seeds:
        played: dict[Trial, Outcome] = {}
        for run in runs:
            if not is_fresh and not (forks and played):
                running.load(scenario, seed)
            running.advance(at)
            done, play = running.done + longest_run(run), partial(run_trial, running, roads, signals, seed, run)
            played[run] = _in_fork(line, play) if forks else play()
            running.done, is_fresh = done, False
        outcomes.append([_joined(played[counted], played[driven]) for counted, driven in parts])
    return outcomes


def _checked(trial: Trial, roads: Roads, signals: Signals) -> Trial:
    for edge in (*trial.route, *(measure[0] for measure in (*trial.barriers, *trial.greens))):
        if edge not in roads.lengths:
            raise InputError(f"its network has no edge {shown(edge)}; was the case made from another network?")
    for edge, _, _ in trial.greens:
        if edge not in signals.at_end:
            raise InputError(f"the plan holds a green at the end of edge {shown(edge)}, but SUMO has no signal there")
    return trial


def _runs(trial: Trial, roads: Roads, signals: Signals) -> tuple[Trial, Trial]:
    """The run in which the route's vehicles are counted, and that of the drive. Mostly they are one."""
    greens = (*(Green(*green) for green in trial.greens), *rule_greens(trial, roads, signals))
    trial = replace(trial, greens=greens, rule=None)
    if not trial.clears_first:
        return trial, trial
    stays_up = [
        Barrier(edge, up, down if down < trial.horizon - _TICK else math.inf) for edge, up, down in trial.barriers
    ]
    trial = replace(trial, barriers=tuple(stays_up), sets_out=min(trial.departure, trial.horizon))
    if not trial.ambulance or trial.departure == trial.horizon:
        return trial, trial
    return replace(trial, ambulance=False, window=None), replace(trial, horizon=0.0)


def _joined(counted: Outcome, driven: Outcome) -> Outcome:
    return replace(
        counted,
        ambulance_time=driven.ambulance_time,
        vehicle_hours=driven.vehicle_hours,
        entered=driven.entered,
        greens=driven.greens,
    )


def _in_fork(line: Line, play: Callable[[], Answer]) -> Answer:
    """The value of `play()` in a copy of this process, which leaves the simulation here as it is."""
    # SUMO reads its route files as it goes, and a copy shares the places that it has reached in them.
    places = {file.fd: os.lseek(file.fd, 0, os.SEEK_CUR) for file in psutil.Process().open_files() if file.fd > 2}
    path = line.scratch / "answer"
    if (copy := os.fork()) == 0:
        answer_and_exit(line, lambda _: play(), ())
    if status := os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1]):
        raise ChildProcessError(f"it ended with status {status}")
    for descriptor, place in places.items():
        os.lseek(descriptor, place, os.SEEK_SET)
    answer: Answer = pickle.loads(path.read_bytes())
    return answer
