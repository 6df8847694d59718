"""Roads, turns and junctions as users give them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Literal

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.schema import Checked, Count, Fraction, Id, NonNegative, within
from tron_nlp.problem.fluxes.greenshields import Greenshields
from tron_nlp.problem.fluxes.law import FluxLaw
from tron_nlp.problem.fluxes.registry import law_named
from tron_nlp.problem.fluxes.triangular import Triangular

Point = tuple[float, float]
Magnitude = Annotated[float, within(1e-12, 1e12)]  # products and ratios of a few of these stay finite
Amount = Annotated[float, within(0, 1e12)]
Change = Annotated[float, within(-1e12, 1e12)]
Pairs = tuple[tuple[Amount, Amount], ...]
Rate = Amount | Pairs  # steady, or (time, the rate from then on)
Model = Literal["paper", "street"]

STREET_ROAD_KEYS = ("capacity", "inflow", "source", "sink", "flow", "diversion")
STREET_JUNCTION_KEYS = ("turns", "cycle", "offset")


@dataclass(frozen=True)
class Road(Checked):
    """A one-way road, with a possible barrier at its start. Imported cases are in metres, seconds and vehicles.

    Args:
        id: The name by which the route, the junctions and the controls know it.
        start: The node where it starts; `from` in a case file.
        end: The node where it ends; `to` in a case file.
        length: Default 1.
        max_speed: The speed on an empty road, in length per time. Default 1.
        max_density: The density of a jam, in vehicles per length over all lanes. Default 1.
        cells: The number of cells of its mesh. Default 20.
        initial_density: In vehicles per length: one number, or one for each cell. Default 0.
        inflow_density: The density upstream of an entry. Default: the initial density of its first cell.
        controlled: Whether a barrier may stand on it. Default True.
        name: The street's name, for people. Default none.
        shape: The points of the line to draw, from start to end. Default: a straight line.
        source_ids: The map's own ids of the links that it was made of, in driving order. Default none.
        lanes: For a replay of a bare map. Default: not known.
        capacity: Street model: its largest flow, in vehicles per time. Default max_speed × max_density / 4.
        inflow: Street model: vehicles per time that come from outside the map, as a number or as pairs of a time
            and the rate from then on. A barrier turns them away. Default: at an entry, the flow at
            `inflow_density`; else 0.
        source: Street model: trips per time that start on it, given as `inflow` is. No barrier stops them. Default 0.
        sink: Street model: the share of its traffic whose trip ends at its end. Default 0.
        flow: Street model: its vehicles per time with no barrier up, against which diversions count. Default none.
        diversion: Street model: `diversion[a][b]` is the flow that the turn from road a to road b gains, or
            loses, while this road is shut. Default none: drivers take the other turns in proportion.
    """

    id: Id
    start: Id = field(metadata={"key": "from"})
    end: Id = field(metadata={"key": "to"})
    length: Magnitude = 1.0
    max_speed: Magnitude = 1.0
    max_density: Magnitude = 1.0
    cells: Count = 20
    initial_density: NonNegative | tuple[NonNegative, ...] = 0.0
    inflow_density: NonNegative | None = None
    controlled: bool = True
    name: str = ""
    shape: tuple[Point, ...] = ()
    source_ids: tuple[Id, ...] = ()
    lanes: Magnitude | None = None
    capacity: Magnitude | None = None
    inflow: Rate | None = None
    source: Rate | None = None
    sink: Fraction | None = None
    flow: Amount | None = None
    diversion: Mapping[Id, Mapping[Id, Change]] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.CELLS.check(self.cells)
        initial = self.initial_density
        if isinstance(initial, tuple) and len(initial) != self.cells:
            raise InputError(f"initial_density has {len(initial)} values for {self.cells} cells")
        highest = max(initial) if isinstance(initial, tuple) else initial
        for key, density in ("initial_density", highest), ("inflow_density", self.inflow_density or 0.0):
            if density > self.max_density:
                raise InputError(f"{key} {density} is above the jam density, max_density = {self.max_density}")
        if self.capacity is not None and self.capacity >= (most := self.max_speed * self.max_density):
            raise InputError(
                f"capacity {self.capacity:g} must be below max_speed × max_density = {most:g}; "
                "in an imported case it counts vehicles a second"
            )
        for key, rate in ("inflow", self.inflow), ("source", self.source):
            if isinstance(rate, tuple) and any(first[0] >= second[0] for first, second in pairwise(rate)):
                raise InputError(f"{key}: the times must rise, as in [[0, 0.1], [60, 0.2]]")

    @property
    def feed_density(self) -> float:
        """The density upstream of this road, were it an entry."""
        if self.inflow_density is not None:
            return self.inflow_density
        return self.initial_density[0] if isinstance(self.initial_density, tuple) else self.initial_density


def mean_rate(rate: Rate | None, horizon: float) -> float:
    if not isinstance(rate, tuple):
        return rate or 0.0
    spans = pairwise([*(min(time, horizon) for time, _ in rate), horizon])
    return sum((end - start) * value for (start, end), (_, value) in zip(spans, rate, strict=True)) / horizon


def triangular_law(road: Road) -> Triangular:
    capacity = road.capacity or Greenshields(road.max_speed, road.max_density).capacity
    return Triangular.of_capacity(road.max_speed, road.max_density, capacity)


def flux_law(road: Road, model: Model, name: str) -> FluxLaw:
    return triangular_law(road) if model == "street" else law_named(name)(road.max_speed, road.max_density)


@dataclass(frozen=True)
class Turn(Checked):
    """What holds traffic back on its way from one road into another, in the street model.

    Args:
        start: The incoming road; `from` in a case file.
        end: The outgoing road; `to` in a case file.
        capacity: Its largest flow while it has green, in vehicles per time. Default: that of the incoming road.
        green: The share of the time that it has green, or the pairs of times from which and until which
            it has green in the junction's cycle. Default 1.
        yields_to: The turns, each as (incoming road, outgoing road), that have right of way over it. Default none.
    """

    start: Id = field(metadata={"key": "from"})
    end: Id = field(metadata={"key": "to"})
    capacity: Magnitude | None = None
    green: Fraction | Pairs | None = None
    yields_to: tuple[tuple[Id, Id], ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.green, tuple):
            times = [time for window in self.green for time in window]
            if any(first > second for first, second in pairwise(times)):
                raise InputError("green: the times must rise, as in [[0, 25], [60, 70]]")
            if not times:
                object.__setattr__(self, "green", 0.0)
        if (self.start, self.end) in self.yields_to:
            raise InputError("a turn cannot yield to itself")


@dataclass(frozen=True)
class Junction(Checked):
    """How traffic crosses a node.

    Args:
        node: The node's id.
        rule: "paper" or "priority", the two rules of the paper's model; or "boundary", where nothing crosses:
            the roads that end there are exits, and those that start there entries. Default: by its size.
        turning: `turning[a][b]` is the share of road a's traffic that takes road b. A turn left out of a row is
            forbidden. Default: a road without a row splits equally.
        priority: The paper's model: a weight for each incoming road. Default: equal.
        turns: Street model: the capacity, signal and right of way of turns. Default: a turn is always free.
        cycle: Street model: the time after which its signals repeat. Default: they do not repeat.
        offset: Street model: how far into the cycle the signals are at time 0. Default 0.
    """

    node: Id
    rule: Literal["paper", "priority", "boundary"] | None = None
    turning: Mapping[Id, Mapping[Id, Fraction]] = field(default_factory=dict)
    priority: Mapping[Id, NonNegative] = field(default_factory=dict)
    turns: tuple[Turn, ...] = ()
    cycle: Magnitude | None = None
    offset: Amount | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        seen = set()
        for turn in self.turns:
            name = f"the turn from {shown(turn.start)} to {shown(turn.end)}"
            if (turn.start, turn.end) in seen:
                raise InputError(f"{name} is given twice")
            seen.add((turn.start, turn.end))
            if self.cycle and isinstance(turn.green, tuple) and turn.green[-1][1] > self.cycle:
                raise InputError(f"{name} has green until {turn.green[-1][1]:g}, past the cycle of {self.cycle:g}")
