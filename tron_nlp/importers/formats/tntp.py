"""TNTP networks, with the node and flow files that lie beside them."""

import math
import re
from collections import defaultdict
from pathlib import Path
from statistics import median, mode

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.table import Row, Table
from tron_nlp.files.text import read_bytes
from tron_nlp.importers.formats.features import geojson_features
from tron_nlp.importers.formats.files import files_in, plain_name, table_text
from tron_nlp.importers.formats.json_values import parse_json
from tron_nlp.importers.formats.tables import amount, cell, label
from tron_nlp.importers.formats.tntp_units import Timing, declared_units, in_si
from tron_nlp.importers.formats.units import Unit, Units
from tron_nlp.importers.graph.geometry import to_point
from tron_nlp.importers.graph.streets import HOUR, Link, Notes, PairIds, Streets, check_links
from tron_nlp.problem.network import Point

# Each column in its standard place, with the words by which a header may put it elsewhere.
_LINK_COLUMNS = {
    "init_node": "init|tail|from",
    "term_node": "term|head|to$|to[ _]",
    "capacity": "(total.)?cap",
    "length": "len",
    "free_flow_time": "free.?flow|fft|ftime",
    "b": "b$",
    "power": "power",
    "speed": "(ff.|free.)?speed",
    "lanes": "lanes",
}
_STANDARD_COLUMNS = 8  # the others are read only under their titles
_USUAL_B = 0.15  # the delay at capacity, over the free-flow time, in the Bureau of Public Roads' function
_UNLIMITED = 999_999.0  # vehicles an hour, as planning models write it
_HIGH_CAPACITY = 8000 / HOUR  # of a median road: more than four lanes
_NODE_COLUMNS = {"node": "node|id", "x": "x|lon", "y": "y|lat"}
_FLOW_COLUMNS = {"from": _LINK_COLUMNS["init_node"], "to": _LINK_COLUMNS["term_node"], "volume": "vol|flow"}


def is_tntp(text: str) -> bool:
    return bool(re.search(r"(?im)<\s*(number\sof|end\sof\smetadata|first\sthru)|^[ \t]*~", text))


def read_tntp(path: Path, text: str, given: Units, notes: Notes) -> Streets:
    if re.search(r"(?im)<\s*total od flow|^[ \t]*origin[ \t]+\d", text[:20_000]):
        raise InputError("this is a TNTP file of trips; give the network, whose name usually ends in _net.tntp")
    table = _table(text, _LINK_COLUMNS, required=5)
    if (expected := _metadata(text, "number of links")) not in (None, len(table.rows)):
        notes.say(f"The file declares {expected:,} links but holds {len(table.rows):,}: it may have been cut short.")
    flows = _flows(_beside(path, "flow"), notes)
    links, timings = [], []
    pair_id = PairIds()
    for row, capacity in zip(table.rows, _capacities(table, text, notes), strict=True):
        start, end = label(table, row, 0), label(table, row, 1)
        name, flow = pair_id(start, end), flows[start, end].pop(0) if flows.get((start, end)) else None
        if capacity > 0:
            length, capacity = _amount(table, row, 3, math.nan), 0.0 if capacity == math.inf else capacity / HOUR
            links.append(
                Link(name, start, end, length, lanes=_amount(table, row, 8, 0.0), capacity=capacity, flow=flow)
            )
            timings.append(Timing(_amount(table, row, 4, 0.0), _amount(table, row, 7, 0.0)))
        else:
            notes.count("Links dropped for a capacity of 0")
    notes.count("Flows ignored because the network lacks their link", sum(map(len, flows.values())))
    check_links(links)

    first_through = _metadata(text, "first thru node") or 0
    nodes = {node for link in links for node in (link.start, link.end)}
    zones = {node for node in nodes if re.fullmatch(r"\d{1,18}", node) and 0 < int(node) < first_through}
    streets = Streets(links, _positions(_beside(path, "node"), notes), boundaries=zones)
    roads = [link.capacity for link in links if not {link.start, link.end} & zones]
    if roads and (usual := median(roads)) > _HIGH_CAPACITY:
        notes.say(f"Capacities were read as hourly, but with a median of {usual * HOUR:,.0f} they may be a day's.")
    return in_si(streets, timings, given, declared_units(text), _described_length(path), notes)


def _capacities(table: Table, text: str, notes: Notes) -> list[float]:
    """Vehicles an hour, of whole links; infinite where none is stated."""
    stated = [_amount(table, row, 2, math.inf) for row in table.rows]
    if re.search(r"(?i)capacity[^\t;,\n]{0,20}(per.|/)(lane|ln)", text[:20_000]):
        notes.say("Capacities are for one lane, as the header says, and were multiplied by the lanes.")
        return [each * (_amount(table, row, 8, 0.0) or 1) for each, row in zip(stated, table.rows, strict=True)]
    if set(stated) != {1}:
        return stated
    # The delay B (flow / capacity)^power is also written with a capacity of 1 and a tiny B.
    delays = [(_amount(table, row, 5, 0.0), _amount(table, row, 6, 0.0)) for row in table.rows]
    folded = [min((_USUAL_B / b) ** (1 / power), _UNLIMITED) if b and power >= 1 else _UNLIMITED for b, power in delays]
    if median([each for each in folded if each < _UNLIMITED] or [0]) < 100:  # too little for a road
        return stated
    notes.say(
        f"Every capacity is 1, so each link was given the flow at which B and power add {_USUAL_B:.0%} to its time."
    )
    return folded


def _described_length(network: Path) -> Unit | None:
    """The public collection states a network's units in a README beside it."""
    path = files_in(network.parent).get("readme.md")
    return declared_units(read_bytes(path).decode(errors="replace")).length if path else None


def _amount(table: Table, row: Row, column: int, default: float) -> float:
    return default if cell(row, column).lower() in ("", "inf") else amount(table, row, column)


def _metadata(text: str, key: str) -> int | None:
    words = r"\s+".join(key.split())
    match = re.search(rf'(?i)<\s*{words}\s*>[ \t;,"]*(\d{{1,18}})', text)
    return int(match[1]) if match else None


def _cells(line: str) -> list[str]:
    """Blanks or semicolons separate values, and then a comma is a decimal mark; failing those, commas do."""
    line = line.partition("~")[0].replace('"', "").strip(" \t;,")
    if re.match(r"[^\s;:,]+ *,", line):
        return [each.strip(" \t;") for each in line.split(",")]
    return re.split(r"[\s;:]+", line)


def _table(text: str, columns: dict[str, str], required: int) -> Table:
    """The rows from the first that is mostly numbers, with their cells in the order of `columns`."""
    order: list[int | None] = [i if i < _STANDARD_COLUMNS else None for i in range(len(columns))]
    lines: list[tuple[int, str, list[str]]] = []
    titles = 0
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip(' \t"').startswith(("<", "#")) or not line.strip(' \t;,"'):
            continue
        cells = _cells(line)
        if not lines and 2 * sum(bool(re.match(r"[+-]?[\d.]", each)) for each in cells) <= max(2, len(cells)):
            if titled := _titled_order(_titles(line), columns, required):
                order, titles = titled, len(_titles(line))
        elif not line.lstrip(' \t"').startswith("~"):
            lines.append((number, line, cells))
    usual = mode([len(cells) for *_, cells in lines] or [0])
    rows = []
    for number, line, cells in lines:
        if len(cells) < max(usual, titles):
            cells = _with_empty_cells(line, max(usual, titles)) or _with_empty_cells(line, usual) or cells
        if len(cells) < required:
            raise InputError(
                f"line {number} should hold {', '.join(list(columns)[:required])}, not {shown(line.strip())}"
            )
        if len(cells) < usual:  # an empty cell between blanks would shift the next ones into its place
            raise InputError(f"line {number} should hold {usual} values like the others, not {len(cells)}")
        rows.append(Row(number, tuple(cells[i] if i is not None and i < len(cells) else "" for i in order)))
    return Table(tuple(columns), tuple(rows), "\t")


def _with_empty_cells(line: str, width: int) -> list[str]:
    """The cells between single tabs, semicolons or commas, if there are so many."""
    line = line.partition("~")[0].replace('"', "").lstrip(" \t;,")
    delimiter = next((mark for mark in "\t;," if mark in line.rstrip(" \t;,")), "\t")
    cells = [each.strip(" ;") for each in line.rstrip(" ").removesuffix(";").removesuffix(delimiter).split(delimiter)]
    return cells[:width] if len(cells) >= width and not any(cells[width:]) else []


def _titles(line: str) -> list[str]:
    line = line.replace('"', "").strip("~ \t;,").lower()
    titles = [title.strip() for title in re.split(r"[\t;,]" if re.search(r"[\t;,]", line) else r"\s+", line)]
    return [title for title in titles if title not in ("", ":")]


def _titled_order(titles: list[str], columns: dict[str, str], required: int) -> list[int | None] | None:
    order = [next((i for i, title in enumerate(titles) if re.match(words, title)), None) for words in columns.values()]
    # Titles of several words cannot be counted when blanks alone separate them.
    return order if set(order[:required]) == set(range(required)) else None


def _beside(network: Path, kind: str) -> Path | None:
    """For `Town_net.tntp`, the file `Town_node.tntp` or `Town_flow.tntp`, in any letter case or compression."""
    before, found, _ = plain_name(network).rpartition("net")
    stem = before.rstrip("_-. ") if found else Path(plain_name(network)).stem
    pattern = re.compile(rf"{re.escape(stem)}[_. -]?{kind}s?(\.(tntp|txt|csv|dat|geojson))*")
    return next((path for name, path in files_in(network.parent).items() if pattern.fullmatch(name)), None)


def _positions(path: Path | None, notes: Notes) -> dict[str, Point]:
    if path is None:
        return {}
    notes.say(f"Coordinates come from {shown(path.name)}.")
    with located(path.name):
        if plain_name(path).endswith(".geojson"):
            points = (each for each in geojson_features(parse_json(read_bytes(path))) if each.parts)
            return {each.properties.get("id", ""): each.parts[0][0] for each in points}
        table = _table(table_text(read_bytes(path)), _NODE_COLUMNS, required=3)
        return {label(table, row, 0): to_point(table.number(row, 1), table.number(row, 2)) for row in table.rows}


def _flows(path: Path | None, notes: Notes) -> dict[tuple[str, str], list[float]]:
    """Vehicles a second between two nodes: one value for each parallel link."""
    flows = defaultdict(list)
    if path is not None:
        notes.say(f"Flows come from {shown(path.name)}, in vehicles an hour.")
        with located(path.name):
            table = _table(table_text(read_bytes(path)), _FLOW_COLUMNS, required=3)
            for row in table.rows:
                flows[label(table, row, 0), label(table, row, 1)].append(amount(table, row, 2) / HOUR)
    return flows
