"""Following every vehicle and light step by step, inside the child process."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import inf, nan
from typing import Any

from tron_nlp.files.errors import located
from tron_nlp.files.text import PathLike
from tron_nlp.microsim.child import Line, Progress, run_in_child
from tron_nlp.microsim.recording import Light, Place, Recording, Trip
from tron_nlp.microsim.running import HALTING_SPEED, Running, is_internal, start_sumo
from tron_nlp.microsim.scenario import Scenario, read_scenario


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

    Args:
        scenario: A `.sumocfg` file, or what `read_scenario` made of it.
        at: When to note where every vehicle is, in seconds on the scenario's clock.
        until: When to stop, on the same clock.
        seeds: SUMO's seeds.
        before: How long before `at` the recording begins, in seconds. Default 300.
        progress: Called now and then with the share of the work that is done. Default none.
    """
    scenario = scenario if isinstance(scenario, Scenario) else read_scenario(scenario)
    scenario.check_time(at)
    since = max(scenario.begin, at - before)
    with located(scenario.path):
        return run_in_child(record_seeds, scenario, since, at, max(at, until), tuple(seeds), progress=progress)


@dataclass
class _Followed:
    """A trip so far."""

    trip: Trip
    route_id: str = ""
    entered: list[float] = field(default_factory=list)
    left: list[float] = field(default_factory=list)
    halts: Counter[int] = field(default_factory=Counter)

    def follow(self, vehicle: Any, now: float) -> None:
        name = self.trip.id
        if (route_id := vehicle.getRouteID(name)) != self.route_id:  # a new route keeps the edges already driven
            self.route_id, self.trip = route_id, replace(self.trip, route=tuple(vehicle.getRoute(name)))
        index = vehicle.getRouteIndex(name)
        self.entered += [now] * (index + 1 - len(self.entered))
        self.left += [now] * (index + is_internal(vehicle.getRoadID(name)) - len(self.left))
        if vehicle.getSpeed(name) < HALTING_SPEED:
            self.halts[index] += 1

    def finished(self, step: float) -> Trip:
        edges, end = len(self.trip.route), self.trip.arrived
        entered, left = (tuple((times + [end] * edges)[:edges]) for times in (self.entered, self.left))
        halted = tuple(self.halts[index] * step for index in range(edges))
        return replace(self.trip, entered=entered, left=left, halted=halted)


def record_seeds(
    line: Line, scenario: Scenario, since: float, at: float, until: float, seeds: tuple[int, ...]
) -> tuple[Recording, ...]:
    running = start_sumo(line, len(seeds) * (until - scenario.begin))
    recordings = []
    for seed in seeds:
        running.load(scenario, seed)
        running.advance(since)
        trips, lights = _record(running, at, until)
        recordings.append(Recording(seed, since, at, until, trips, lights, running.edge_lengths()))
    return tuple(recordings)


def _record(running: Running, at: float, until: float) -> tuple[tuple[Trip, ...], tuple[Light, ...]]:
    sumo, followed = running.sumo, dict[str, _Followed]()
    step = sumo.simulation.getDeltaT()

    def follow_all(now: float) -> None:
        for name in sumo.vehicle.getIDList():
            if name not in followed:
                followed[name] = _Followed(_trip(sumo, name))
            followed[name].follow(sumo.vehicle, now)
        for name in sumo.simulation.getArrivedIDList():
            if name in followed:
                followed[name].trip = replace(followed[name].trip, arrived=now)

    follow_all(nan)
    for now in running.steps(at):
        follow_all(now)
    for name in sumo.vehicle.getIDList():
        followed[name].trip = replace(followed[name].trip, place=_place(sumo, name))

    lights = [_light(sumo, name) for name in sumo.trafficlight.getIDList()]
    for now in running.steps(until):
        follow_all(now)
        for index, light in enumerate(lights):  # a light switches first in a step, so this state ruled the last one
            if (state := sumo.trafficlight.getRedYellowGreenState(light.id),) != light.states[-1:]:
                lights[index] = replace(light, times=(*light.times, now - step), states=(*light.states, state))
    waiting = [_Followed(_trip(sumo, name)) for name in sumo.simulation.getPendingVehicles()]
    return tuple(one.finished(step) for one in (*followed.values(), *waiting)), tuple(lights)


def _trip(sumo: Any, name: str) -> Trip:
    vehicle, now, step = sumo.vehicle, sumo.simulation.getTime(), sumo.simulation.getDeltaT()
    departed = vehicle.getDeparture(name) + step if vehicle.getRouteIndex(name) >= 0 else inf
    return Trip(
        id=name,
        vehicle_class=vehicle.getVehicleClass(name),
        length=vehicle.getLength(name),
        min_gap=vehicle.getMinGap(name),
        route=tuple(vehicle.getRoute(name)),
        due=min(departed, now + step) - vehicle.getDepartDelay(name),
        departed=departed,
        entered=(),
        left=(),
        halted=(),
        arrived=inf,
        place=None,
    )


def _place(sumo: Any, name: str) -> Place | None:
    vehicle = sumo.vehicle
    if not (lane := vehicle.getLaneID(name)):  # parked beside the road
        return None
    index, position = vehicle.getRouteIndex(name), vehicle.getLanePosition(name)
    if not is_internal(lane):
        return Place(index, position, False)
    # A turn that waits inside the junction has two internal lanes, one after the other.
    edge = vehicle.getRoute(name)[index]
    for number in range(sumo.edge.getLaneNumber(edge)):
        for _, _, _, _, first, *_ in sumo.lane.getLinks(f"{edge}_{number}"):
            if first and any(via == lane for _, _, _, _, via, *_ in sumo.lane.getLinks(first)):
                return Place(index, position + sumo.lane.getLength(first), True)
    return Place(index, position, True)


def _light(sumo: Any, name: str) -> Light:
    lights = sumo.trafficlight
    programs = [logic for logic in lights.getAllProgramLogics(name) if logic.programID == lights.getProgram(name)]
    is_static = all(logic.type == sumo.constants.TRAFFICLIGHT_TYPE_STATIC for logic in programs)
    cycle = sum(phase.duration for logic in programs for phase in logic.phases)
    return Light(name, is_static, cycle, (), ())
