"""Cells of a network's tables, as ids and amounts."""

import re

from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.table import Row, Table
from tron_nlp.importers.graph.streets import to_amount

_MISSING = ("nan", "null", "na", "n/a", "#n/a")


def cell(row: Row, column: int | None) -> str:
    """The text of a cell, empty where the column is absent or the value is marked as missing."""
    return "" if column is None or row.cells[column].lower() in _MISSING else row.cells[column]


def as_id(text: str) -> str:
    """Data frames write the id 12 as 12.0 once a column has a gap."""
    return match[1] if (match := re.fullmatch(r"(-?\d+)[.,]0{1,2}", text)) else text


def label(table: Table, row: Row, column: int) -> str:
    if not row.cells[column]:
        raise _fault(table, row, column, "the id is missing")
    return as_id(row.cells[column])


def amount(table: Table, row: Row, column: int) -> float:
    """A number that is not negative."""
    number = table.number(row, column)
    try:
        return to_amount(number)  # type: ignore[no-any-return]
    except InputError as error:
        raise _fault(table, row, column, str(error)) from None


def _fault(table: Table, row: Row, column: int, cause: str) -> InputError:
    return InputError(f"line {row.line}, column {shown(table.header[column])}: {cause}")
