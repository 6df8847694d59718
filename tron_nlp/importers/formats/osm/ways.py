"""An extract's ways, cut into links at their junctions and barriers."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from itertools import groupby, pairwise

from tron_nlp.files.errors import InputError
from tron_nlp.importers.formats import osm_tags
from tron_nlp.importers.formats.osm.addresses import places
from tron_nlp.importers.formats.osm.controls import sign, with_controls
from tron_nlp.importers.formats.osm.description import described, open_to, side_of_the_country
from tron_nlp.importers.formats.osm.extract import STREET_RELATIONS, Extract, Way
from tron_nlp.importers.formats.osm.lanes import Arrows, arrows, turn_lanes
from tron_nlp.importers.formats.osm.restrictions import restricted
from tron_nlp.importers.formats.osm_tags import Use
from tron_nlp.importers.graph.geometry import line_length
from tron_nlp.importers.graph.streets import Link, Notes, Streets


def streets_of(extract: Extract, notes: Notes) -> Streets:
    """Public roads are cut where they meet each other, so a service road changes none of their ids."""
    notes.count("Ways put together from the parts that merged extracts hold", extract.join_parts())
    through, doors, closed = _sorted_ways(extract, notes)
    through_uses, door_uses = (
        Counter(node for way in ways.values() for node in way.nodes) for ways in (through, doors)
    )
    _check_nodes(extract, through_uses.keys(), notes)
    drives = {node for way in doors.values() for node in (*way.nodes[:1], *way.nodes[-1:])}
    obstacles = osm_tags.obstacles(extract.node_tags, through_uses.keys(), drives)
    notes.count("Bollards, gates and other barriers, which became dead ends", len(obstacles & through_uses.keys()))

    too_tight = osm_tags.stopping_an_ambulance(extract.node_tags) - obstacles
    way_links: dict[str, list[Link]] = {}
    for ways, uses in (through, through_uses), (doors, through_uses + door_uses):
        cuts = {node for node, count in uses.items() if count > 1} | obstacles
        for name, way in ways.items():
            use = Use.THROUGH if ways is through else osm_tags.use(way.tags)
            way_links[name] = list(_links(name, way, use, extract, cuts, too_tight, notes))
    numbers = _numbers_of_roads(extract)
    links = [
        replace(link, other_names=(*link.other_names, *numbers[name])) if name in numbers else link
        for name, own in way_links.items()
        for link in own
    ]
    its_own = {node for way in doors.values() if osm_tags.ambulance_access(way.tags) for node in way.nodes}
    tagged = (*extract.regions, *(way.tags for way in through.values()))
    landmarks, houses = places(extract)
    streets = Streets(
        links,
        {node: extract.points[node] for link in links for node in (link.start, link.end)},
        extract.lonlat,
        obstacles,
        credit=osm_tags.CREDIT,
        closed=[
            Link(name, piece[0], piece[-1], 0.0, shape=tuple(extract.points[node] for node in piece))
            for name, way in closed.items()
            for piece in _pieces(way, extract, set())
        ],
        landmarks=landmarks,
        houses=houses,
        driving_side=side_of_the_country(tagged),
        ambulance_gates={n for n in obstacles if osm_tags.opens_to_ambulance(extract.node_tags[n], n in its_own)},
        divisible=True,
    )
    signs = {extract.points[n]: s for n, tags in extract.node_tags.items() if n in extract.points and (s := sign(tags))}
    backward = {link.id for name, own in way_links.items() for link in own if link.id.startswith(f"-{name}#")}
    streets = with_controls(streets, signs, backward)
    streets = replace(streets, turn_lanes=turn_lanes(streets, dict(_arrows(through, way_links, backward))))
    return restricted(streets, extract.relations.values(), way_links, notes)


def _sorted_ways(extract: Extract, notes: Notes) -> tuple[dict[str, Way], dict[str, Way], dict[str, Way]]:
    """The highways open to all, those that lead to doors, and the rest. Their order in the file has no bearing."""
    by_use: dict[Use, dict[str, Way]] = {use: {} for use in Use}
    for name in sorted(extract.ways, key=lambda name: (len(name), name)):
        if "highway" in (way := extract.ways[name]).tags:
            tags, timed = osm_tags.in_force(way.tags)
            by_use[use := osm_tags.use(tags)][name] = Way(way.nodes, tags)
            notes.count("Ways whose rules for some times or conditions were ignored", timed and use is Use.THROUGH)
    through = by_use.pop(Use.THROUGH)
    if not through and (through := by_use.pop(Use.SERVICE)):
        notes.say("The map has no public road, so its service roads were kept.")
    doors: dict[str, Way] = {}
    closed: dict[str, Way] = {}
    for use, ways in by_use.items():
        notes.count(f"Ways dropped as {use.value}", len(ways))
        (doors if use.leads_to_doors else closed).update(ways)
    if not (through or doors or closed) and extract.ways:
        raise InputError("it holds no road: none of its ways has a highway tag; in Overpass, ask for `out body`")
    return through, doors, closed


def _numbers_of_roads(extract: Extract) -> dict[str, list[str]]:
    """By way, what the relations of its road call it."""
    found: dict[str, list[str]] = defaultdict(list)
    for relation in extract.relations.values():
        if relation.tags["type"] in ("route", *STREET_RELATIONS) and (names := osm_tags.names(relation.tags, True)):
            for kind, way, _ in relation.members:
                found[way] += names if kind == "way" else ()
    return found


def _check_nodes(extract: Extract, nodes: Set[str], notes: Notes) -> None:
    absent = nodes - extract.points.keys()
    if len(absent) == len(nodes) and any("highway" in way.tags and not way.nodes for way in extract.ways.values()):
        raise InputError("its ways list no nodes, and so have no coordinates; in Overpass, end with `out geom;`")
    if absent and len(absent) == len(nodes):
        raise InputError(
            "the nodes of its ways, and so their coordinates, are not in the file; "
            "in Overpass, end the query with `out geom;` or `(._;>;); out;`"
        )
    notes.count("Nodes absent from the file, at which ways were cut", len(absent))


def _pieces(way: Way, extract: Extract, cuts: Set[str]) -> Iterator[list[str]]:
    for present, group in groupby(way.nodes, extract.points.__contains__):
        if present and len(run := list(group)) > 1:
            stops = [0, *(index for index in range(1, len(run) - 1) if run[index] in cuts), len(run) - 1]
            yield from (run[first : last + 1] for first, last in pairwise(stops))


def _links(
    name: str, way: Way, use: Use, extract: Extract, cuts: Set[str], too_tight: Set[str], notes: Notes
) -> Iterator[Link]:
    """Piece n of way w is `w#n` in the way's direction, and `-w#n` against it."""
    drivers = {direction: open_to(way.tags, use, direction) for direction in ("forward", "backward")}
    two_way = len(osm_tags.directions(way.tags)) == 2
    shut = [side for side in osm_tags.directions(way.tags) if drivers[side] in (None, "ambulance")]
    for number, piece in enumerate(_pieces(way, extract, cuts)):
        line = tuple(extract.points[node] for node in piece)
        length = line_length(line, extract.lonlat)
        notes.count("Links dropped as closed to cars in their direction", len(shut) * (use is Use.THROUGH))
        for (direction, who), step in zip(drivers.items(), (1, -1), strict=True):
            link_id, nodes = f"{'' if step == 1 else '-'}{name}#{number}", piece[::step]
            if who and not too_tight.isdisjoint(nodes[1:]):
                who = "cars" if use is Use.THROUGH and who != "ambulance" else None
            if who:
                link = Link(
                    link_id, nodes[0], nodes[-1], length, shape=line[::step], source_ids=(link_id,), open_to=who
                )
                yield described(link, way.tags, use, direction, two_way, notes)


def _arrows(
    ways: Mapping[str, Way], way_links: Mapping[str, Sequence[Link]], backward: Set[str]
) -> Iterator[tuple[str, Arrows]]:
    """Arrows point to the junction at the end of their way."""
    for name, way in ways.items():
        for link in way_links[name] if any(key.startswith("turn:") for key in way.tags) else ():
            direction, last = ("backward", way.nodes[0]) if link.id in backward else ("forward", way.nodes[-1])
            if link.end == last and (marked := arrows(way.tags, direction, len(osm_tags.directions(way.tags)) == 2)):
                yield link.id, marked
