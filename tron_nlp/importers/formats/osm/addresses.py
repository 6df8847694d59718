"""Named places and houses, with their doors (OSM wiki, Addresses, Relation:associatedStreet and Key:entrance)."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from tron_nlp.importers.formats import osm_tags
from tron_nlp.importers.formats.osm.extract import INTERPOLATION, NUMBER_KEY, STREET_RELATIONS, Extract
from tron_nlp.importers.formats.osm_tags import Tags
from tron_nlp.importers.graph.geometry import centre
from tron_nlp.importers.graph.streets import Houses, Landmark
from tron_nlp.problem.network import Point

_STOP_KEYS = ("public_transport", "highway", "information")  # these are often named after the place beside them
_TOWN_KEYS = ("city", "town", "village", "hamlet", "suburb", "district", "subdistrict", "province", "state", "postcode")
_NO_WAY_IN = ("no", "exit", "emergency")  # entrance=emergency is a fire exit
_NUMBER = re.compile(r"(\d{1,6})\s?([a-z]?)", re.I)


def places(extract: Extract) -> tuple[list[Landmark], list[Houses]]:
    """One with an outline stands at its centre."""
    landmarks, houses, streets = [], [], _associated_streets(extract)
    wards = [extract.points[n] for n, tags in extract.node_tags.items() if n in extract.points and _is_ward(tags)]
    for element, tags, nodes, point in _outlines(extract):
        doors = _doors(extract, nodes, wards) if len(nodes) > 1 else ()
        minor = any(key in tags for key in _STOP_KEYS)
        landmarks += [Landmark(name, point, minor, doors) for name in osm_tags.names(tags)]
        street, towns = _street(tags) or streets.get(element, ""), _towns(tags)
        houses += [Houses(street, numbers, (point,), doors, towns) for numbers in _numbers(tags)]
    for name, way in extract.ways.items():
        if INTERPOLATION in way.tags and NUMBER_KEY not in way.tags:
            houses += _rows(extract, name, streets)
    return landmarks, houses


def _outlines(extract: Extract) -> Iterator[tuple[tuple[str, str], Tags, Sequence[str], Point]]:
    found: list[tuple[tuple[str, str], Tags, Sequence[str]]]
    found = [(("node", node), tags, [node]) for node, tags in extract.node_tags.items()]
    found += [(("way", name), way.tags, way.nodes) for name, way in extract.ways.items() if _is_place(way.tags)]
    for name, relation in extract.relations.items():
        if relation.tags["type"] in ("multipolygon", "site", "building"):
            ways = [extract.ways[ref] for kind, ref, _ in relation.members if kind == "way" and ref in extract.ways]
            doors = [ref for kind, ref, role in relation.members if (kind, role) == ("node", "entrance")]
            found.append((("relation", name), relation.tags, [*(node for way in ways for node in way.nodes), *doors]))
    for element, tags, nodes in found:
        if nodes := [node for node in nodes if node in extract.points]:
            yield element, tags, nodes, centre([extract.points[node] for node in nodes])
    placed = {element for element, _, nodes in found if any(node in extract.points for node in nodes)}
    yield from ((element, tags, (), point) for element, tags, point in extract.centred if element not in placed)


def _is_place(tags: Tags) -> bool:
    """A square is a place; a street, a river or a railway is not."""
    if tags.get("highway") == "pedestrian" or tags.get("area") == "yes":
        return True
    return bool(tags) and not {"highway", "waterway", "boundary"} & tags.keys() and tags.get("railway") != "rail"


def _is_ward(tags: Tags) -> bool:
    return "emergency_ward_entrance" in (tags.get("emergency"), tags.get("entrance"))


def _doors(extract: Extract, nodes: Sequence[str], wards: Sequence[Point]) -> tuple[Point, ...]:
    """The emergency ward's, anywhere on the site; else the main ones; else any, but a back door last."""
    outline = [extract.points[node] for node in nodes]
    tagged = [(extract.points[n], extract.node_tags[n]) for n in dict.fromkeys(nodes) if n in extract.node_tags]
    kinds = [(point, tags["entrance"]) for point, tags in tagged if tags.get("entrance", "no") not in _NO_WAY_IN]
    return tuple(
        [ward for ward in wards if ward in outline or _encloses(outline, ward)]
        or [point for point, kind in kinds if kind == "main"]
        or [point for point, kind in kinds if kind not in ("service", "garage")]
        or [point for point, _ in kinds]
    )


def _encloses(outline: Sequence[Point], point: Point) -> bool:
    """A ray from a point inside crosses the outline an odd number of times."""
    x, y = point
    sides = pairwise([*outline, outline[0]])
    return sum((b > y) != (d > y) and x < a + (y - b) * (c - a) / (d - b) for (a, b), (c, d) in sides) % 2 == 1


def _associated_streets(extract: Extract) -> dict[tuple[str, str], str]:
    found: dict[tuple[str, str], str] = {}
    for relation in extract.relations.values():
        if relation.tags["type"] in STREET_RELATIONS:
            ways = [extract.ways[ref] for _, ref, role in relation.members if role == "street" and ref in extract.ways]
            names = [_street(relation.tags), *map(osm_tags.street_name, (relation.tags, *(way.tags for way in ways)))]
            found |= {(kind, ref): next(filter(None, names), "") for kind, ref, _ in relation.members}
    return found


def _street(tags: Tags) -> str:
    """In Japan a house belongs to a block of a neighbourhood."""
    if name := tags.get("addr:street") or tags.get("addr:place"):
        return name
    return "".join(tags.get(f"addr:{key}", "") for key in ("quarter", "neighbourhood")) * ("addr:block_number" in tags)


def _towns(tags: Tags) -> tuple[str, ...]:
    return tuple(tags[f"addr:{key}"] for key in _TOWN_KEYS if f"addr:{key}" in tags)


def _numbers(tags: Tags) -> Iterator[Sequence[str] | range]:
    """The numbers as they are written; then what a range such as 31-35 holds."""
    keys = NUMBER_KEY, "addr:streetnumber", "addr:conscriptionnumber", "addr:housename"
    written = [number.strip() for key in keys for number in re.split("[;,]", tags.get(key, "")) if number.strip()]
    if block := tags.get("addr:block_number"):
        yield [f"{block}-{number}" for number in written]
    elif written:
        yield written
        for ends in (re.split(r"\s*[-–]\s*", number) for number in written):
            if len(ends) == 2 and (row := _between(ends[0], ends[1], tags.get(INTERPOLATION, ""))):
                yield row


def _between(first: str, last: str, rule: str) -> Sequence[str] | range:
    """Rising. With no rule, numbers that are both odd or both even keep to their side of the street."""
    low, high = _NUMBER.fullmatch(first.strip()), _NUMBER.fullmatch(last.strip())
    if not (low and high):
        return ()
    start, end = int(low[1]), int(high[1])
    if start == end:
        letters = range(ord(low[2].lower() or "a"), ord(high[2].lower() or "`") + 1)
        return [low[1]] * (not low[2] and bool(letters)) + [f"{start}{chr(letter)}" for letter in letters]
    if re.fullmatch(r"[1-9]\d?", rule):
        return range(start, end + 1, int(rule))
    return range(start, end + 1, 1 if rule == "all" or (end - start) % 2 else 2)


def _rows(extract: Extract, name: str, streets: dict[tuple[str, str], str]) -> Iterator[Houses]:
    """The houses along an interpolation line, from each of its numbered nodes to the next."""
    way = extract.ways[name]
    nodes = [node for node in way.nodes if node in extract.points]
    numbered = [place for place, node in enumerate(nodes) if NUMBER_KEY in extract.node_tags.get(node, {})]
    for first, last in pairwise(numbered):
        ends = [extract.node_tags[nodes[place]] for place in (first, last)]
        named = [*map(_street, (way.tags, *ends)), streets.get(("way", name)), streets.get(("node", nodes[first]))]
        line = tuple(extract.points[node] for node in nodes[first : last + 1])
        for step in 1, -1:
            low, high = (tags[NUMBER_KEY] for tags in ends[::step])
            if numbers := _between(low, high, way.tags[INTERPOLATION]):
                yield Houses(next(filter(None, named), ""), numbers, line[::step], towns=_towns(ends[0]))
