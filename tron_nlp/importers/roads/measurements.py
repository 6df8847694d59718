"""A user's table of the densities measured on some roads."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import mean
from typing import NamedTuple

from tron_nlp.files.errors import InputError, located, shown, unknown
from tron_nlp.files.table import column_key, read_table
from tron_nlp.files.text import PathLike
from tron_nlp.importers.formats.tables import amount, cell, label
from tron_nlp.importers.formats.units import MILE
from tron_nlp.importers.graph.streets import Notes

_ROAD_TITLES = ("road", "road_id", "id", "link", "link_id", "edge", "edge_id")
# Vehicles a metre for each unit of a column; 0 stands for a fraction of the jam density.
_DENSITY_TITLES = {
    title.format(unit): 1 / metres
    for unit, metres in (("km", 1000.0), ("mile", MILE.size), ("m", 1.0))
    for title in ("vehicles_per_{}", "veh_per_{}", "veh/{}", "density_(veh/{})")
} | {"density": 0.0}


class Measurement(NamedTuple):
    line: int
    road: str  # the map's own id
    value: float
    title: str  # of the value's column, which may give its unit


def read_densities(path: PathLike, road_of: Mapping[str, str], notes: Notes) -> list[Measurement]:
    """Callers add the path to errors. `road_of` has every id of the map."""
    titles = tuple(_DENSITY_TITLES)
    table = read_table(path, _ROAD_TITLES, titles, ids=road_of)
    road_column, column = table.column(*_ROAD_TITLES) or 0, table.column(*titles) or 0
    table = table.taking_units(lambda index, unit: _title_with(table.header[index], unit, titles))
    if not (rows := [row for row in table.rows if cell(row, column)]):
        raise InputError("it holds no densities")
    notes.count("Rows of measured densities with no value", len(table.rows) - len(rows))
    found: dict[str, Measurement] = {}
    for row in rows:
        name = row.cells[road_column] if row.cells[road_column] in road_of else label(table, row, road_column)
        value = amount(table, row, column)
        with located(f"line {row.line}"):
            if name not in road_of:
                raise unknown("road", name, road_of)
            if name in found:
                raise InputError(f"road {shown(name)} is listed twice")
        found[name] = Measurement(row.line, name, value, column_key(table.header[column]))
    return list(found.values())


def _title_with(title: str, unit: str, titles: Sequence[str]) -> str | None:
    """The one of `titles` for this unit, unless the column's title has another."""
    if own := _per(title):
        return title if own == (_per(unit) or _per(f"/{unit}")) else None
    return next((each for each in titles if _per(each) and _per(each) == _per(unit)), None)


def _per(text: str) -> str:
    """What vehicles are counted in: `km` for `vehicles_per_km` or `density (veh/km)`."""
    parts = re.split(r"_?/_?|_per_|_an?_", column_key(text).rstrip(")"), maxsplit=1)
    return {"mile": "mi"}.get(parts[1], parts[1]) if len(parts) > 1 else ""


def measured_fractions(
    path: PathLike | None, jam_densities: Mapping[str, float], road_of: Mapping[str, str], notes: Notes
) -> dict[str, float]:
    """ρ / ρ_max for the roads in a CSV file. `road_of` maps each id in the network file to its id after joining."""
    if path is None:
        return {}
    found: dict[str, list[float]] = defaultdict(list)
    with located(path):
        rows = read_densities(path, road_of, notes)
        for row in rows:
            if (road := road_of[row.road]) in jam_densities:
                with located(f"line {row.line}"):
                    found[road].append(_fraction(row.value, row.title, road, jam_densities[road]))
            else:
                notes.count("Measured densities ignored because their road lies beyond the radius")
    unit = rows[0].title.replace("_", " ") if _DENSITY_TITLES[rows[0].title] else "fractions of the jam density"
    notes.count(f"Roads with a measured density, read as {unit}", len(found))
    return {name: mean(fractions) for name, fractions in found.items()}


def _fraction(value: float, title: str, road: str, jam_density: float) -> float:
    if not (unit := _DENSITY_TITLES[title]):
        if value > 1:
            raise InputError(f"a density is a fraction of the jam density, not {value:g}; or title it vehicles_per_km")
        return value
    if value > (jam := jam_density / unit) * 1.001:
        raise InputError(f"{value:g} is above the jam density of road {shown(road)}, {jam:.4g} {title}")
    return min(value / jam, 1.0)
