"""The street graph that every reader gives, and the account of what an import did to it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Literal

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.schema import within
from tron_nlp.problem.network import Point

HOUR = 3600.0
NAME_SEPARATOR = " / "  # between the names of a link that has several

Turns = Mapping[str, Sequence[str]]  # for each link, those that its traffic may take next
Control = Literal["", "signal", "yield"]
OpenTo = Literal["all", "cars", "ambulance"]
Side = Literal["", "left", "right"]

to_amount = within(0, 1e12)


@dataclass(frozen=True, slots=True)
class Link:
    """One direction of a street, in metres, seconds and vehicles. A speed, lanes or capacity of 0 is not stated."""

    id: str
    start: str
    end: str
    length: float
    speed: float = 0.0
    lanes: float = 0.0
    capacity: float = 0.0
    flow: float | None = None
    name: str = ""
    shape: tuple[Point, ...] = ()
    rank: int = 0  # the road's class: the higher has right of way, and 0 is not known
    roundabout: bool = False
    control: Control = ""  # what stands at the link's end
    source_ids: tuple[str, ...] = ()  # the map's own ids of the links that this was made from, in driving order
    door_only: bool = False  # a service or private road, which is kept only where the route needs it
    cut_from: str = ""  # the id of the link of which this is a piece
    assumed_capacity: bool = False  # the file gave none, so it follows from the lanes
    in_junction: float = 0.0  # the metres at its start that lie inside a junction, where nobody queues
    open_to: OpenTo = "all"  # one for the ambulance alone is also `door_only`
    surface: bool = True  # whether a building can be reached from it, as it cannot from a tunnel or a motorway
    other_names: tuple[str, ...] = ()  # such as its number, an old name, or one in another language
    driving_side: Side = ""  # where the street states its own
    lanes_keeping_left: float | None = None  # where they depend on the side, as beside a bus lane on the left

    @property
    def time(self) -> float:
        return self.length / self.speed

    def reverses(self, other: "Link") -> bool:
        """Whether this is the other direction of the same street, rather than another street between its ends."""
        if (self.start, self.end) != (other.end, other.start):
            return False
        straight = max(len(self.shape), len(other.shape)) <= 2
        return straight or abs(self.length - other.length) <= 5 + 0.1 * self.length


@dataclass(frozen=True, slots=True)
class Passage:
    """The way through a junction from one link into another, where the map draws it."""

    length: float = 0.0
    speed: float = 0.0  # the limit in it; 0 is not stated
    yields_to: tuple[tuple[str, str], ...] = ()
    stops: bool = False  # at a stop sign
    light: str = ""
    letters: tuple[int, ...] = ()  # its places in the states of that light


Phases = Sequence[tuple[float, str]]  # a light's states in SUMO's letters, each after its duration


@dataclass(frozen=True, slots=True)
class Landmark:
    """A named place. A minor one, such as a bus stop, yields to its namesake."""

    name: str
    point: Point
    minor: bool = False
    doors: tuple[Point, ...] = ()


@dataclass(frozen=True, slots=True)
class Houses:
    """One house, or a row whose numbers are spread evenly along a line."""

    street: str  # empty where the map leaves it to the nearest
    numbers: Sequence[str] | range
    line: tuple[Point, ...]
    doors: tuple[Point, ...] = ()
    towns: tuple[str, ...] = ()  # the other parts of its address


@dataclass(frozen=True)
class Streets:
    """Links open to cars. No traffic passes through a node in `boundaries`.

    A link in `only_turns` may take those links alone; any other may take all but the U-turn and `banned_turns`.
    """

    links: Sequence[Link]
    positions: Mapping[str, Point] = field(default_factory=dict)
    lonlat: bool = False
    boundaries: Set[str] = frozenset()
    only_turns: Mapping[str, Set[str]] = field(default_factory=dict)
    banned_turns: Set[tuple[str, str]] = frozenset()
    credit: str = ""
    turn_lanes: Mapping[tuple[str, str], float] = field(default_factory=dict)  # lanes that serve a turn, where known
    closed: Sequence[Link] = ()  # what the file holds besides, such as paths; only for a preview
    landmarks: Sequence[Landmark] = ()
    passages: Mapping[tuple[str, str], Passage] = field(default_factory=dict)  # by the map's own ids
    lights: Mapping[str, Phases] = field(default_factory=dict)
    divisible: bool = False  # whether a link may be cut in two; those of a traffic model may not
    houses: Sequence[Houses] = ()
    driving_side: Side = ""
    ambulance_gates: Set[str] = frozenset()  # the boundaries that open to it
    ambulance_turns: Mapping[tuple[str, str], bool] = field(default_factory=dict)  # its own rules, by the map's ids

    def line(self, link: Link) -> tuple[Point, ...]:
        """The link's shape, else the segment between its nodes, else nothing."""
        if link.shape or not (link.start in self.positions and link.end in self.positions):
            return link.shape
        return self.positions[link.start], self.positions[link.end]


@dataclass(frozen=True)
class RoadMap:
    """Complete streets, in which every link has a speed and a capacity; their turns; and the route's links."""

    streets: Streets
    turns: Turns
    route: Sequence[str]
    road_of: Mapping[str, str]  # for each link that was read, the link that it is now part of
    ambulance_links: Sequence[Link] = ()  # those of the route that no car drives, which `streets` leave out

    @property
    def route_links(self) -> list[Link]:
        by_id = {link.id: link for link in (*self.streets.links, *self.ambulance_links)}
        return [by_id[name] for name in self.route]


def by_node(links: Iterable[Link]) -> tuple[dict[str, list[Link]], dict[str, list[Link]]]:
    """The links that arrive at each node, and those that leave it."""
    arriving, leaving = defaultdict(list), defaultdict(list)
    for link in links:
        arriving[link.end].append(link)
        leaving[link.start].append(link)
    return arriving, leaving


def check_links(links: Sequence[Link]) -> None:
    limits.ROADS.check(len(links))
    if all(link.door_only for link in links):
        raise InputError("it holds no road that is open to cars")
    for name, count in Counter(link.id for link in links).items():
        if count > 1:
            raise InputError(f"{count} links have the id {shown(name)}")


class PairIds:
    """Ids for links that have none: `a-b` from their nodes, then `a-b-2` for a parallel one."""

    def __init__(self) -> None:
        self._used: Counter[str] = Counter()

    def __call__(self, start: str, end: str) -> str:
        name = pair = f"{start}-{end}"
        while self._used[name]:
            self._used[pair] += 1
            name = f"{pair}-{self._used[pair]}"
        self._used[name] += 1
        return name


class Notes:
    """Sentences in the order of their first mention. Those that are counted end with their count."""

    def __init__(self) -> None:
        self._counts: dict[str, int | None] = {}

    def say(self, sentence: str) -> None:
        self._counts[sentence] = None

    def count(self, what: str, number: int = 1) -> None:
        if number:
            self._counts[what] = (self._counts.get(what) or 0) + number

    def lines(self) -> tuple[str, ...]:
        return tuple(text if count is None else f"{text}: {count:,}." for text, count in self._counts.items())
