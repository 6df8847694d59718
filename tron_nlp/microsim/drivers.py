"""What drivers do about barriers, inside the child process. docs/replay.md gives the rules."""

import math
import random
from collections import defaultdict
from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from typing import Any

from tron_nlp.microsim.running import HALTING_SPEED, edge_and_index, is_internal

SIGHT = 80.0  # metres within which a driver learns of a barrier that is not on the next edge
ROOM_TO_START = 8.0  # metres into an edge: a car, and a gap to one that waits at the junction behind it
_SHUT_SECONDS = 1e6  # the travel time that makes the router avoid an edge
_STOP_SHORT = 3.5  # metres before the junction at which a driver waits; nearer, no trip could start beyond it
_LOCKED = 60.0  # seconds for which the last car on a full road has stood
_U_TURNS = "tT"  # SUMO's directions, for right-hand and left-hand traffic
_MOTOR_CLASSES = {"passenger", "bus"}


@dataclass(frozen=True)
class Turn:
    """A link from a lane to a lane of the next edge."""

    target: str
    is_u_turn: bool
    classes: frozenset[str]

    def admits(self, vehicle_class: str) -> bool:
        return vehicle_class in self.classes or vehicle_class == "ignoring"


class Roads:
    """The network as the drivers need it. It is read once, before any barrier is up."""

    def __init__(self, sumo: Any) -> None:
        self.turns: defaultdict[str, list[Turn]] = defaultdict(list)
        self.before: defaultdict[str, set[str]] = defaultdict(set)  # internal edges too
        self.lengths: dict[str, float] = {}
        self.speeds: defaultdict[str, float] = defaultdict(float)  # the limit on the edge's fastest lane
        self.classes: defaultdict[str, set[str]] = defaultdict(set)  # those that some lane of the edge admits
        classes = {lane: frozenset(sumo.lane.getAllowed(lane)) for lane in sumo.lane.getIDList()}
        for lane in classes:
            edge, _ = edge_and_index(lane)
            self.lengths[edge] = sumo.lane.getLength(lane)
            self.speeds[edge] = max(self.speeds[edge], sumo.lane.getMaxSpeed(lane))
            self.classes[edge] |= classes[lane]
            for target, _, _, _, via, _, direction, _ in sumo.lane.getLinks(lane):
                self.before[edge_and_index(via or target)[0]].add(edge)
                if not is_internal(lane) and not is_internal(target):
                    admitted = classes[lane] & classes[target] & classes[via or target]
                    self.turns[edge].append(Turn(edge_and_index(target)[0], direction in _U_TURNS, admitted))
        # Every other edge is on the rim of the map.
        self.inner = {
            turn.target
            for turns in self.turns.values()
            for turn in turns
            if not turn.is_u_turn and turn.classes & _MOTOR_CLASSES
        }

    def free_time(self, edge: str) -> float:
        return self.lengths[edge] / max(self.speeds[edge], HALTING_SPEED)

    def leads(self, edge: str, target: str, vehicle_class: str) -> bool:
        return any(turn.target == target and turn.admits(vehicle_class) for turn in self.turns[edge])

    def approaches(self, barrier: str) -> set[str]:
        """The edges from which a driver might see this barrier."""
        nearest: dict[str, float] = {}
        front = [(barrier, 0.0)]
        while front:
            edge, distance = front.pop()
            for earlier in self.before[edge]:
                if distance < nearest.get(earlier, SIGHT):
                    nearest[earlier] = distance
                    front.append((earlier, distance + (0.0 if is_internal(earlier) else self.lengths[earlier])))
        return set(nearest)


def in_sight(vehicle: Any, name: str, route: Sequence[str], edges: Set[str]) -> int | None:
    """The index in the route of the first of `edges` ahead, if it is the next edge or within sight."""
    here = vehicle.getRouteIndex(name)
    ahead = next((index for index in range(here + 1, len(route)) if route[index] in edges), None)
    if ahead is None or ahead == here + 1 or 0 <= vehicle.getDrivingDistance(name, route[ahead], 0.0) <= SIGHT:
        return ahead
    return None


@dataclass
class Drivers:
    """Call `react` before each step. The sets hold vehicles' ids."""

    sumo: Any
    roads: Roads
    seed: int
    exempt: frozenset[str] = frozenset()  # the ambulance
    shut: frozenset[str] = frozenset()
    watched: list[str] = field(default_factory=list)
    braking: set[str] = field(default_factory=set)
    without_way: set[tuple[str, str]] = field(default_factory=set)  # with its edge; until the barriers change
    diverted: set[str] = field(default_factory=set)
    gave_up: set[str] = field(default_factory=set)
    held: set[str] = field(default_factory=set)
    turned_away: set[str] = field(default_factory=set)

    def react(self, shut: frozenset[str]) -> None:
        if shut != self.shut:
            self._move_barriers(shut)
        vehicle, braking = self.sumo.vehicle, set()
        for edge in self.watched:
            for name in self.sumo.edge.getLastStepVehicleIDs(edge):
                if name in self.exempt or self._barrier_ahead(name) is None:
                    continue
                if (name, edge) in self.without_way or not self._divert(name):
                    self._brake(name)
                    braking.add(name)
        if released := self.braking - braking:
            for name in sorted(released.intersection(vehicle.getIDList())):
                vehicle.setSpeed(name, -1)
        self.braking = braking

    def shun_full_roads(self) -> None:
        """Those who stand before a full road that has long not moved go round it, and so free a ring of roads."""
        vehicle = self.sumo.vehicle
        for name in vehicle.getIDList():
            if not vehicle.getWaitingTime(name) or name in self.exempt or name in self.braking:
                continue
            leader, gap = vehicle.getLeader(name, ROOM_TO_START) or (name, 0.0)
            full, ahead = vehicle.getRoadID(leader), vehicle.getRouteIndex(name) + 1
            is_next = gap < ROOM_TO_START and full != vehicle.getRoadID(name) and ahead < len(vehicle.getRoute(name))
            if not is_next or vehicle.getWaitingTime(leader) < _LOCKED:
                continue
            if vehicle.getRoute(name)[ahead] == full:
                vehicle.setAdaptedTraveltime(name, full, _SHUT_SECONDS / 2)
                vehicle.rerouteTraveltime(name, False)
            if vehicle.getRoute(name)[ahead] == full and (way := self._any_open_road(name, ahead)):
                vehicle.setRoute(name, way)
                self.gave_up.add(name)
            # Where junctions have no inner lanes, the tail of the car ahead bars every turn. The driver edges past it.
            lane = f"{(target := vehicle.getRoute(name)[ahead])}_0"
            fronts = map(vehicle.getLanePosition, self.sumo.lane.getLastStepVehicleIDs(lane))
            if target != full and target not in self.shut and min(fronts, default=math.inf) > ROOM_TO_START:
                vehicle.moveTo(name, lane, 0.0)

    def turn_away(self) -> None:
        """Call after each step: SUMO inserts a vehicle in the step in which it falls due."""
        if rim := self.shut - self.roads.inner:
            vehicle, simulation = self.sumo.vehicle, self.sumo.simulation
            for name in (*simulation.getDepartedIDList(), *simulation.getPendingVehicles()):
                if name not in self.exempt and vehicle.getRoute(name)[0] in rim:
                    vehicle.remove(name)
                    self.turned_away.add(name)

    def _move_barriers(self, shut: frozenset[str]) -> None:
        for edge in shut ^ self.shut:
            self.sumo.edge.adaptTraveltime(edge, _SHUT_SECONDS if edge in shut else self.roads.free_time(edge))
        self.shut, self.without_way = shut, set()
        self.watched = sorted({edge for barrier in shut for edge in self.roads.approaches(barrier)})

    def _first_fork(self, name: str) -> int:
        """The index in its route of the first edge at whose end the driver can still choose."""
        return int(self.sumo.vehicle.getRouteIndex(name) + is_internal(self.sumo.vehicle.getRoadID(name)))

    def _barrier_ahead(self, name: str) -> int | None:
        """A driver who is already in the junction before a barrier drives on."""
        barrier = in_sight(self.sumo.vehicle, name, self.sumo.vehicle.getRoute(name), self.shut)
        return None if barrier is None or barrier <= self._first_fork(name) else barrier

    def _divert(self, name: str) -> bool:
        vehicle = self.sumo.vehicle
        if vehicle.isStopped(name):  # it decides when it leaves its stop
            return False
        for _ in vehicle.getStops(name):  # SUMO keeps a route that has stops ahead
            vehicle.replaceStop(name, 0, "")
        vehicle.setVia(name, [])
        vehicle.rerouteTraveltime(name, False)
        if (still := self._barrier_ahead(name)) is None:
            self.diverted.add(name)
            return True
        if way := self._any_open_road(name, still):
            vehicle.setRoute(name, way)
            self.gave_up.add(name)
            return True
        self.without_way.add((name, vehicle.getRoadID(name)))
        self.held.add(name)
        return False

    def _any_open_road(self, name: str, barrier: int) -> list[str]:
        """A route that turns off as late as it can, and ends on the edge that it turns into. A U-turn comes last."""
        vehicle = self.sumo.vehicle
        route, vehicle_class = vehicle.getRoute(name), vehicle.getVehicleClass(name)
        for is_u_turn in False, True:
            for fork in reversed(range(self._first_fork(name), barrier)):
                turns = (turn for turn in self.roads.turns[route[fork]] if turn.is_u_turn == is_u_turn)
                targets = {turn.target for turn in turns if turn.admits(vehicle_class)} - self.shut - {route[fork + 1]}
                if targets := {target for target in targets if self._is_open(target, vehicle_class)}:
                    target = random.Random(f"{self.seed} {name}").choice(sorted(targets))
                    return [*route[vehicle.getRouteIndex(name) : fork + 1], target]
        return []

    def _is_open(self, edge: str, vehicle_class: str) -> bool:
        """Now, that is: the scenario may have closed it."""
        lanes = (f"{edge}_{number}" for number in range(self.sumo.edge.getLaneNumber(edge)))
        return any(vehicle_class not in self.sumo.lane.getDisallowed(lane) for lane in lanes)

    def _brake(self, name: str) -> None:
        """Stop before the junction that leads to the barrier. SUMO keeps the braking within what the car can do."""
        vehicle, barrier = self.sumo.vehicle, self._barrier_ahead(name)
        assert barrier is not None
        last = vehicle.getRoute(name)[barrier - 1]
        if vehicle.getRoadID(name) == last:
            gap = self.sumo.lane.getLength(vehicle.getLaneID(name)) - vehicle.getLanePosition(name)
        else:
            gap = vehicle.getDrivingDistance(name, last, 0.0) + self.roads.lengths[last]
        speed = vehicle.getStopSpeed(name, vehicle.getSpeed(name), max(gap - _STOP_SHORT, 0.0))
        vehicle.setSpeed(name, max(0.0, min(speed, vehicle.getAllowedSpeed(name))))
