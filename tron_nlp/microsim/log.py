"""All that was seen of one seed, each thing with its time. So the log of a long run holds every shorter recording."""

from dataclasses import dataclass, field
from math import inf

from tron_nlp.microsim.recording import EdgeState, Light, Place, Recording, Stop, Trip


@dataclass(slots=True)
class TripLog:
    """See `Trip`. The lists of times go as far as the vehicle has come."""

    id: str
    vehicle_class: str
    spacing: float
    due: float
    routes: list[tuple[float, tuple[str, ...]]]  # each from its time on
    departed: float = inf
    arrived: float = inf  # or was discarded, before it could depart
    among_cars: float = inf  # when it was first seen in a lane that is open to them
    place: Place | None = None
    entered: list[float] = field(default_factory=list)
    left: list[float] = field(default_factory=list)
    halted: dict[int, float] = field(default_factory=dict)  # when it first stood, by its edge's index

    def trip(self, until: float) -> Trip | None:
        routes = [route for time, route in self.routes if time <= until]
        departed, arrived = (time if time <= until else inf for time in (self.departed, self.arrived))
        if not (routes and routes[-1]) or arrived < departed:
            return None
        edges = len(routes[-1])
        rest = [arrived] * edges
        return Trip(
            id=self.id,
            vehicle_class=self.vehicle_class,
            spacing=self.spacing,
            route=routes[-1],
            due=self.due,
            departed=departed,
            entered=tuple(([time for time in self.entered if not time > until] + rest)[:edges]),  # NaN is long ago
            left=tuple(([time for time in self.left if not time > until] + rest)[:edges]),
            halted=tuple([self.halted.get(index, inf) <= until for index in range(edges)]),
            arrived=arrived,
            place=self.place,
            keeps_apart=departed <= until < self.among_cars,
        )


@dataclass
class LightLog:
    """See `Light`. Each state and program comes after the time at which it began."""

    id: str
    cycle: float
    states: list[tuple[float, str]] = field(default_factory=list)
    programs: set[str] = field(default_factory=set)
    actuated: float = inf  # when it first ran a program without fixed times

    def light(self, until: float) -> Light:
        shown = [(time, state) for time, state in self.states if time < until]
        times, states = tuple(time for time, _ in shown), tuple(state for _, state in shown)
        return Light(self.id, self.actuated >= until, self.cycle, times, states)


@dataclass
class Log:
    """See `Recording`."""

    seed: int
    since: float
    at: float
    until: float
    lengths: dict[str, float]
    trips: list[TripLog] = field(default_factory=list)
    lights: list[LightLog] = field(default_factory=list)
    stops: list[Stop] = field(default_factory=list)
    edge_states: dict[str, list[EdgeState]] = field(default_factory=dict)
    others: dict[tuple[str, str], float] = field(default_factory=dict)  # by class and edge, or "" off the cars' lanes
    stuck: dict[str, float] = field(default_factory=dict)  # by vehicle

    def recording(self, until: float) -> Recording:
        """Exactly what a run that ended then would have given."""
        others: dict[str, set[str]] = {}
        for (vehicle_class, edge), time in sorted(self.others.items()):
            if time <= until:
                others.setdefault(vehicle_class, set()).update([edge] if edge else [])
        return Recording(
            seed=self.seed,
            since=self.since,
            at=self.at,
            until=until,
            trips=tuple(trip for one in self.trips if (trip := one.trip(until))),
            lights=tuple(one.light(until) for one in self.lights),
            lengths=self.lengths,
            stops=tuple(stop._replace(end=min(stop.end, until)) for stop in self.stops if stop.start <= until),
            edge_states={edge: [one for one in seen if one.time < until] for edge, seen in self.edge_states.items()},
            others=others,
            stuck=sum(time <= until for time in self.stuck.values()),
        )
