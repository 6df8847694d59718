"""The parts of a problem beside its network. Each is a section of a case file."""

from dataclasses import dataclass
from typing import Annotated, Literal

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Checked, Id, Natural, NonNegative, Positive, within
from tron_nlp.problem.network import Amount, Magnitude

TrafficSource = Literal["made-up", "fitted", "flows", "scenario"]
Spread = Annotated[float, within(0, 3)]  # at 3, one factor in twenty is already past 100


@dataclass(frozen=True, kw_only=True)
class Goal(Checked):
    """What a plan is for: to empty a route, or to bring an ambulance through it.

    Args:
        route: The ids of the route's roads, in driving order. Default none.
        horizon: The time that a plan covers.
        max_barriers: The most barriers up at once. Default: no limit, or the number of crews.
        measure: The route cost counts "vehicles" (Σ ρ Δx, the default) or, as the paper does, the "density-sum" (Σ ρ).
        aim: "horizon", the default, wants the fewest vehicles on the route at the horizon. "soonest" wants the
            earliest time at which it is clear. "arrival" wants the least of the ambulance's drive plus `delay_price`
            times everyone else's delay.
        hold: With "soonest", the time for which the route must then stay clear. Default 0.
        depart: With "arrival", when the ambulance sets out, after the call. Default 0.
        delay_price: With "arrival", the seconds of its drive that one vehicle-hour of delay is worth. Default 1.
            Without units, the time that one vehicle's delay of one unit of time is worth.
        ambulance_speed: With "arrival", its speed on an empty road as a multiple of the road's `max_speed`. Default 1.
    """

    route: tuple[Id, ...] = ()
    horizon: Magnitude
    max_barriers: Natural | None = None
    measure: Literal["vehicles", "density-sum"] = "vehicles"
    aim: Literal["horizon", "soonest", "arrival"] = "horizon"
    hold: Amount = 0.0
    depart: Amount = 0.0
    delay_price: Amount = 1.0
    ambulance_speed: Annotated[float, within(0.1, 10)] = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.aim == "soonest" and self.hold > self.horizon:
            raise InputError(f"hold {self.hold:g} is longer than the horizon, {self.horizon:g}")
        if self.aim == "arrival" and not self.route:
            raise InputError('the aim "arrival" needs the route that the ambulance drives')
        if self.aim == "arrival" and self.depart >= self.horizon:
            raise InputError(f"depart {self.depart:g} must be before the horizon, {self.horizon:g}")


@dataclass(frozen=True, kw_only=True)
class Signals(Checked):
    """What a plan may do with the traffic signals.

    Args:
        preempt: Whether it may hold a signal green for one road. That takes no crew, and is no barrier.
            It needs the street model and the aim "arrival". Default False.
    """

    preempt: bool = False


@dataclass(frozen=True, kw_only=True)
class Crews(Checked):
    """The crews that put barriers up. A crew stays with its barrier, and takes it down in no time.

    Args:
        count: How many there are.
        speed: In length per time: along the roads, either way, or in a straight line where there is no road. Default 8.
        setup: The time to put a barrier up, on arrival. Default 20.
        start: The node where each crew is at time 0. Default: each is ready at its first barrier.
    """

    count: Natural
    speed: Magnitude = 8.0
    setup: Amount = 20.0
    start: tuple[Id, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.start and len(self.start) != self.count:
            raise InputError(f"start names {len(self.start)} nodes for {self.count} crews; give one for each, or none")


@dataclass(frozen=True, kw_only=True)
class Uncertainty(Checked):
    """How roughly the traffic is known: each value is the sigma of lognormal factors.

    Args:
        density: Of the factor drawn for each road's traffic. Default 0.
        turning: Of the factor drawn for each turning share. Default 0.
    """

    density: Spread = 0.0
    turning: Spread = 0.0


@dataclass(frozen=True)
class Penalties(Checked):
    """The paper's terms beside the route cost.

    Args:
        staffing: θ_S, the weight on barriers beyond the limit. Default 0.
        variation: θ_B, the weight on the total variation of the control. Default 0.
        variation_smoothing: ν, which smooths that variation. Default 1e-10.
    """

    staffing: NonNegative = 0.0
    variation: NonNegative = 0.0
    variation_smoothing: Magnitude = 1e-10


@dataclass(frozen=True)
class Numerics(Checked):
    """The grid in time.

    Args:
        cfl: The share of a cell that the fastest wave may cross in one step. Default 0.5.
        control_interval: The time for which a control holds. Default: one step.
    """

    cfl: Annotated[float, within(1e-6, 1)] = 0.5
    control_interval: Positive | None = None


@dataclass(frozen=True)
class Map(Checked):
    """What the numbers mean on the ground. Only figures, timetables, exports and replays read it.

    Args:
        units: "si" for metres, seconds and vehicles. Default "none".
        coordinates: "lonlat" where positions and shapes are degrees of longitude and latitude. Default "plane".
        credit: A line to print under maps. Default none.
        scenario: The path of the SUMO scenario in which the traffic was measured. Default none.
        at: The time on the scenario's clock, in seconds, that is the case's time 0. Default none.
        seeds: The seeds of SUMO with which it was measured; a replay takes others. Default none.
        driving_side: The side of the road that traffic keeps to, for a replay of a bare map. Default "right".
        traffic: Where the traffic comes from, which the sheet says: "made-up"; "fitted", which is made up to agree
            with figures for some roads; "flows", which the map states; or "scenario". Default: not known.
        origin: The name of the route's start, for the sheet. Default: the streets there.
        destination: The name of its end. Default: the streets there.
    """

    units: Literal["none", "si"] = "none"
    coordinates: Literal["plane", "lonlat"] = "plane"
    credit: str = ""
    scenario: str = ""
    at: float | None = None
    seeds: tuple[Natural, ...] = ()
    driving_side: Literal["left", "right"] = "right"
    traffic: TrafficSource | None = None
    origin: str = ""
    destination: str = ""
