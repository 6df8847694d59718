"""One trial, step by step, inside the child process."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from tron_nlp.microsim.ambulance import Ambulance
from tron_nlp.microsim.drivers import Drivers, Roads
from tron_nlp.microsim.running import Running
from tron_nlp.microsim.signals import Controller, Signals
from tron_nlp.microsim.trial import LOST_TRIP, Outcome, Trial

_TICK = 1e-6
_LOOK_AROUND = 4.0  # seconds between two searches for drivers who are stuck


def longest_run(trial: Trial) -> float:
    """The most seconds that it simulates."""
    return max(trial.horizon, trial.window or 0.0, trial.ambulance * (trial.departure + trial.longest_drive))


def run_trial(running: Running, roads: Roads, signals: Signals, seed: int, trial: Trial) -> Outcome:
    """Play it from now on, until the horizon, the window and the drive are all over."""
    sumo, start, time = running.sumo, running.now, 0.0
    drivers, ambulance = Drivers(sumo, roads, seed), Ambulance(sumo, roads, trial)
    controller, counts, hours = Controller(sumo, signals), _Counts(sumo, roads, seed, trial), _Hours(sumo)
    steps, is_due = running.steps(math.inf), trial.ambulance
    drivers.react(_shut(trial, time, ambulance))
    counts.add(time, drivers, ambulance)
    while is_due or ambulance.driving or time < max(trial.horizon, trial.window or 0.0) - _TICK:
        if is_due and time >= trial.departure - _TICK:
            ambulance.set_out(time)
            drivers.exempt, is_due = frozenset(one.name for one in ambulance.driving), False
        controller.hold(_green(trial, time, ambulance), time)
        before, time = time, round(next(steps) - start, 3)
        drivers.turn_away()
        if trial.shuns_full_roads and time // _LOOK_AROUND > before // _LOOK_AROUND:
            drivers.shun_full_roads()
        ambulance.follow(time, _shut(trial, time, ambulance))
        drivers.react(_shut(trial, time, ambulance))
        if before < trial.horizon - _TICK:
            counts.add(time, drivers, ambulance)
        if before < (trial.window or 0.0) - _TICK:
            hours.add(time - before, drivers, ambulance)
    return replace(
        counts.outcome(),
        ambulance_time=ambulance.time,
        vehicle_hours=hours.total if trial.window else None,
        entered=ambulance.entered,
        greens=controller.shown,
        route_signals=len(signals.at_end.keys() & trial.route),
    )


def _shut(trial: Trial, time: float, ambulance: Ambulance) -> frozenset[str]:
    standing = (
        edge
        for edge, up, down in trial.barriers
        if up <= time + _TICK and (time + _TICK < down if down < math.inf else ambulance.time is None)
    )
    return frozenset(standing) - ambulance.opened


def _green(trial: Trial, time: float, ambulance: Ambulance) -> set[str]:
    near = ambulance.near() if any(green.up is None for green in trial.greens) else set()
    return {
        edge
        for edge, up, down in trial.greens
        if (edge in near if up is None else up <= time + _TICK)
        and (time + _TICK < down if down < math.inf else ambulance.time is None and edge not in ambulance.passed)
    }


class _Counts:
    """What is counted up to the horizon. The ambulance is not."""

    def __init__(self, sumo: Any, roads: Roads, seed: int, trial: Trial) -> None:
        self._sumo, self._seed, self._trial = sumo, seed, trial
        self._edges = tuple(roads.lengths) if trial.every_edge else tuple(dict.fromkeys(trial.route))
        self._rows: dict[float, list[int]] = {}  # by time
        self._turns: Counter[tuple[str, str]] = Counter()
        self._places: Mapping[str, int] = {}  # each vehicle's index in its route
        self._drivers: dict[str, int] = {}

    def add(self, time: float, drivers: Drivers, ambulance: Ambulance) -> None:
        self._rows[time] = row = list(map(self._sumo.edge.getLastStepVehicleNumber, self._edges))
        for one in ambulance.driving:
            if one.is_on_map and (edge := self._sumo.vehicle.getRoadID(one.name)) in self._edges:
                row[self._edges.index(edge)] -= 1
        self._drivers = {name: len(getattr(drivers, name)) for name in ("diverted", "gave_up", "held", "turned_away")}
        if self._trial.every_edge:
            vehicle, before = self._sumo.vehicle, self._places
            self._places = {name: vehicle.getRouteIndex(name) for name in vehicle.getIDList()}
            for name, index in self._places.items():
                if index > before.get(name, index) and name not in drivers.exempt:
                    self._turns.update(pairwise(vehicle.getRoute(name)[before[name] : index + 1]))

    def outcome(self) -> Outcome:
        on_edge = dict(zip(self._edges, zip(*self._rows.values(), strict=True), strict=True))
        drivers: dict[str, Any] = self._drivers
        return Outcome(
            self._seed,
            tuple(self._rows),
            route_vehicles=tuple(map(sum, zip(*(on_edge[edge] for edge in set(self._trial.route)), strict=True))),
            edge_vehicles={edge: row for edge, row in on_edge.items() if self._trial.every_edge and any(row)},
            turns=dict(self._turns),
            **drivers,
        )


class _Hours:
    """Everyone else's vehicle-hours, with those of the trips that are lost."""

    def __init__(self, sumo: Any) -> None:
        self._simulation, self._seconds = sumo.simulation, 0.0
        self._waiting: set[str] = set()
        self._discarded: set[str] = set()  # by a scenario that lets a car wait only so long
        self.total = 0.0

    def add(self, step: float, drivers: Drivers, ambulance: Ambulance) -> None:
        waiting = set(self._simulation.getPendingVehicles()) - drivers.exempt - drivers.turned_away
        if gone := self._waiting - waiting:
            self._discarded |= gone.difference(self._simulation.getDepartedIDList())
        on_map = int(self._simulation.getParameter("", "stats.vehicles.running"))
        self._seconds += step * (on_map - sum(one.is_on_map for one in ambulance.driving) + len(waiting))
        self._waiting = waiting
        lost = len(self._discarded | drivers.turned_away | drivers.gave_up)
        self.total = (self._seconds + LOST_TRIP * lost) / 3600
