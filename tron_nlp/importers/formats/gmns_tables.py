"""The tables of a GMNS network, with the titles and the units that the field's tools give their columns."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from tron_nlp.files.errors import located
from tron_nlp.files.table import Row, Table, column_key, parse_table
from tron_nlp.files.text import read_bytes
from tron_nlp.importers.formats.files import is_utf8, table_text
from tron_nlp.importers.formats.tables import amount, as_id, cell, label
from tron_nlp.importers.formats.units import Unit, find_unit

T = TypeVar("T")

_DBASE_TITLE = 10  # letters; a shapefile's table cuts the rest
_SYNONYMS = {
    "from_node_id": ("from_node", "a_node"),
    "to_node_id": ("to_node", "b_node"),
    "length": ("distance",),
    "free_speed": ("speed", "speed_limit", "free_flow_speed"),
    "free_flow_time": ("vdf_fftt", "vdf_fftt1", "fftt"),
    "lanes": ("number_of_lanes", "num_lanes"),
    "lane_capacity": ("capacity_per_lane",),
    "link_capacity": ("total_capacity",),
    "allowed_uses": ("modes", "allowed_use"),
    "facility_type": ("link_type_name", "link_type"),
    "geometry": ("wkt",),
    "geometry_id": (),
    "x_coord": ("x", "lon", "longitude"),
    "y_coord": ("y", "lat", "latitude"),
    "ctrl_type": ("control_type",),
}
_KINDS = {"length": "length", "free_speed": "speed", "free_flow_time": "time"}
_HOURLY = r"(veh\w*|cars|pcu)( ?/ ?| per | an )(h|hr|hour)|vph"
_A_LANE = rf"({_HOURLY})(( ?/ ?| per )(lane|ln)|pl)?"
_FIXED_UNITS = {"capacity": _A_LANE, "lane_capacity": _A_LANE, "link_capacity": _HOURLY, "volume": _HOURLY}
_FIXED_UNITS |= {"lanes": "lanes?"} | dict.fromkeys(("x_coord", "y_coord"), r"deg\w*|°|m|met\w+|ft|feet")


def _spellings(title: str) -> tuple[str, ...]:
    whole = (title, *_SYNONYMS.get(title, ()))
    return (*whole, *(each[:_DBASE_TITLE] for each in whole if title != "free_flow_time"))


LINK_ENDS = (_spellings("from_node_id"), _spellings("to_node_id"))


class Columns:
    """Finds a column by any of its titles, which may end in a unit: `length (km)`, `speed_mph`."""

    def __init__(self, table: Table) -> None:
        self._keys = [column_key(title) for title in table.header]
        self._found: dict[str, tuple[int | None, str]] = {}

    def find(self, title: str) -> tuple[int | None, str]:
        """The column's index, and what follows its title."""
        if title not in self._found:
            exact = ((self._keys.index(each), "") for each in _spellings(title) if each in self._keys)
            self._found[title] = next(exact, None) or self._with_ending(title)
        return self._found[title]

    def _with_ending(self, title: str) -> tuple[int | None, str]:
        for spelling in _spellings(title):
            for index, key in enumerate(self._keys):
                match = re.fullmatch(rf"{spelling}(?:_?[(\[](.*)[)\]]|_(?:in_)?(.*))", key)
                if match and (match[1] or (title in _KINDS and match[2] and find_unit(_KINDS[title], match[2]))):
                    return index, match[1] or match[2]
        return None, ""


@dataclass(frozen=True)
class Record:
    """A row whose cells are found by title. `side` is the ending of AequilibraE's columns for one direction."""

    table: Table
    row: Row
    columns: Columns
    side: str = "_ab"

    def column(self, title: str) -> int | None:
        if (index := self.columns.find(title)[0]) is None:
            sided = (self.columns.find(each + self.side)[0] for each in (title, *_SYNONYMS.get(title, ())))
            return next((each for each in sided if each is not None), None)
        return index

    def text(self, title: str) -> str:
        return cell(self.row, self.column(title))

    def label(self, title: str) -> str:
        return label(self.table, self.row, self.column(title) or 0)

    def amount(self, title: str, default: float = 0.0) -> float:
        """Some tools write -1 for a value that they lack."""
        column = self.column(title)
        return (
            default if column is None or as_id(self.text(title)) in ("", "-1") else amount(self.table, self.row, column)
        )

    def measure(self, title: str, default: float = 0.0) -> tuple[float, Unit | None]:
        """An amount, and the unit that follows it in its cell or else in its title."""
        match = re.fullmatch(r"([\d.,]+) ?([a-zA-Z][a-zA-Z/ ]*)", self.text(title))
        if match and (unit := find_unit(_KINDS[title], match[2])):
            cells = tuple(match[1] if text == match[0] else text for text in self.row.cells)
            return replace(self, row=Row(self.row.line, cells)).amount(title), unit
        ending = self.columns.find(title)[1]
        return self.amount(title, default), find_unit(_KINDS[title], ending) if ending else None

    def words(self, title: str) -> set[str]:
        """The items of a list, which commas or blanks may separate."""
        items = re.split(r"[,;|]", unicodedata.normalize("NFKC", self.text(title)).strip("[]{}.").replace("'", ""))
        return {column_key(word) for item in items for word in (item, *item.split())} - {""}


@dataclass(frozen=True)
class Tables:
    """A network's tables by name: files in a folder, or layers that were read already."""

    files: Mapping[str, Path]
    layers: Mapping[str, Table] = field(default_factory=dict)

    def path(self, name: str) -> Path | None:
        """`link.csv`, `links.csv` or `link.txt`; failing those, the only file such as `town_link.csv`."""
        if plain := [file for file in (f"{name}.csv", f"{name}s.csv", f"{name}.txt") if file in self.files]:
            return self.files[plain[0]]
        prefixed = [path for file, path in self.files.items() if re.search(rf"[_ -]{name}s?\.csv$", file)]
        return prefixed[0] if len(prefixed) == 1 and name in ("link", "node") else None

    def read(self, name: str, parse: Callable[[list[Record]], T], *required: str | tuple[str, ...]) -> T:
        """What `parse` makes of a table's rows; an absent table has none."""
        if name in self.layers:
            return parse(_records(self.layers[name]))
        if (path := self.path(name)) is None:
            return parse([])
        with located(path.name):
            titles = (_spellings(each) if isinstance(each, str) else each for each in required)
            return parse(_records(parse_table(table_text(read_bytes(path)), *titles)))

    def in_code_page(self, name: str) -> bool:
        content = read_bytes(path) if (path := self.path(name)) else b""
        return b"\0" not in content and not is_utf8(content)


def _records(table: Table) -> list[Record]:
    table = table.taking_units(partial(_title_with_unit, table))
    columns = Columns(table)
    return [Record(table, row, columns) for row in table.rows]


def _title_with_unit(table: Table, column: int, unit: str) -> str | None:
    """The column's title with the unit from the row below it, unless that is unknown or contradicts the title."""
    columns, title = Columns(table), table.header[column]
    name = next((name for name in (*_KINDS, *_FIXED_UNITS) if columns.find(name)[0] == column), "")
    ending = columns.find(name)[1] if name else ""
    if name in _KINDS:
        stated = find_unit(_KINDS[name], unit)
        fits = stated is not None and find_unit(_KINDS[name], ending) in (None, stated)
    else:
        fits = bool(name and re.fullmatch(_FIXED_UNITS[name], unit))
    return None if not fits else title if ending else f"{title} ({unit})"
