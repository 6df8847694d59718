"""What the columns of a table of counts hold, by their titles. Patterns are for titles as `column_key` gives them."""

import re
import unicodedata
from typing import NamedTuple

from tron_nlp.files.table import Table, column_key
from tron_nlp.importers.counts.clock import DAY, Span, span_in
from tron_nlp.importers.graph.streets import HOUR

ROAD = ("road", "road_id", "link", "link_id", "edge", "edge_id", "id")
STREET = (
    *("street", "street_name", "streetname", "road_name", "roadname", "roadway_name", "roadway", "on_street"),
    *("main_street", "major_street", "primary_street", "primary_road", "road", "route"),
)
FROM = ("from_street", "from_st", "fromst", "from_road", "start_junction_road_name", "from_edge", "from_link", "from")
TO = ("to_street", "to_st", "tost", "to_road", "end_junction_road_name", "to_edge", "to_link", "to")
CROSS = ("cross_street", "cross_st", "crossstreet", "minor_street", "secondary_street", "at")
PLACE = ("intersection", "intersection_name", "junction", "location_name", "location", "site_name", "intid", "node")
X = ("longitude", "lon", "lng", "long", "x", "x_coord")
Y = ("latitude", "lat", "y", "y_coord")
POINT = ("wktgeom", "wkt", "the_geom", "geometry", "geom", "point", "coordinates", "geo_point_2d")
DIRECTION = ("direction", "direction_of_travel", "travel_direction", "dir", "heading", "bearing", "bound")
APPROACH = ("approach", "arm", "leg")
TURN = ("turn", "movement", "turning_movement", "manoeuvre", "maneuver")
SITE = ("site", "site_id", "station", "station_id", "count_point_id", "count_id", "detector", "detector_id", "id")
LANE = ("lane", "lane_id", "lane_number", "lane_no")
CLASS = ("class", "vehicle_class", "vehicle_type", "classification", "mode")
WHERE = (*ROAD, *STREET, *FROM, *PLACE, *X, *POINT)

NOT_MOTOR = re.compile(r"(pedal_)?(bi)?cycl(e|ist)s?|bikes?|peds?|pedestrians?|walkers?|.*_on_crosswalk")
ALL_CLASSES = re.compile(r"all|total|all_(motor_)?vehicles")

_COMPASS = {"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315}
_TURNS = {"l": 90, "lt": 90, "left": 90, "r": -90, "rt": -90, "right": -90, "u": 180, "ut": 180, "uturn": 180}
_TURNS |= dict.fromkeys(("t", "th", "thru", "through", "straight", "ahead"), 0)
_MOTOR = r"cars?|cars_and_taxis|trucks?|lorries|bus|buses|buses_and_coaches|vans?|lgvs?|(all_)?hgvs?|motorcycles?"
_MOTOR += r"|two_wheeled_motor_vehicles|lights?|heavy|heavies"
_POINT_OF_COMPASS = r"(?:north|south)_?(?:east|west)?|east|west|[ns][ew]?|[ew]"
_MOVEMENT = re.compile(
    rf"(?P<compass>{_POINT_OF_COMPASS})_?(?P<bound>b|bound|wards?|appr|approach)?(_(?:{_MOTOR}))?"
    rf"(_?(?P<turn>{'|'.join(_TURNS)})(_?turns?)?)?"
)
_AMOUNT = r"(?:(?:all|total|motor|traffic|hourly|daily)_){0,3}(?:vehicles?|vehs?|counts?|flow|vol|volume|total|traffic)"
_PER = r"(?:_?/_?|_per_|_an?_|_)(?P<number>\d{1,4})?_?(?P<unit>min|mins|minutes?|h|hr|hours?|d|day)"
_VALUE = re.compile(rf"(?:{_AMOUNT}_?){{0,2}}(?:\(?(?:{_AMOUNT}(?:{_PER})?|(?P<short>vph|vpd|aadt|adt|aadf))\)?)")
_SECONDS = {"m": 60.0, "h": HOUR, "d": DAY}
VALUE_TITLES = re.compile(
    rf"{_VALUE.pattern}|{_MOTOR}|({_POINT_OF_COMPASS})_?(b|bound|appr).*|\d\d?([:.]\d\d)?_?([ap]m)?(_|–|_to_)\d.*"
)


class Movement(NamedTuple):
    heading: float | None = None  # degrees clockwise from north
    turn: float | None = None  # degrees to the left


class Values(NamedTuple):
    """A column of counts, and what its title says of them."""

    column: int
    movement: Movement = Movement()
    per: float | None = None  # seconds
    span: Span | None = None


def movement_in(text: str, names_an_arm: bool = False) -> Movement | None:
    """As "EB", "north-west", "NBL" or "Southbound Right". An arm's traffic heads away from the point that it names."""
    key = column_key(re.sub(r"[/.]", "", unicodedata.normalize("NFKC", text)))
    if (turn := re.sub(r"_?turns?$", "", key)) in _TURNS:
        return Movement(turn=_TURNS[turn])
    if not (found := _MOVEMENT.fullmatch(key)):
        return None
    point = re.sub(r"(?<=[nsew])(orth|outh|ast|est)|_", "", found["compass"])
    is_arm = found["bound"] in ("appr", "approach") or (names_an_arm and not found["bound"])
    return Movement((_COMPASS[point] + 180 * is_arm) % 360, _TURNS.get(found["turn"]))


def period_in(title: str) -> float | None:
    """The seconds that a title or a unit counts vehicles in, as `vehicles_per_hour`, `veh/15min` and `AADT` do."""
    if not (found := _VALUE.fullmatch(key := column_key(title))):
        return None
    if found["unit"]:
        return (int(found["number"] or 1) or 1) * _SECONDS[found["unit"][0]]
    return HOUR if found["short"] == "vph" or "hourly" in key else DAY if found["short"] or "daily" in key else None


def titled(title: str, unit: str) -> str | None:
    """The title for a column with this unit under it, unless the two disagree."""
    own, stated = period_in(title), period_in(unit) or period_in(f"vehicles/{unit}")
    if not _VALUE.fullmatch(column_key(title)):
        return title
    if not stated:
        return title if _VALUE.fullmatch(column_key(unit)) else None
    return f"vehicles/{stated / 60:.0f}min" if own in (None, stated) else None


def value_columns(table: Table) -> list[Values]:
    """One for each turn or direction; else one for each time of day; else the total; else one for each class."""
    keys = list(enumerate(map(column_key, table.header)))
    moving = [
        Values(n, found)
        for n, key in keys
        if len(key) > 1 and (found := movement_in(key)) and found.heading is not None
    ]
    turning = [one for one in moving if one.movement.turn is not None]
    timed = [Values(n, span=span) for n, _ in keys if (span := span_in(table.header[n]))]
    totals = [Values(n, per=period_in(key)) for n, key in keys if _VALUE.fullmatch(key)]
    totals.sort(key=lambda one: (one.per != HOUR, one.per == DAY, "motor" not in keys[one.column][1]))
    per = totals[0].per if totals else None
    by_turn = [Values(n, found) for n, key in keys if (found := movement_in(key)) and found.heading is None]
    classes = [Values(n) for n, key in keys if re.fullmatch(_MOTOR, key)]
    apart = turning or (by_turn if len(by_turn) > 1 else []) or (moving if table.column(*DIRECTION) is None else [])
    return [one._replace(per=per) for one in apart] or timed or totals[:1] or classes
