"""The side of the road that traffic keeps to."""

from dataclasses import replace
from itertools import pairwise

from tron_nlp.importers.graph.geometry import turn_angle
from tron_nlp.importers.graph.streets import Notes, Side, Streets, by_node

_HALF_A_RING = 180.0  # degrees


def with_driving_side(streets: Streets, given: Side, notes: Notes) -> Streets:
    """The side given; else that which the file states, or most of its streets, or that its roundabouts show."""
    stated, of_streets = streets.driving_side, _of_most_streets(streets)
    side = given or of_streets or stated or _of_roundabouts(streets)
    cause = "as given" if given else "by the map's tags" if stated or of_streets else "by the map's roundabouts"
    notes.say(f"Traffic keeps {side}, {cause}." if side else "Assumed that traffic keeps right; see --driving-side.")
    side, links = side or "right", []
    for link in streets.links:
        if given and link.driving_side:
            link = replace(link, driving_side="")
        notes.count("Links whose traffic keeps to the other side, by their tags", link.driving_side not in ("", side))
        left = link.lanes_keeping_left if (link.driving_side or side) == "left" else None
        links.append(link if left is None else replace(link, lanes=left))
    return replace(streets, links=links, driving_side=side)


def _of_most_streets(streets: Streets) -> Side:
    """On a few streets, the tag marks an exception to the country's rule (OSM wiki, Key:driving_side)."""
    sides = [link.driving_side for link in streets.links if not link.door_only]
    return "left" if 2 * sides.count("left") >= len(sides) else "right" if 2 * sides.count("right") > len(sides) else ""


def _of_roundabouts(streets: Streets) -> Side:
    """Traffic that keeps left goes round clockwise."""
    ring = [link for link in streets.links if link.roundabout and streets.line(link)]
    _, leaving = by_node(ring)
    to_the_left = 0.0
    for link in ring:
        onward = [streets.line(other)[1] for other in leaving[link.end] if other is link or not other.reverses(link)]
        segments = pairwise([*streets.line(link), *onward[:1]])
        to_the_left += sum(turn_angle(before, after, streets.lonlat) for before, after in pairwise(segments))
    return "" if abs(to_the_left) < _HALF_A_RING else "right" if to_the_left > 0 else "left"
