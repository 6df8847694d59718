"""What OpenStreetMap's tags say about where cars and an ambulance may drive, by the OSM wiki."""

import re
import unicodedata
from collections.abc import Mapping, Set
from enum import Enum
from typing import NamedTuple

CREDIT = "© OpenStreetMap contributors, ODbL"

Tags = Mapping[str, str]  # several values of one tag are separated by ";"


class RoadClass(NamedTuple):
    rank: int
    speed: float  # km/h, where a way states no limit


# A slip road ranks below its main road, which it joins by giving way.
CLASSES = {
    "motorway": RoadClass(13, 110),
    "motorway_link": RoadClass(11, 60),
    "trunk": RoadClass(12, 80),
    "trunk_link": RoadClass(9, 50),
    "primary": RoadClass(10, 50),
    "primary_link": RoadClass(7, 40),
    "secondary": RoadClass(8, 50),
    "secondary_link": RoadClass(5, 40),
    "tertiary": RoadClass(6, 40),
    "tertiary_link": RoadClass(4, 40),
    "unclassified": RoadClass(4, 40),
    "road": RoadClass(3, 40),
    "residential": RoadClass(3, 30),
    "living_street": RoadClass(2, 10),
}
MINOR = RoadClass(1, 20)
NOT_FOR_CARS = frozenset(
    {"footway", "footpath", "sidewalk", "crosswalk", "pedestrian", "path", "steps", "corridor", "elevator", "platform"}
    | {"cycleway", "bikeway", "bridleway", "track", "busway", "bus_guideway", "raceway", "construction", "proposed"}
    | {"rail", "railway", "light_rail", "tram", "subway", "monorail", "narrow_gauge", "funicular", "aeroway", "ferry"}
)
CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
NOT_PUBLIC = frozenset(
    {"no", "private", "customers", "customer", "delivery", "permit", "restricted", "residents", "employees", "staff"}
    | {"agricultural", "forestry", "emergency", "military", "official", "police", "disabled", "licence", "license"}
    | {"psv", "bus", "taxi", "hgv", "goods", "hov", "foot", "bicycle", "service", "closed", "use_sidepath"}
)
# Any other barrier stops a car unless its access tags say otherwise.
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "hampshire_gate"}
_OPENINGS = {"no", "entrance", "cattle_grid", "toll_booth", "border_control", "checkpoint", "sally_port", "arch"}
_OPENINGS |= {"height_restrictor", "coupure", "spikes", "kerb", "chicane"}
# In metres and tonnes: a small car, and a van with a box body.
_CAR_SIZE = {"maxwidth": 1.7, "maxwidth:physical": 1.7, "maxheight": 1.5, "maxweight": 1.2}
_AMBULANCE_SIZE = {"maxheight": 2.8, "maxheight:physical": 2.8, "maxwidth:physical": 2.15}
_AMBULANCE_BY_LAW = {"maxwidth": 2.15, "maxlength": 6.5, "maxweight": 3.5, "maxweightrating": 3.5}  # it may be exempt
_SIZE = re.compile(r"""(\d{1,6}(?:[.,]\d+)?) ?(m|t|kg|st|lbs|ft|'|) ?(?:(\d{1,2}) ?(?:"|''|in)?)?""")
_SIZE_UNITS = {"kg": 0.001, "st": 0.9072, "lbs": 0.0004536, "ft": 0.3048, "'": 0.3048}
_AMBULANCE_KEYS = ("ambulance", "emergency", "emergency_vehicle")
_PAVED_PATHS = {"service", "track", "pedestrian", "footway", "cycleway", "path", "bridleway", "busway"}
NAME_KEYS = (
    *("name", "alt_name", "official_name", "short_name", "loc_name", "old_name", "int_name", "reg_name", "nat_name"),
    *("name:en", "name_1", "bridge:name", "tunnel:name", "addr:housename", "addr:full"),
)
REF_KEYS = ("ref", "int_ref", "nat_ref", "reg_ref", "loc_ref", "official_ref", "alt_ref", "old_ref", "unsigned_ref")
_NO_NAME = re.compile(r"etymology|wiki|source|signed|pronunciation")
_ONEWAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
_ALWAYS = re.compile(r"([^@;]+?)\s*@\s*\(?\s*(24/7|(mo-su)?\s*0?0:00\s*-\s*24:00|mo-su)\s*\)?", re.I)
_TIMED_KEYS = (*CAR_KEYS, "oneway", "maxspeed", "restriction", *_AMBULANCE_KEYS)


class Use(Enum):
    """Who drives a way, with the words by which an import counts it."""

    THROUGH = ""
    SERVICE = "service roads or tracks"
    PRIVATE = "private, or for some vehicles only"
    EMERGENCY = "open to emergency vehicles, but not to through traffic"
    CLOSED = "closed to cars"
    REVERSIBLE = "driven in a direction that changes during the day"
    PATH = "paths, or no roads"

    @property
    def leads_to_doors(self) -> bool:
        """No traffic passes through such a way, but a route may need it to reach a building."""
        return self in (Use.SERVICE, Use.PRIVATE, Use.EMERGENCY)


def values(tags: Tags, key: str) -> list[str]:
    if key not in tags:
        return []
    return [word for value in tags[key].lower().split(";") if (word := value.strip())]


def holds_always(condition: str) -> str:
    """The value of a conditional tag if it holds all day, every day; else nothing."""
    return always[1] if (always := _ALWAYS.fullmatch(condition[:100])) else ""


def in_force(tags: Tags) -> tuple[Tags, bool]:
    """The tags with the conditions applied that always hold, and whether any other condition bears on cars."""
    timed = False
    for key in [key for key in tags if key.endswith(":conditional")]:
        plain = key.removesuffix(":conditional")
        if value := holds_always(tags[key]):
            tags = {**tags, plain: value}
        else:
            timed |= {*plain.split(":")} <= {*_TIMED_KEYS, "forward", "backward"}
    return tags, timed


def access(tags: Tags, direction: str | None = None) -> bool | None:
    """Whether the public's cars may pass, by the most specific tag that says."""
    for key in CAR_KEYS:
        if stated := (direction and values(tags, f"{key}:{direction}")) or values(tags, key):
            return not NOT_PUBLIC.issuperset(stated)
    return None


def ambulance_access(tags: Tags, direction: str | None = None) -> bool | None:
    """False where it is refused or does not fit, true where it is named as welcome, and else None."""
    own = (values(tags, key + side) for key in _AMBULANCE_KEYS for side in (f":{direction}", ""))
    stated = {*next(filter(None, own), ())}
    is_listed = any("emergency" in values(tags, key) for key in CAR_KEYS) or tags.get("service") == "emergency_access"
    is_welcome = is_listed or bool(stated & {"yes", "designated", "official", "permissive"})
    if "no" in stated or _too_small(tags, _AMBULANCE_SIZE) or (not is_welcome and _too_small(tags, _AMBULANCE_BY_LAW)):
        return False
    return is_welcome or None


def _admits_ambulances(tags: Tags) -> bool:
    """To a door, that is. Only a plain "no" keeps it from there."""
    if (own := ambulance_access(tags)) is not None:
        return own
    is_asked = {"destination", "private"} & {*values(tags, "emergency")}
    return bool(is_asked) or next((stated for key in CAR_KEYS if (stated := values(tags, key))), None) != ["no"]


def _too_small(tags: Tags, size: Mapping[str, float] = _CAR_SIZE) -> bool:
    for key in size.keys() & tags.keys():
        text = tags[key] if size is _CAR_SIZE else tags.get(f"{key}:emergency", tags[key])
        for limit in filter(None, map(_SIZE.fullmatch, text.split(";"))):
            amount = float(limit[1].replace(",", ".")) + int(limit[3] or 0) / 12  # feet and inches
            if 0 < amount * _SIZE_UNITS.get(limit[2], 1.0) < size[key]:
                return True
    return False


def use(tags: Tags) -> Use:
    by_cars = _use_by_cars(tags)
    is_paved = {*values(tags, "highway")} <= {*CLASSES, *_PAVED_PATHS} and tags.get("area") != "yes"
    is_passable = tags.get("impassable") != "yes" and bool(ambulance_directions(tags))
    return (
        Use.EMERGENCY if by_cars is not Use.THROUGH and is_paved and is_passable and ambulance_access(tags) else by_cars
    )


def _use_by_cars(tags: Tags) -> Use:
    """Where `highway` has several values, they are those of ways in a row, and the least of them decides."""
    minor = {*values(tags, "highway")} - CLASSES.keys()
    invited = any(key in tags for key in CAR_KEYS[:3]) and access(tags)
    if minor - {"service", "track", *(["pedestrian"] if invited else [])} or tags.get("area") == "yes":
        return Use.PATH
    if _too_small(tags) or tags.get("impassable") == "yes" or tags.get("smoothness") == "impassable":
        return Use.CLOSED
    if not directions(tags):
        return Use.REVERSIBLE if oneway(tags) == "reversible" else Use.CLOSED
    if all(access(tags, direction) is False for direction in directions(tags)):
        return Use.PRIVATE if _admits_ambulances(tags) else Use.CLOSED
    return Use.SERVICE if minor else Use.THROUGH


def barrier(tags: Tags) -> Use:
    """Who passes a node."""
    kinds = {*values(tags, "barrier")}
    if not kinds:
        return Use.THROUGH
    if _too_small(tags):
        return Use.CLOSED
    solid = bool(kinds - _GATES - _OPENINGS) or ("kerb" in kinds and tags.get("kerb") == "raised")
    if solid and not any(key in tags for key in CAR_KEYS[:3]) and tags.get("bollard") not in ("rising", "removable"):
        return Use.THROUGH if tags.get("access") == "yes" else Use.CLOSED
    if tags.get("locked") != "yes" and (access(tags) or (access(tags) is None and not solid)):
        return Use.THROUGH
    return Use.PRIVATE if kinds <= _GATES and _admits_ambulances(tags) else Use.CLOSED


def obstacles(node_tags: Mapping[str, Tags], public: Set[str], drives: Set[str]) -> set[str]:
    """The nodes that no car passes, given those of the public roads and the ends of the service roads.

    A private gate on a drive opens to a route that leads there, even where it is mapped on the street's own node.
    """
    uses = {node: barrier(in_force(tags)[0]) for node, tags in node_tags.items() if "barrier" in tags}
    gated = {node for node, use in uses.items() if use is Use.PRIVATE and node in public and node not in drives}
    return gated | {node for node, use in uses.items() if use is Use.CLOSED}


def stopping_an_ambulance(node_tags: Mapping[str, Tags]) -> set[str]:
    """The barriers that refuse it, or that are too low or too narrow for it."""
    limiting = ((node, tags) for node, tags in node_tags.items() if "barrier" in tags or "maxheight" in tags)
    return {node for node, tags in limiting if ambulance_access(in_force(tags)[0]) is False}


def opens_to_ambulance(tags: Tags, on_its_own_way: bool) -> bool:
    """Of a barrier that stops cars. On a way that is meant for it, so does any that can be moved."""
    moves = {*values(tags, "barrier")} <= _GATES or tags.get("bollard") in ("rising", "removable", "foldable")
    stated = ambulance_access(in_force(tags)[0])
    return on_its_own_way and moves if stated is None else stated


def oneway(tags: Tags) -> str:
    return next((tags[key] for key in _ONEWAY_KEYS if key in tags), "").strip().lower()


def is_roundabout(tags: Tags) -> bool:
    """Whether traffic on the ring has right of way, which it lacks on `junction=circular`."""
    return "roundabout" in values(tags, "junction")


def directions(tags: Tags) -> tuple[str, ...]:
    """The directions in which a way is driven."""
    stated = oneway(tags)
    if stated == "reversible":
        return ()
    if stated in ("-1", "reverse"):
        return ("backward",)
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    if stated in ("yes", "true", "1") or (implied and stated not in ("no", "false", "0", "alternating")):
        return ("forward",)
    laned = tuple(side for side in ("forward", "backward") if tags.get(f"lanes:{side}") != "0")
    shares_a_lane = stated == "alternating" or tags.get("lanes:both_ways", "0") != "0"
    return ("forward", "backward") if shares_a_lane else laned


def ambulance_directions(tags: Tags) -> tuple[str, ...]:
    stated = next((tags[key] for kind in _AMBULANCE_KEYS if (key := f"oneway:{kind}") in tags), None)
    return directions(tags if stated is None else {"oneway": stated})


def names(tags: Tags, numbers: bool = False) -> tuple[str, ...]:
    """All that it is called, in any language; with `numbers`, also a road's."""
    keys = (key for key in tags if is_name_key(key) or (numbers and key in REF_KEYS))
    return tuple(dict.fromkeys(name.strip() for key in keys for name in tags[key].split(";") if name.strip()))


def is_name_key(key: str) -> bool:
    return key in NAME_KEYS or (key.partition(":")[0] in NAME_KEYS and not _NO_NAME.search(key))


def street_name(tags: Tags) -> str:
    return unicodedata.normalize("NFC", " ".join((tags.get("name") or tags.get("ref", "")).split()))


def rank(tags: Tags) -> int:
    return min((CLASSES.get(kind, MINOR).rank for kind in values(tags, "highway")), default=0)
