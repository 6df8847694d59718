"""The link table of GMNS: who may drive a row, in which directions, and with what capacity."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import median

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.table import column_key
from tron_nlp.importers.formats import osm_tags
from tron_nlp.importers.formats.gmns_tables import Record
from tron_nlp.importers.formats.tables import as_id
from tron_nlp.importers.formats.units import Unit
from tron_nlp.importers.graph.geometry import oriented, parse_wkt
from tron_nlp.importers.graph.streets import HOUR, Link, Notes, PairIds, check_links
from tron_nlp.problem.network import Point

_CAR_USES = {"all", "any", "auto", "autos", "automobile", "car", "cars", "sov", "da", "drive", "passenger", "c"}
_CAR_USES |= {"motor_vehicle", "motorcar", "vehicle", "vehicles"}
_USUAL_MODES = {"c": "car", "t": "transit", "w": "walk", "b": "bicycle"}  # AequilibraE's letters
_DIRECTED = dict.fromkeys(("", "1", "-1", "true", "t", "yes", "y", "wahr", "vrai"), True)
_DIRECTED |= dict.fromkeys(("0", "false", "f", "no", "n", "falsch", "faux"), False)
_LANE_CAPACITY = 2600 / HOUR  # no single lane carries more
_CLASSES = {"freeway": "motorway", "interstate": "motorway", "highway": "trunk", "expressway": "trunk"}
_CLASSES |= {"arterial": "primary", "principal_arterial": "primary", "major_arterial": "primary"}
_CLASSES |= {"minor_arterial": "secondary", "collector": "tertiary", "local": "residential", "ramp": "primary_link"}


@dataclass(frozen=True)
class Uses:
    """The uses and groups of uses that include cars, and the use that each mode's letter stands for."""

    cars: set[str]
    modes: Mapping[str, str]

    def admit_cars(self, record: Record) -> bool:
        words = record.words("allowed_uses")
        for word in list(words):
            if len(set(word)) == len(word) and self.modes.keys() >= set(word):  # as in `ctw`
                words.update(self.modes[letter] for letter in word)
        return not words or not words.isdisjoint(self.cars)


def car_uses(modes: Mapping[str, str], groups: list[Record]) -> Uses:
    """Groups may hold groups."""
    uses = set(_CAR_USES)
    while more := {column_key(group.text("use_group")) for group in groups if group.words("uses") & uses} - uses:
        uses |= more
    return Uses(uses, _USUAL_MODES | dict(modes))


@dataclass(frozen=True)
class LinkRow:
    """One direction of a row, in the file's units, with those that its cells or titles state."""

    link: Link
    length_unit: Unit | None
    speed_unit: Unit | None
    seconds: float
    kind: str


def shape_of(record: Record) -> tuple[Point, ...]:
    with located(f"line {record.row.line}, geometry"):
        return parse_wkt(record.text("geometry"))


def link_rows(
    records: list[Record],
    positions: Mapping[str, Point],
    shapes: Mapping[str, tuple[Point, ...]],
    uses: Uses,
    notes: Notes,
) -> tuple[list[LinkRow], list[Link]]:
    """The links for cars, and the others."""
    stated: list[tuple[LinkRow, Record]] = []
    closed: list[Link] = []
    by_id: dict[str, tuple[str, str]] = {}
    pair_id = PairIds()
    for record in records:
        start, end = record.label("from_node_id"), record.label("to_node_id")
        shape = shape_of(record) or shapes.get(as_id(record.text("geometry_id")), ())
        shape = shape[::-1] if as_id(record.text("dir_flag")) == "-1" else shape
        if as_id(record.text("direction")) == "-1":  # AequilibraE's own table
            start, end, record = end, start, replace(record, side="_ba")
        link = Link("", start, end, 0.0, shape=oriented(shape, positions.get(start), positions.get(end)))
        if not uses.admit_cars(record) or _kind(record) in osm_tags.NOT_FOR_CARS or not record.amount("lanes", 1):
            closed.append(link)
            if by_id.get(as_id(record.text("link_id"))) == (end, start):
                stated.append((_row(replace(link, id=""), record), record))  # it closes the way back
            continue
        name = as_id(record.text("link_id")) or pair_id(start, end)
        name = f"-{name}" if by_id.get(name) == (end, start) else name  # two rows of one link
        by_id[name] = start, end
        stated.append((_row(replace(link, id=name), record), record))
    notes.count("Links dropped as closed to cars", len(closed))
    rows = list(_with_ways_back(stated))
    if records and not rows:
        seen = sorted({record.text("allowed_uses") for record in records} - {""})
        hint = f": the allowed uses are {shown(seen)}; name that of cars `auto`" if seen else ""
        raise InputError(f"it holds no road that is open to cars{hint}")
    check_links([row.link for row in rows])
    if not any(row.link.flow for row in rows):  # a column of zeros awaits an assignment
        rows = [replace(row, link=replace(row.link, flow=None)) for row in rows]
    if _capacity_is_per_lane(rows, records[0], notes):
        rows = [replace(r, link=replace(r.link, capacity=r.link.capacity * (r.link.lanes or 1))) for r in rows]
    return rows, closed


def _kind(record: Record) -> str:
    return column_key(record.text("facility_type"))


def _row(link: Link, record: Record) -> LinkRow:
    (length, length_unit), (speed, speed_unit) = record.measure("length", math.nan), record.measure("free_speed")
    time, time_unit = record.measure("free_flow_time") if not speed else (0.0, None)
    road_class = osm_tags.CLASSES.get(_CLASSES.get(kind := _kind(record), kind))
    link = replace(
        link,
        length=length,
        speed=speed,
        lanes=record.amount("lanes"),
        capacity=record.amount(_capacity_title(record)) / HOUR,
        flow=record.amount("volume") / HOUR if record.text("volume") else None,
        name=record.text("name"),
        rank=road_class.rank if road_class else 0,
        roundabout=kind == "roundabout",
    )
    return LinkRow(link, length_unit, speed_unit, time * (time_unit.size if time_unit else 60), kind)


def _with_ways_back(stated: Sequence[tuple[LinkRow, Record]]) -> Iterator[LinkRow]:
    """An undirected row stands for both directions, unless the way back has a row of its own."""
    lengths = defaultdict(list)
    for row, record in stated:
        lengths[row.link.start, row.link.end].append((record.text("link_id"), record.text("length")))
    for row, record in stated:
        text, link = record.text("directed") or record.text("direction"), row.link
        if (directed := _DIRECTED.get(as_id(text).lower())) is None:
            raise InputError(f"line {record.row.line}, column 'directed': expected true or false, not {shown(text)}")
        if not link.id:
            continue
        yield row
        rivals = lengths[link.end, link.start] if link.start != link.end else []
        if not directed and not any(n == record.text("link_id") or size == record.text("length") for n, size in rivals):
            back = replace(link, id=f"-{link.id}", start=link.end, end=link.start, shape=link.shape[::-1])
            yield _row(back, replace(record, side="_ba"))


def _capacity_title(record: Record) -> str:
    titles = ("link_capacity", "lane_capacity")
    return next((title for title in titles if record.column(title) is not None), "capacity")


def _capacity_is_per_lane(rows: Sequence[LinkRow], record: Record, notes: Notes) -> bool:
    """GMNS gives capacity per lane, but some tools write that of the whole link."""
    if (title := _capacity_title(record)) != "capacity":
        return title == "lane_capacity"
    wide = [row.link.capacity for row in rows if row.link.lanes > 1 and row.link.capacity]
    if not wide or re.search(r"lane|ln$|pl$", record.columns.find("capacity")[1]):
        return True
    if median(wide) > _LANE_CAPACITY:
        cause = "are too high for one lane"
    elif _grows_with_lanes(rows):
        cause = "grow in proportion to the lanes"
    elif record.columns.find("capacity")[0] is None:
        cause = "are in AequilibraE's own columns"
    else:
        return True
    notes.say(f"Capacities {cause}, so they were read as those of whole links.")
    return False


def _grows_with_lanes(rows: Sequence[LinkRow]) -> bool:
    """Whether, among roads of one kind, capacity is more often proportional to the lanes than the same."""
    kinds: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if row.link.lanes and row.link.capacity:
            kinds[row.kind][row.link.lanes].append(row.link.capacity)
    votes = 0
    for by_lanes in kinds.values():
        typical = [(lanes, median(capacities)) for lanes, capacities in by_lanes.items()]
        for (lanes, capacity), (other_lanes, other) in combinations(typical[:10], 2):
            votes += 1 if math.isclose(capacity / lanes, other / other_lanes, rel_tol=0.02) else -1
    return votes > 0
