"""The ambulance's drive, inside the child process.

It is an ordinary car but for red lights and right of way: it keeps the speed limit, and nobody makes way,
unless a trial gives it a blue light.
"""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

from tron_nlp.microsim.drivers import ROOM_TO_START, SIGHT, Roads, in_sight
from tron_nlp.microsim.running import edge_and_index, is_internal
from tron_nlp.microsim.trial import NEAR, Trial

_NAME = "tron-nlp-ambulance"
_PATIENCE = 10.0  # seconds; then a car that waits at the first barrier is taken to be in its way, and is let in
_CLASSES = "emergency", "passenger"  # a lane may admit cars alone
# SUMO's speed mode. It keeps a safe gap (bit 0) and the car's limits (1 and 2). It neither yields to cars that approach
# a junction (3) nor stops at a red light (4). With bit 5 unset, it still waits for a car that stands in the junction.
_RUNS_RED_LIGHTS = 0b000111
# Metres. SUMO's drivers make way only within their lane, and never mount the kerb. So slim, it passes them in one lane.
_SLIM = 0.75


class Ambulance:
    """Call `set_out` once, and `follow` after each step. Each piece of a route has a vehicle, and their times add."""

    def __init__(self, sumo: Any, roads: Roads, trial: Trial) -> None:
        self._sumo, self._roads, self._trial = sumo, roads, trial
        self._since = self._seconds = 0.0
        self.driving: list[_Vehicle] = []
        self.time: float | None = None  # of the drive, once it is over
        self.entered: dict[str, float] = {}
        self.passed: set[str] = set()  # the edges that it has left, with the junction at their end
        self.opened: set[str] = set()  # the edges whose barriers have let it through

    def set_out(self, time: float) -> None:
        self._since = time
        for number, piece in enumerate(_pieces(self._roads, self._trial.route)):
            self.driving.append(_Vehicle(self._sumo, self._roads, f"{_NAME}-{number}", piece))
            self.driving[-1].create(self._trial.blue_light)
            self.opened.update(_seen_from_start(self._roads, piece))

    def follow(self, time: float, shut: Set[str]) -> None:
        if not self.driving:
            return
        for one in list(self.driving):
            one.follow(is_late=time - self._since >= self._trial.longest_wait)
            self.passed.update(one.route[: max(one.index, 0)])
            self.opened.update(one.route[: one.index + 1])
            self.entered |= {edge: time for edge in one.route[: one.index + 1] if edge not in self.entered}
            if one.index == len(one.route):
                self._seconds += time - self._since
                self.driving.remove(one)
            elif one.is_on_map:
                route = self._sumo.vehicle.getRoute(one.name)
                while (index := in_sight(self._sumo.vehicle, one.name, route, shut - self.opened)) is not None:
                    self.opened.add(route[index])
            elif time - self._since >= _PATIENCE and one.route[0] in self._roads.inner:
                self.opened.add(one.route[0])
        longest = self._trial.longest_drive
        if not self.driving:
            self.time = min(round(self._seconds, 3), longest)
        elif time - self._since >= longest:
            for one in self.driving:
                self._sumo.vehicle.remove(one.name)
            self.time, self.driving = longest, []

    def near(self) -> set[str]:
        """The edges whose ends it is near."""
        return {edge for one in self.driving for edge in one.ends_within(NEAR)}


@dataclass
class _Vehicle:
    """One piece's vehicle. A scenario may discard it, hold it back, take it off the road or send it another way."""

    sumo: Any
    roads: Roads
    name: str
    route: list[str]
    index: int = -1  # of the edge that it is on, or has left for a junction; the route's length once it has arrived
    is_on_map: bool = False
    _position: float = field(default=ROOM_TO_START, init=False)  # on that edge
    _may_arrive: bool = field(default=False, init=False)  # in the next step
    _first: int = field(default=0, init=False)  # the index at which SUMO's copy of the route starts
    _additions: int = field(default=0, init=False)

    def create(self, blue_light: bool) -> None:
        types = self.sumo.vehicletype
        types.copy("DEFAULT_VEHTYPE", self.name)
        types.setVehicleClass(self.name, _vehicle_class(self.roads, self.route) or "ignoring")
        types.setImperfection(self.name, 0.0)
        types.setParameter(self.name, "has.bluelight.device", str(blue_light).lower())
        if blue_light:
            types.setWidth(self.name, _SLIM)
            types.setMinGapLat(self.name, 0.0)
            types.setLateralAlignment(self.name, "arbitrary")
        types.setParameter(self.name, "has.rerouting.device", "false")
        self._add()

    def follow(self, is_late: bool) -> None:
        vehicle = self.sumo.vehicle
        try:
            index = vehicle.getRouteIndex(self.name)
        except self.sumo.TraCIException:
            index = None
        if self._may_arrive and (index is None or self.name in self.sumo.simulation.getArrivedIDList()):
            self.index, self.is_on_map = len(self.route), False
        elif index is None:
            self._add()
        elif index < 0:
            self._push_in(is_late)
        else:
            self._locate(self._first + index)

    def ends_within(self, metres: float) -> list[str]:
        ahead, lengths = self.route[max(self.index, 0) :], self.roads.lengths
        if self.is_on_map:  # in a junction, the distance to the edge behind is negative
            distances = [self.sumo.vehicle.getDrivingDistance(self.name, edge, lengths[edge]) for edge in ahead]
        else:
            distances = [length - self._position for length in accumulate(lengths[edge] for edge in ahead)]
        return [edge for edge, distance in zip(ahead, distances, strict=True) if distance <= metres]

    def _add(self) -> None:
        """Where it was last seen, or else at the start."""
        vehicle, self._first, self.is_on_map = self.sumo.vehicle, max(self.index, 0), False
        self._position = min(self._position, 0.99 * self.roads.lengths[self.route[self._first]])
        self._additions += 1
        self.sumo.route.add(route := f"{self.name}-{self._additions}", self.route[self._first :])
        vehicle.add(self.name, route, self.name, departPos=str(self._position), departLane="best", departSpeed="max")
        vehicle.setSpeedFactor(self.name, 1.0)
        vehicle.setSpeedMode(self.name, _RUNS_RED_LIGHTS)

    def _push_in(self, is_late: bool) -> None:
        """A scenario's limit on the number of vehicles is not for the ambulance. Once late, it needs no gap either."""
        vehicle, edge = self.sumo.vehicle, self.route[self._first]
        if not is_late and not 0 <= int(self.sumo.simulation.getOption("max-num-vehicles")) <= vehicle.getIDCount():
            return

        def room(lane: str) -> float:
            fronts = map(vehicle.getLanePosition, self.sumo.lane.getLastStepVehicleIDs(lane))
            return min((abs(front - self._position) for front in fronts), default=math.inf)

        def leads_on(lane: str) -> bool:
            return any(edge_and_index(link[0])[0] in self.route for link in self.sumo.lane.getLinks(lane))

        lanes = [f"{edge}_{number}" for number in range(self.sumo.edge.getLaneNumber(edge))]
        lanes = [lane for lane in lanes if vehicle.getVehicleClass(self.name) not in self.sumo.lane.getDisallowed(lane)]
        lane = max(lanes, key=lambda lane: (leads_on(lane), room(lane)), default=None)
        if lane and (is_late or room(lane) > ROOM_TO_START):
            vehicle.remove(self.name)  # SUMO does not move a waiting vehicle onto the lane that it has last tried
            self._add()
            vehicle.moveTo(self.name, lane, self._position)

    def _locate(self, index: int) -> None:
        vehicle, last = self.sumo.vehicle, self.route[-1]
        self.index, self.is_on_map = index, True
        if list(vehicle.getRoute(self.name)) != self.route[self._first :]:  # a rerouter has changed it
            vehicle.setRoute(self.name, self.route[index:])
        in_junction = is_internal(vehicle.getRoadID(self.name))
        self._position = self.roads.lengths[self.route[index]] if in_junction else vehicle.getLanePosition(self.name)
        step = self.sumo.simulation.getDeltaT()
        reach = (vehicle.getSpeed(self.name) + vehicle.getAccel(self.name) * step) * step + 1.0
        self._may_arrive = vehicle.getDrivingDistance(self.name, last, self.roads.lengths[last]) <= reach


def _seen_from_start(roads: Roads, route: Sequence[str]) -> list[str]:
    """These open at once: the queue behind their barriers may leave it no room to set out."""
    distances = accumulate(roads.lengths[edge] for edge in route)
    return [edge for edge, distance in zip(route[1:], distances, strict=False) if edge == route[1] or distance <= SIGHT]


def _pieces(roads: Roads, route: Sequence[str]) -> list[list[str]]:
    """The route itself if it can be driven; else, as for both ways of a street, its runs without a U-turn."""
    if _vehicle_class(roads, route):
        return [list(route)]
    onward = {
        edge: [turn.target for turn in roads.turns[edge] if turn.admits("passenger") and not turn.is_u_turn]
        for edge in route
    }
    led_into = {target for targets in onward.values() for target in targets}
    pieces: list[list[str]] = []
    for first in sorted(route, key=lambda edge: edge in led_into):
        if first in onward:
            pieces.append([first])
            while ahead := [target for target in onward.pop(pieces[-1][-1]) if target in onward]:
                pieces[-1].append(ahead[0])
    return pieces


def _vehicle_class(roads: Roads, route: Sequence[str]) -> str | None:
    for name in _CLASSES:
        if name in roads.classes[route[0]] and all(roads.leads(edge, target, name) for edge, target in pairwise(route)):
            return name
    return None
