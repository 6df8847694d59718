"""GMNS networks: a table of links and, where present, those of nodes, config, geometry, uses and movements."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import mode

from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.table import column_key
from tron_nlp.importers.formats.gmns_links import LinkRow, Uses, car_uses, link_rows, shape_of
from tron_nlp.importers.formats.gmns_tables import LINK_ENDS, Record, Tables
from tron_nlp.importers.formats.lengths import in_metres
from tron_nlp.importers.formats.tables import as_id
from tron_nlp.importers.formats.units import Units, customary_speed, find_unit
from tron_nlp.importers.graph.geometry import georeferenced, to_point
from tron_nlp.importers.graph.streets import Landmark, Link, Notes, Streets, by_node
from tron_nlp.problem.network import Point

_SIGNALS = {"signal", "signals", "signalized", "signal_with_rtor", "traffic_signals", "1"}  # osm2gmns wrote 1
_ALL_YIELD = {"4_stop", "all_way_stop", "stop_4_way"}
_MINOR_YIELD = {"yield", "stop", "2_stop", "stop_2_way"}


@dataclass(frozen=True)
class _Nodes:
    positions: dict[str, Point] = field(default_factory=dict)
    zones: set[str] = field(default_factory=set)
    controls: dict[str, str] = field(default_factory=dict)
    landmarks: list[Landmark] = field(default_factory=list)


def gmns_streets(tables: Tables, crs: str, given: Units, notes: Notes) -> Streets:
    """`crs` is the system of the coordinates, where no config table names one."""
    titles = ("long_length", "speed", "crs", "dataset_name")
    declared, own_crs = tables.read("config", partial(_config, given), titles)
    nodes = tables.read("node", _nodes, "node_id")
    shapes = tables.read("geometry", lambda rows: {r.label("geometry_id"): shape_of(r) for r in rows}, "geometry_id")
    uses = tables.read(
        "use_group", partial(car_uses, tables.read("use_definition", _modes, "use")), "use_group", "uses"
    )
    parse_links = partial(link_rows, positions=nodes.positions, shapes=shapes, uses=uses, notes=notes)
    rows, closed = tables.read("link", parse_links, *LINK_ENDS)
    links = _with_controls([row.link for row in rows], nodes.controls)
    if not all(link.name.isascii() for link in links) and tables.in_code_page("link"):
        notes.say("Assumed that names are in the code page Windows-1252; if they look wrong, save link.csv as UTF-8.")
    only, lanes = tables.read("movement", partial(_movements, links, uses), "node_id", "ib_link_id", "ob_link_id")
    notes.count("Links whose turns come from the movement table", len(only))

    ends = {node for link in links for node in (link.start, link.end)}
    if nodes.positions:
        notes.count("Nodes with no coordinates in the node table", len(ends - nodes.positions.keys()))
    roads = [row.link for row in rows if row.kind not in ("connector", "centroid_connector")]
    zones = nodes.zones | (ends - {node for link in roads for node in (link.start, link.end)} if roads else set())
    streets = Streets(links, nodes.positions, False, zones, only, turn_lanes=lanes, closed=closed)
    streets = georeferenced(replace(streets, landmarks=nodes.landmarks), own_crs or crs, notes)
    return _in_si(streets, rows, given, declared, notes)


def _in_si(streets: Streets, rows: Sequence[LinkRow], given: Units, declared: Units, notes: Notes) -> Streets:
    """A unit in a cell or a title holds for its numbers. The other numbers share one unit."""
    pairs, length = list(zip(streets.links, rows, strict=True)), given.length
    if stated := [row.length_unit for row in rows if row.length_unit]:
        bare = any(row.link.length > 0 and not row.length_unit for row in rows)
        length = length or (declared.length if bare else None) or mode(stated)
        links = [replace(k, length=k.length * (row.length_unit or length).size / length.size) for k, row in pairs]
        streets = replace(streets, links=links)
    streets, length_unit = in_metres(streets, length, declared.length, notes)
    unit = given.speed or declared.speed or customary_speed(length_unit)
    if any(row.link.speed and not row.speed_unit for row in rows):
        doubt = "" if given.speed or declared.speed else ", assumed from the unit of length; --speed-unit changes it"
        notes.say(f"Speeds are in {unit.name}{doubt}.")
    links = []
    for link, row in zip(streets.links, rows, strict=True):
        notes.count("Speeds read in the unit of their cell or title", bool(link.speed and row.speed_unit))
        notes.count("Links whose speed follows from their free-flow time", bool(row.seconds))
        speed = link.length / row.seconds if row.seconds else link.speed * (row.speed_unit or unit).size
        links.append(replace(link, speed=speed))
    return replace(streets, links=links)


def _config(given: Units, records: list[Record]) -> tuple[Units, str]:
    if not records:
        return Units(), ""
    found = {}
    for kind, title, overruled in ("length", "long_length", given.length), ("speed", "speed", given.speed):
        found[kind] = find_unit(kind, text := records[0].text(title))
        if text and not (found[kind] or overruled):
            raise InputError(f"{shown(text)} is no known unit of {kind}; correct it, or give --{kind}-unit")
    return Units(**found), records[0].text("crs")


def _modes(records: list[Record]) -> dict[str, str]:
    return {record.text("mode_id").lower(): column_key(record.text("use")) for record in records}


def _nodes(records: list[Record]) -> _Nodes:
    nodes, zone_of = _Nodes(), {}
    for record in records:
        node, x, y = record.label("node_id"), record.column("x_coord"), record.column("y_coord")
        if x is not None and y is not None and (record.text("x_coord") or record.text("y_coord")):
            point = to_point(record.table.number(record.row, x), record.table.number(record.row, y))
            if nodes.positions.setdefault(node, point) != point:
                raise InputError(f"line {record.row.line}: two nodes have the id {shown(node)}")
            nodes.landmarks.extend([Landmark(record.text("name"), point)] if record.text("name") else [])
        is_centroid = as_id(record.text("is_centroid")).lower() in ("1", "true")
        if is_centroid or record.words("node_type") & {"centroid", "zone_centroid", "external"}:
            nodes.zones.add(node)
        if zone := as_id(record.text("zone_id")):
            zone_of[node] = zone
        nodes.controls[node] = column_key(as_id(record.text("ctrl_type")))
    # Planning models number each centroid as its zone. A few such nodes are chance, and a majority are junctions.
    centroids = {node for node, zone in zone_of.items() if node == zone}
    if 0.9 * len(set(zone_of.values())) <= len(centroids) < len(records) / 2 and len(centroids) > 1:
        nodes.zones.update(centroids)
    return nodes


def _with_controls(links: Sequence[Link], controls: Mapping[str, str]) -> list[Link]:
    """A sign binds the minor roads of its junction, or all where their classes are the same."""
    arriving, _ = by_node(links)

    def controlled(link: Link) -> Link:
        kind, ranks = controls.get(link.end), {other.rank for other in arriving[link.end]}
        if kind in _ALL_YIELD or (kind in _MINOR_YIELD and (link.rank < max(ranks) or len(ranks) == 1)):
            return replace(link, control="yield")
        return replace(link, control="signal") if kind in _SIGNALS else link

    return list(map(controlled, links))


def _movements(
    links: list[Link], uses: Uses, records: list[Record]
) -> tuple[dict[str, set[str]], dict[tuple[str, str], float]]:
    """The turns open to cars, for each link that the table mentions as inbound, and the lanes of those turns."""
    by_id = {link.id: link for link in links}
    only: dict[str, set[str]] = defaultdict(set)
    lanes: dict[tuple[str, str], float] = {}
    for record in records:
        node, inbound, outbound = map(record.label, ("node_id", "ib_link_id", "ob_link_id"))
        source = next((name for name in (inbound, f"-{inbound}") if name in by_id and by_id[name].end == node), None)
        target = next((n for n in (outbound, f"-{outbound}") if n in by_id and by_id[n].start == node), None)
        if source and target:
            only[source].update([target] if uses.admit_cars(record) else [])
            if target in only[source] and (count := _movement_lanes(record)):
                lanes[source, target] = lanes.get((source, target), 0) + count
    return dict(only), lanes


def _movement_lanes(record: Record) -> int:
    """Lanes count from 1 on the left, and pockets left of that from -1."""
    texts = [text for title in ("start_ib_lane", "end_ib_lane") if (text := as_id(record.text(title)))]
    numbers = [int(text) for text in texts if text.removeprefix("-").isdecimal() and len(text) < 4]
    return sum(lane != 0 for lane in range(min(numbers), max(numbers) + 1)) if numbers else 0
