"""What a way's tags say of one of its directions, for every format that carries them."""

import re
from collections.abc import Iterable
from dataclasses import replace

from tron_nlp.importers.formats import osm_tags
from tron_nlp.importers.formats.osm.lanes import lanes, note_lanes
from tron_nlp.importers.formats.osm.speeds import speed
from tron_nlp.importers.formats.osm_tags import Tags, Use, values
from tron_nlp.importers.graph.streets import Link, Notes, OpenTo, Side

# ISO 3166 codes, and the "uk" that mappers also write.
_KEEPING_LEFT = frozenset(
    re.findall(
        r"\w+",
        "ag ai au bb bd bm bn bs bt bw cc ck cx cy dm fj fk gb gd gg gy hk id ie im in je jm jp ke ki kn ky lc lk ls mo"
        " ms mt mu mv mw my mz na nf np nr nu nz pg pk pn sb sc sg sh sr sz tc th tk tl to tt tv tz ug uk vc vg vi ws"
        " za zm zw",
    )
)
_COUNTRY_KEYS = ("maxspeed", "maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_CLEAR_MAJORITY = 0.9


def open_to(tags: Tags, use: Use, direction: str) -> OpenTo | None:
    """Who drives a way in this direction. Of a road that leads to doors, only the ambulance's use matters."""
    stated = osm_tags.ambulance_access(tags, direction)
    for_ambulance = stated is not False and direction in osm_tags.ambulance_directions(tags)
    if use is not Use.THROUGH:
        return None if not for_ambulance else "ambulance" if use is Use.EMERGENCY else "all"
    is_public = osm_tags.access(tags, direction) is not False
    if is_public and direction in osm_tags.directions(tags):
        return "all" if for_ambulance else "cars"
    return "ambulance" if for_ambulance and (stated or is_public) else None


def described(link: Link, tags: Tags, use: Use, direction: str, two_way: bool, notes: Notes) -> Link:
    """A link that has its id, its place and who drives it, with all else. The notes count public roads alone."""
    door_only = use is not Use.THROUGH or link.open_to == "ambulance"
    notes = Notes() if door_only else notes
    keeping_right, keeping_left = (lanes(tags, direction, two_way, side) for side in ("right", "left"))
    note_lanes(tags, direction, two_way, notes)
    notes.count("Links closed to an ambulance, by its size or by a tag", link.open_to == "cars")
    return replace(
        link,
        speed=link.speed or speed(tags, direction, notes),
        lanes=keeping_right,
        lanes_keeping_left=None if keeping_left == keeping_right else keeping_left,
        name=osm_tags.street_name(tags),
        other_names=osm_tags.names(tags, numbers=True),
        rank=osm_tags.rank(tags),
        roundabout=osm_tags.is_roundabout(tags),
        door_only=door_only,
        surface=_is_at_the_surface(tags),
        driving_side=stated_side(tags),
    )


def _is_at_the_surface(tags: Tags) -> bool:
    """Whether a driver can stop and walk to a door."""
    apart = {*values(tags, "tunnel"), *values(tags, "bridge")} - {"no", "building_passage"}
    is_fenced = {"motorway", "motorway_link"} & {*values(tags, "highway")} or tags.get("motorroad") == "yes"
    return not (apart or is_fenced or tags.get("location") in ("underground", "overground"))


def stated_side(tags: Tags) -> Side:
    side = tags.get("driving_side", "").lower()
    return "left" if side == "left" else "right" if side == "right" else ""


def side_of_the_country(elements: Iterable[Tags]) -> Side:
    """By a country's own tag, or by the countries that boundaries and speed limits name, if nearly all agree."""
    sides: list[Side] = []
    for tags in elements:
        codes = [tags[key].partition(":")[0] for key in _COUNTRY_KEYS if key in tags and ":" in tags[key]]
        codes += [tags[key] for key in ("ISO3166-1", "ISO3166-2") if key in tags]
        if "highway" not in tags and (side := stated_side(tags)):
            sides.append(side)
        elif country := next((code[:2] for code in codes if re.fullmatch(r"[A-Z]{2}(-\w+)?|gb|uk", code)), ""):
            sides.append("left" if country.lower() in _KEEPING_LEFT else "right")
    return next((side for side in set(sides) if sides.count(side) >= _CLEAR_MAJORITY * len(sides)), "")
