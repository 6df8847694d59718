"""Recording a scenario: its seeds side by side, unless their logs were kept."""

import logging
import math
from collections.abc import Iterable, Sequence
from typing import Any

from tron_nlp.files.errors import located
from tron_nlp.files.text import PathLike
from tron_nlp.microsim import inputs
from tron_nlp.microsim.child import Line, Progress
from tron_nlp.microsim.following import Follower
from tron_nlp.microsim.kept_logs import keep_log, kept_log, log_key
from tron_nlp.microsim.log import LightLog, Log
from tron_nlp.microsim.recording import EdgeState, Recording
from tron_nlp.microsim.running import edge_and_index, start_sumo
from tron_nlp.microsim.scenario import Scenario, read_scenario
from tron_nlp.microsim.side_by_side import run_side_by_side

_LOOK_AROUND = 10  # seconds
_TICK = 1e-6


def record_traffic(
    scenario: Scenario | PathLike,
    at: float,
    until: float,
    seeds: Iterable[int],
    *,
    before: float = 300.0,
    progress: Progress | None = None,
) -> tuple[Recording, ...]:
    """Run a scenario from its beginning, once for each seed, and record its traffic.

    What was recorded is kept in the user's cache, and serves again while the scenario's files stay the same.

    Args:
        scenario: A `.sumocfg` file, or what `read_scenario` made of it.
        at: When to note where every vehicle is, in seconds on the scenario's clock.
        until: When to stop, on the same clock. The time from `at` is rounded up to whole seconds.
        seeds: SUMO's seeds.
        before: How long before `at` the recording begins, in seconds. Default 300.
        progress: Called now and then with the share of the work that is done. Default none.
    """
    scenario = scenario if isinstance(scenario, Scenario) else read_scenario(scenario)
    scenario.check_time(at)
    since, until = max(scenario.begin, at - before), at + math.ceil(max(until - at, 0) - _TICK)
    seeds = tuple(seeds)
    with located(scenario.path):
        key = log_key(scenario, since, at)
        logs = {seed: log for seed in seeds if (log := kept_log(key, seed)) and log.until >= until}
        if missing := [seed for seed in dict.fromkeys(seeds) if seed not in logs]:
            logging.getLogger("tron_nlp.progress").info("Running the scenario in SUMO until %g s...", until)
            jobs = [(scenario, seed, since, at, until) for seed in missing]
            for log in run_side_by_side(_record, jobs, progress):
                keep_log(key, log)
                logs[log.seed] = log
    return tuple(logs[seed].recording(until) for seed in seeds)


def _record(line: Line, scenario: Scenario, seed: int, since: float, at: float, until: float) -> Log:
    running = start_sumo(line, until - scenario.begin)
    running.load(scenario, seed)
    running.advance(since)
    sumo, step = running.sumo, running.sumo.simulation.getDeltaT()
    log = Log(seed, since, at, until, running.edge_lengths())
    follower, edges = Follower(sumo, log), _changing_edges(sumo, scenario, log)

    def follow(start: float, end: float) -> None:
        """Vehicles are looked at once a second, however short SUMO's steps."""
        for second in range(1, math.ceil(end - start - _TICK) + 1):
            stopping, now = list[str](), min(start + second, end)
            for time in running.steps(now):
                stopping += sumo.simulation.getStopStartingVehiclesIDList()
                _look_at_lights(sumo, log.lights, max(time - step, at))  # they switch first in a step
            follower.look(now)
            for name in stopping:
                follower.note_stop(name, now)
            if second % _LOOK_AROUND == 1:
                follower.look_around(now, scenario.patience)
            if start == at:
                _look_at_edges(sumo, log, edges, now - 1)

    follower.begin(since)
    follow(since, at)
    follower.note_places()
    log.lights = [LightLog(name, _cycle(sumo.trafficlight, name)) for name in sumo.trafficlight.getIDList()]
    follow(at, until)
    return log


def _program(lights: Any, name: str) -> Any:
    return next((one for one in lights.getAllProgramLogics(name) if one.programID == lights.getProgram(name)), None)


def _cycle(lights: Any, name: str) -> float:
    """The time of the loop that its phases run into. A phase may name the next, and so skip some."""
    program = _program(lights, name)
    if not (phases := program.phases if program else ()):
        return 0.0
    order, phase = [], lights.getPhase(name) % len(phases)
    while phase not in order:
        order.append(phase)
        named = phases[phase].next
        phase = (named[0] if named and named[0] >= 0 else phase + 1) % len(phases)
    return float(sum(phases[one].duration for one in order[order.index(phase) :]))


def _look_at_lights(sumo: Any, logs: Sequence[LightLog], time: float) -> None:
    lights = sumo.trafficlight
    for log in logs:
        state = lights.getRedYellowGreenState(log.id)
        if not log.states or state != log.states[-1][1]:
            log.states.append((round(time, 3), state))
            if (name := lights.getProgram(log.id)) not in log.programs:
                log.programs.add(name)
                if (program := _program(lights, log.id)) and program.type != sumo.constants.TRAFFICLIGHT_TYPE_STATIC:
                    log.actuated = min(log.actuated, time)


def _changing_edges(sumo: Any, scenario: Scenario, log: Log) -> list[str]:
    signs, calibrators = sumo.variablespeedsign, sumo.calibrator
    edges = {edge_and_index(lane)[0] for sign in signs.getIDList() for lane in signs.getLanes(sign)}
    edges.update(map(calibrators.getEdgeID, calibrators.getIDList()))
    edges.update(edge for file in scenario.files("additional-files") for edge in inputs.closed_edges(file))
    return sorted(edges & log.lengths.keys())


def _look_at_edges(sumo: Any, log: Log, edges: Sequence[str], time: float) -> None:
    for edge in edges:
        lanes = {(lane := f"{edge}_{n}"): sumo.lane.getAllowed(lane) for n in range(sumo.edge.getLaneNumber(edge))}
        for_cars = [lane for lane, classes in lanes.items() if "passenger" in classes]
        admits_ambulance = bool(for_cars) or any("emergency" in classes for classes in lanes.values())
        state = EdgeState(time, len(for_cars), max(map(sumo.lane.getMaxSpeed, for_cars or lanes)), admits_ambulance)
        states = log.edge_states.setdefault(edge, [])
        if not states or states[-1][1:] != state[1:]:
            states.append(state)
