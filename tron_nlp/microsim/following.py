"""Following every vehicle, inside the child process.

Each second SUMO is asked for each vehicle's lane, and for its speed until it has halted on that edge. Only a change
of lane costs more. Subscriptions and SUMO's own outputs give the same more slowly.
"""

from dataclasses import dataclass, field
from math import inf, nan
from typing import Any

from tron_nlp.microsim.log import Log, TripLog
from tron_nlp.microsim.recording import NOT_CARS, Place, Stop
from tron_nlp.microsim.running import HALTING_SPEED, edge_and_index, is_internal

_LONGEST_LEAP = 60.0  # metres in a second; a vehicle that is gone with more before its last edge was taken off the road


@dataclass(slots=True)
class _Followed:
    trip: TripLog
    route_id: str = ""
    first: int = 0  # the index in the vehicle's route at which this trip starts


@dataclass
class Follower:
    """Writes the vehicles, the walkers and their stops into a log."""

    sumo: Any
    log: Log
    lanes: dict[str, str] = field(default_factory=dict)  # by vehicle; "" beside the road
    driving: dict[str, _Followed] = field(default_factory=dict)
    waiting: dict[str, TripLog] = field(default_factory=dict)  # for room to depart
    rolling: set[str] = field(default_factory=set)  # those that have not yet halted on their edge
    stopped: dict[str, int] = field(default_factory=dict)  # each with the index of its stop in the log
    cars_edges: dict[str, str] = field(default_factory=dict)

    def begin(self, now: float) -> None:
        self.look(now, is_first=True)
        for name in self.lanes:
            self.note_stop(name, now)

    def look(self, now: float, is_first: bool = False) -> None:
        vehicle, before = self.sumo.vehicle, self.lanes
        names = vehicle.getIDList()
        self.lanes = lanes = dict(zip(names, map(vehicle.getLaneID, names), strict=True))
        for name in sorted(before.keys() - lanes.keys()):
            self._end(name, now, is_parked=False)
        for name in [name for name, lane in lanes.items() if before.get(name) != lane]:
            if not lanes[name]:
                self._end(name, now, is_parked=True)
                continue
            if name not in self.driving:
                self._start(name, now, is_first)
            self._move(name, now, nan if is_first else now)
        speed = vehicle.getSpeed
        for name in [name for name in self.rolling if speed(name) < HALTING_SPEED]:
            self.rolling.remove(name)
            trip = self.driving[name].trip
            trip.halted[len(trip.entered) - 1] = now
        for name in [name for name in self.stopped if not (lanes.get(name) and vehicle.isStopped(name))]:
            number = self.stopped.pop(name)
            self.log.stops[number] = self.log.stops[number]._replace(end=now)
        self._look_at_waiting(now)

    def look_around(self, now: float, patience: float) -> None:
        """For what changes slowly: walkers, and vehicles that are stuck."""
        person = self.sumo.person
        for name in person.getIDList():
            if not person.getVehicle(name) and (lane := person.getLaneID(name)):
                self.log.others.setdefault(("pedestrian", self._cars_edge(lane)), now)
        for name in self.driving.keys() - self.rolling:
            if self.sumo.vehicle.getWaitingTime(name) > patience:
                self.log.stuck.setdefault(name, now)

    def note_places(self) -> None:
        for name, followed in self.driving.items():
            followed.trip.place = _place(self.sumo, name, followed.first)

    def note_stop(self, name: str, now: float) -> None:
        vehicle = self.sumo.vehicle
        if name in self.lanes and name not in self.stopped and vehicle.isStopped(name):
            lane = vehicle.getLaneID(name)
            if lane and not is_internal(lane):
                self.stopped[name] = len(self.log.stops)
                self.log.stops.append(Stop(name, *edge_and_index(lane), now, inf, bool(self._cars_edge(lane))))

    def _cars_edge(self, lane: str) -> str:
        """The lane's edge if cars may use the lane, and it is in no junction; else nothing."""
        if lane not in self.cars_edges:
            is_theirs = not is_internal(lane) and "passenger" in self.sumo.lane.getAllowed(lane)
            self.cars_edges[lane] = edge_and_index(lane)[0] if is_theirs else ""
        return self.cars_edges[lane]

    def _new_trip(self, name: str, due: float) -> TripLog:
        vehicle = self.sumo.vehicle
        trip = TripLog(name, vehicle.getVehicleClass(name), vehicle.getLength(name) + vehicle.getMinGap(name), due, [])
        if trip.vehicle_class not in NOT_CARS:
            self.log.trips.append(trip)
        return trip

    def _look_at_waiting(self, now: float) -> None:
        vehicle, names = self.sumo.vehicle, self.sumo.simulation.getPendingVehicles()
        for name in self.waiting.keys() - names:
            self.waiting.pop(name).arrived = now
        for name in [name for name in names if name not in self.waiting]:
            due = now + self.sumo.simulation.getDeltaT() - vehicle.getDepartDelay(name)
            self.waiting[name] = trip = self._new_trip(name, due)
            edges = tuple(edge for edge in vehicle.getRoute(name) if edge in self.log.lengths)  # and not its zones
            trip.routes.append((now, edges))

    def _start(self, name: str, now: float, is_first: bool) -> None:
        vehicle, step = self.sumo.vehicle, self.sumo.simulation.getDeltaT()
        departed = vehicle.getDeparture(name) + step
        due = departed - vehicle.getDepartDelay(name)
        if not is_first and departed <= now - max(step, 1.0):  # it is back on the road
            due = departed = now
        trip = self.waiting.pop(name, None) or self._new_trip(name, due)
        trip.departed = departed
        self.driving[name] = _Followed(trip, first=0 if is_first else vehicle.getRouteIndex(name))

    def _move(self, name: str, now: float, time: float) -> None:
        vehicle, followed, lane = self.sumo.vehicle, self.driving[name], self.lanes[name]
        trip = followed.trip
        if trip.vehicle_class in NOT_CARS:
            self.log.others.setdefault((trip.vehicle_class, self._cars_edge(lane)), now)
            return
        if (route_id := vehicle.getRouteID(name)) != followed.route_id:  # a new route keeps the edges already driven
            followed.route_id = route_id
            trip.routes.append((now, tuple(vehicle.getRoute(name)[followed.first :])))
        if trip.among_cars == inf and (trip.vehicle_class == "passenger" or self._cars_edge(lane)):
            trip.among_cars = now
        index = vehicle.getRouteIndex(name) - followed.first
        if index >= len(trip.entered):
            trip.entered += [time] * (index + 1 - len(trip.entered))
            self.rolling.add(name)
        trip.left += [time] * (index + is_internal(lane) - len(trip.left))

    def _end(self, name: str, now: float, is_parked: bool) -> None:
        self.rolling.discard(name)
        if not (followed := self.driving.pop(name, None)) or followed.trip.vehicle_class in NOT_CARS:
            return
        trip = followed.trip
        trip.arrived, route, driven = now, trip.routes[-1][1], len(trip.entered)
        if is_parked or sum(self.log.lengths.get(edge, 0.0) for edge in route[driven:-1]) > _LONGEST_LEAP:
            trip.routes.append((now, route[:driven]))


def _place(sumo: Any, name: str, first: int) -> Place:
    vehicle = sumo.vehicle
    lane, index, position = vehicle.getLaneID(name), vehicle.getRouteIndex(name), vehicle.getLanePosition(name)
    if is_internal(lane):  # a turn that waits inside the junction has two internal lanes, one after the other
        edge = vehicle.getRoute(name)[index]
        for number in range(sumo.edge.getLaneNumber(edge)):
            for _, _, _, _, earlier, *_ in sumo.lane.getLinks(f"{edge}_{number}"):
                if earlier and any(via == lane for _, _, _, _, via, *_ in sumo.lane.getLinks(earlier)):
                    position += sumo.lane.getLength(earlier)
    return Place(index - first, position, is_internal(lane))
