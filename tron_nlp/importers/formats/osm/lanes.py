"""The lanes that cars may use, and the turns that their arrows serve (OSM wiki, Lanes and Key:turn)."""

import re
from collections.abc import Mapping, Sequence

from tron_nlp.importers.formats.osm_tags import CAR_KEYS, NOT_PUBLIC, Tags, holds_always, oneway, values
from tron_nlp.importers.graph.geometry import turn_angle
from tron_nlp.importers.graph.streets import Notes, Side, Streets, by_node

Arrows = Sequence[Sequence[str]]  # for each lane, the turns that it is marked for

_SHARED_LANE = 0.45  # two directions take turns in one lane, and lose a tenth of the time to clearing it
_RESERVING = ("bus", "psv", "taxi", "hov", "emergency")
_ANGLES = {"through": 0, "none": 0, "": 0, "merge_to_left": 0, "merge_to_right": 0}  # degrees to the left
_ANGLES |= {"slight_left": 35, "left": 90, "sharp_left": 135, "slight_right": -35, "right": -90, "sharp_right": -135}
_WIDEST_MISS = 75  # degrees between an arrow and the road that it may mean
_MOST_LANES = 29


def lanes(tags: Tags, direction: str, two_way: bool, side: Side = "right") -> float:
    """The lanes for cars in one direction, or 0 if not stated. The tag `lanes` counts both directions and buses."""
    if _is_shared(tags, two_way):
        return _SHARED_LANE
    if not any("lanes" in key for key in tags):
        return 0.0
    listed, closed = _listed(tags, direction, two_way)
    count = _count(tags, f"lanes:{direction}")
    total = _count(tags, "lanes") - _count(tags, "lanes:both_ways")
    if not count and total > 0 and not (two_way and listed):
        other = "backward" if direction == "forward" else "forward"
        opposite = _count(tags, f"lanes:{other}") or (two_way and _listed(tags, other, two_way)[0])
        count = total - opposite if opposite else total / (2 if two_way else 1)
    if not (count or listed):
        return 0.0
    # A list by lane also holds cycle lanes, which `lanes` leaves out.
    for_cars = (count or listed) - _bus_lanes(tags, direction, two_way, side)
    return max(1.0, min(for_cars, listed - len(closed)) if closed else for_cars)


def _is_shared(tags: Tags, two_way: bool) -> bool:
    """`lanes=1` on a two-way road is one lane for both."""
    has_own = _count(tags, "lanes:forward") and _count(tags, "lanes:backward")
    is_single = (_count(tags, "lanes") or _count(tags, "lanes:both_ways") * ("lanes:forward" not in tags)) == 1
    return oneway(tags) == "alternating" or (two_way and is_single and not has_own)


def note_lanes(tags: Tags, direction: str, two_way: bool, notes: Notes) -> None:
    """Count what the model takes more simply than the tags have it."""
    notes.count(f"Links in one lane that both ways share, given {_SHARED_LANE} of it", _is_shared(tags, two_way))
    if not (keys := [key for key in tags if "lanes" in key or key.startswith(("busway", "hov"))]):
        return
    is_timed = any(key.endswith(":conditional") and not holds_always(tags[key]) for key in keys)
    notes.count("Links whose lanes change with the hour, taken as they are at other times", is_timed)
    is_reserved = _listed(tags, direction, two_way)[1] or _bus_lanes(tags, direction, two_way, "right")
    notes.count("Links with lanes for some vehicles only, which are left out, for the ambulance too", bool(is_reserved))
    is_odd = lanes(tags, direction, two_way) % 1 == 0.5
    notes.count("Links of ways with an odd number of lanes and no word of their directions, given half", is_odd)


def _by_lane(tags: Tags, key: str, direction: str, two_way: bool) -> list[str]:
    text = tags.get(f"{key}:lanes:{direction}") or ("" if two_way else tags.get(f"{key}:lanes", ""))
    return [value.strip() for value in text.lower().split("|")[:_MOST_LANES]] if text else []


def _listed(tags: Tags, direction: str, two_way: bool) -> tuple[int, set[int]]:
    """How many lanes the lists by lane hold, and which of them are closed to cars."""
    lists = {key: _by_lane(tags, key, direction, two_way) for key in (*CAR_KEYS, *_RESERVING, "bicycle", "turn")}
    count, closed = max(map(len, lists.values())), set()
    for lane in range(count):
        stated = {key: listed[lane] for key, listed in lists.items() if lane < len(listed) and listed[lane]}
        for_cars = next((stated[key] for key in CAR_KEYS if key in stated), None)
        reserved = any(stated.get(key) == "designated" for key in (*_RESERVING, "bicycle"))
        if NOT_PUBLIC.issuperset(for_cars.split(";")) if for_cars else reserved:
            closed.add(lane)
    return count, closed


def _bus_lanes(tags: Tags, direction: str, two_way: bool, kept: Side) -> float:
    """Several schemes may describe one bus lane, so the largest count holds. Traffic keeps to the side `kept`."""
    sides = ["right" if (direction == "forward") == (kept == "right") else "left"] if two_way else ["left", "right"]
    counts: list[float] = [sum(tags.get(f"busway:{side}", tags.get("busway:both")) == "lane" for side in sides)]
    counts.append("lane" in (tags.get("busway"), tags.get("hov")))
    for key in _RESERVING:
        directed = f"lanes:{key}:forward" in tags or f"lanes:{key}:backward" in tags
        shared = 0.0 if directed else _count(tags, f"lanes:{key}") / (2 if two_way else 1)
        counts.append(_count(tags, f"lanes:{key}:{direction}") + shared)
    if not two_way and not _count(tags, f"lanes:{direction}"):  # `lanes` counts a lane against the traffic too
        return max(counts) + any(tags.get(f"busway{side}") == "opposite_lane" for side in ("", ":left", ":right"))
    return max(counts)


def _count(tags: Tags, key: str) -> float:
    """Of several counts the least, which is the bottleneck."""
    counts = [float(value) for value in values(tags, key) if re.fullmatch(r"[12]?\d(\.\d+)?", value)]
    return min(counts, default=0.0)


def arrows(tags: Tags, direction: str, two_way: bool) -> Arrows:
    """The arrows on the cars' lanes at the end of a way."""
    if not (marked := _by_lane(tags, "turn", direction, two_way)):
        return []
    _, closed = _listed(tags, direction, two_way)
    return [text.replace(" ", "").split(";") for lane, text in enumerate(marked) if lane not in closed]


def turn_lanes(streets: Streets, marked: Mapping[str, Arrows]) -> dict[tuple[str, str], float]:
    """The lanes for each turn at a junction. An arrow means the road that leaves nearest to its angle."""
    _, leaving = by_node(link for link in streets.links if not link.door_only)
    served: dict[tuple[str, str], float] = {}
    for link in streets.links:
        if link.id not in marked or not streets.line(link):
            continue
        onward = [other for other in leaving[link.end] if not other.reverses(link) and streets.line(other)]
        angles = {other.id: turn_angle(streets.line(link), streets.line(other), streets.lonlat) for other in onward}
        for lane in marked[link.id] if len(onward) > 1 else ():
            misses = [min((abs(a - _ANGLES[x]), name) for name, a in angles.items()) for x in lane if x in _ANGLES]
            for target in sorted({name for miss, name in misses if miss <= _WIDEST_MISS}):
                served[link.id, target] = served.get((link.id, target), 0) + 1
    return served
