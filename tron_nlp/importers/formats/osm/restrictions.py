"""Turn restrictions, at a node or along ways (OSM wiki, Relation:restriction)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from tron_nlp.importers.formats import osm_tags
from tron_nlp.importers.formats.osm.extract import Relation
from tron_nlp.importers.formats.osm.long_restrictions import Restriction, with_restrictions
from tron_nlp.importers.graph.streets import Link, Notes, Streets, by_node

WayLinks = Mapping[str, Sequence[Link]]

_KEYS = ("restriction:motorcar", "restriction:motor_vehicle", "restriction:vehicle", "restriction")
_TIME_KEYS = ("hour_on", "hour_off", "day_on", "day_off", "date_on", "date_off", "time")


def restricted(streets: Streets, relations: Iterable[Relation], way_links: WayLinks, notes: Notes) -> Streets:
    only: dict[str, set[str]] = defaultdict(set)
    banned: set[tuple[str, str]] = set()
    long: list[Restriction] = []
    exempt: set[tuple[str, str]] = set()  # these two are the ambulance's
    bound: set[tuple[str, str]] = set()
    _, leaving = by_node(streets.links)
    for relation in (relation for relation in relations if relation.tags["type"].startswith("restriction")):
        if own := _kind(relation.tags, ("restriction:emergency",), Notes()):
            bound.update(turn for path in _paths(relation, own, way_links) for turn in _forbidden(path, own, leaving))
        if not (kind := _kind(relation.tags, _KEYS, notes)):
            continue
        paths = _paths(relation, kind, way_links)
        turns = [turn for path in paths for turn in _forbidden(path, kind, leaving)]
        if {"emergency", "ambulance"} & {*osm_tags.values(relation.tags, "except")} or _is_waived(relation.tags):
            exempt.update(turns)
        elif kind.startswith("no_") and all(len(path) == 2 for path in paths):
            bound.update(turns)
        if kind.startswith("only_"):  # traffic cannot be sent into a road that the case leaves out
            paths = [path for path in paths if not any(link.door_only for link in path[1:])]
        notes.count("Turn restrictions applied" if paths else "Turn restrictions ignored for lack of their roads")
        for path in paths:
            if len(path) > 2:
                if not any(link.door_only for link in path):
                    long.append(Restriction(tuple(link.id for link in path), kind.startswith("only_")))
            elif kind.startswith("no_"):
                banned.add((path[0].id, path[1].id))
            else:
                only[path[0].id].add(path[1].id)
    own_turns = dict.fromkeys(exempt, True) | dict.fromkeys(bound, False)
    streets = replace(streets, only_turns=dict(only), banned_turns=banned, ambulance_turns=own_turns)
    return with_restrictions(streets, long, notes)


def _is_waived(tags: osm_tags.Tags) -> bool:
    return tags.get("restriction:emergency") in ("none", "no") or tags.get("emergency") == "yes"


def _forbidden(path: Sequence[Link], kind: str, leaving: WayLinks) -> list[tuple[str, str]]:
    """The turns that a restriction takes away."""
    if kind.startswith("no_"):
        return [(path[-2].id, path[-1].id)]
    others = ((link, other) for link, onward in pairwise(path) for other in leaving[link.end] if other.id != onward.id)
    return [(link.id, other.id) for link, other in others if not other.reverses(link)]


def _kind(tags: osm_tags.Tags, keys: Sequence[str], notes: Notes) -> str:
    """Such as no_left_turn or only_straight_on, if by one of these keys it binds at all times."""
    if tags["type"] not in (*keys, "restriction") or {*osm_tags.CAR_KEYS} & {*osm_tags.values(tags, "except")}:
        return ""
    tags, timed = osm_tags.in_force(tags)
    kind = next((tags[key] for key in keys if key in tags), tags.get("restriction", "") * (tags["type"] in keys))
    all_day = (tags.get("hour_on"), tags.get("hour_off")) == ("00:00", "24:00") and "day_on" not in tags
    if (timed and not kind) or kind.endswith("_on_red") or (any(key in tags for key in _TIME_KEYS) and not all_day):
        notes.count("Turn restrictions ignored because they hold only at some times, or at a red light")
        return ""
    return kind if kind.startswith(("no_", "only_")) else ""


def _paths(relation: Relation, kind: str, way_links: WayLinks) -> list[list[Link]]:
    """Each row of links that leads from a `from` way through the `via` members into a `to` way."""
    members = defaultdict(list)
    for member in relation.members:
        members[member.role, member.kind].append(member.ref)
    sources, targets = ([(w, k) for w in members[role, "way"] for k in way_links.get(w, ())] for role in ("from", "to"))
    via_ways, via_nodes = members["via", "way"], members["via", "node"]
    paths = []
    for source_way, source in sources:
        if via_ways:
            passage = _passage(source, via_ways, way_links, {target.start for _, target in targets})
        else:
            passage = [source] if source.end in via_nodes or not via_nodes else []
        for target_way, target in targets if passage else ():
            # From a way to itself there are two turns: back, and straight on.
            if target.start == passage[-1].end and (
                via_ways or source_way != target_way or target.reverses(source) == kind.endswith("u_turn")
            ):
                paths.append([*passage, target])
    # Without a via, the turn is known only if the two ways meet once.
    return paths if via_ways or via_nodes or len(paths) == 1 else []


def _passage(source: Link, ways: Sequence[str], way_links: WayLinks, exits: set[str]) -> list[Link]:
    """From `source` through all the via ways, in whatever order they are listed, to one of the `exits`."""
    leaving = defaultdict(list)
    for way in ways:
        for link in way_links.get(way, ()):
            leaving[link.start].append((way, link))
    path, missing, visited = [source], set(ways), {source.end}
    while missing or path[-1].end not in exits:
        onward = [(way, link) for way, link in leaving[path[-1].end] if link.end not in visited]
        if not onward:
            return []
        way, link = onward[0]
        path.append(link)
        missing.discard(way)
        visited.add(link.end)
    return path
