"""CSV as people and spreadsheets save it, and CSV that is safe to open in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.numbers import PLAIN, TWO_WAYS, decimal_marks, plain_number
from tron_nlp.files.text import PathLike, read_text
from tron_nlp.files.unit_row import stated_units

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_ROWS = 50
_HUNDREDS = re.compile(r"[+-]?[1-9]\d\d", re.ASCII)
_REMARKS = re.compile(r"(remark|note|comment|description|reason|source)s?")
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum:?", re.IGNORECASE)
_TIMES = re.compile(r"time|seconds|(up|down)(_at)?")
_SECONDS = re.compile(r"s|secs?\.?|seconds?")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")

Titles = str | tuple[str, ...] | re.Pattern[str]  # of one column: a title, its synonyms, or their pattern

csv.field_size_limit(max(csv.field_size_limit(), 2**24))  # one WKT line can be long


def column_key(title: str) -> str:
    """A column's title without its letter case, and with `_` for spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", title.strip().casefold())


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]  # trimmed, and as many as the header has


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    delimiter: str
    units: tuple[str, ...] = ()  # from a row under the header; a column's numbers are refused until its unit is taken

    def taking_units(self, titled: Callable[[int, str], str | None]) -> "Table":
        """`titled` gives, for a column and its unit, the title that says both, or None if that unit is not read."""
        header, units = list(self.header), list(self.units)
        for column, unit in enumerate(self.units):
            if unit and (title := titled(column, unit)):
                header[column], units[column] = title, ""
        return replace(self, header=tuple(header), units=tuple(units))

    def column(self, *titles: str) -> int | None:
        """The index of the first column that has one of these titles."""
        keys = [column_key(title) for title in self.header]
        return next((keys.index(title) for title in titles if title in keys), None)

    def holds_words(self, column: int) -> bool:
        """Whether a column has no numbers, or is titled as one of remarks."""
        return is_remarks_title(self.header[column]) or not any(plain_number(row.cells[column]) for row in self.rows)

    def number(self, row: Row, column: int) -> float:
        """A cell as a finite number. The like of 1,234 is refused unless the file settles it."""
        cell = row.cells[column]
        two_ways = TWO_WAYS.fullmatch(cell.replace("\u2212", "-"))
        thousands = self._sets_thousands_apart(two_ways[1], column) if two_ways else False
        text = cell if not thousands and PLAIN.fullmatch(cell) else plain_number(cell, thousands=bool(thousands))
        if self.units and self.units[column]:
            way_out = "seconds" if _TIMES.fullmatch(column_key(self.header[column])) else "the column's own unit"
            cause = f"the unit under the header, {shown(self.units[column])}, is not read here; give {way_out}"
        elif text is None or not math.isfinite(value := float(text)):
            cause = f"expected a finite number, not {shown(cell)}" if cell else "the number is missing"
        elif thousands is None:
            cause = f"{shown(cell)} could be a decimal or thousands; write numbers with no thousands separator"
        else:
            return value
        raise InputError(f"line {row.line}, column {shown(self.header[column])}: {cause}")

    @cached_property
    def _column_marks(self) -> list[set[str]]:
        return [decimal_marks(cells) for cells in zip(*(row.cells for row in self.rows), strict=True)]

    @cached_property
    def _has_hundreds(self) -> list[bool]:
        columns = zip(*(row.cells for row in self.rows), strict=True)
        return [any(map(_HUNDREDS.fullmatch, cells)) for cells in columns]

    def _sets_thousands_apart(self, mark: str, column: int) -> bool | None:
        """What the mark in 1,234 or 1.234 does, or None if nothing shows it.

        The column's other numbers speak first, then the file's, and then the delimiter: commas between cells go
        with a decimal point, and semicolons with a decimal comma.
        """
        marks = self._column_marks[column]
        if not marks and self.delimiter == "," and mark == ".":
            return False
        if marks := marks or set().union(*self._column_marks):
            return mark not in marks if len(marks) == 1 else None if mark == "," else False
        if mark == ".":
            return self.delimiter == ";" and self._has_hundreds[column]
        return False if self.delimiter == ";" else (self.delimiter == "," or self._has_hundreds[column] or None)


def is_remarks_title(title: str) -> bool:
    return bool(_REMARKS.fullmatch(column_key(title)))


def is_total_title(title: str) -> bool:
    return bool(_TOTAL.fullmatch(title))


def read_table(path: PathLike, *required: Titles, ids: Container[str] = ()) -> Table:
    """Read a CSV file. Callers add the path to errors. See `parse_table`."""
    return parse_table(read_text(path), *required, ids=ids)


def parse_table(text: str, *required: Titles, ids: Container[str] = ()) -> Table:
    """The table whose header is the first row with every required column.

    The header settles the delimiter. These are passed over: titles above it, empty rows, `#` comment lines, words
    beside a row's last number, and a last row of totals, unless its label is one of the `ids`. A row of units
    under the header becomes `Table.units`.
    """
    if (found := _find_header(text, required)) is None:
        titles = (names[0] if isinstance(names, tuple) else names for names in required)
        raise InputError("found no header row with the columns " + ", ".join(map(repr, titles)))
    header_line, delimiter = found
    header, *rows = _rows(text, delimiter, strict=True, first_line=header_line)
    width = max(index for index, title in enumerate(header.cells, 1) if title)
    kept = []
    for row in rows:
        if row.cells[0].startswith("#") and not any(row.cells[1:]):
            continue
        if any(row.cells[width:]) and not _has_remark_beside(row, header.cells[:width]):
            raise InputError(
                f"line {row.line} has more values than the header's {width} columns; "
                f"quote any value that holds {delimiter!r}"
            )
        kept.append(Row(row.line, row.cells[:width] + ("",) * (width - len(row.cells))))
    if len(kept) > 1 and _is_total(kept[-1], header.cells, ids):
        kept.pop()
    units = stated_units(kept[0].cells, [row.cells for row in kept[1:]], ids) if kept else None
    table = Table(header.cells[:width], tuple(kept[1:] if units else kept), delimiter, units or ())
    return table.taking_units(lambda column, unit: _if_in_seconds(table.header[column], unit))


def _if_in_seconds(title: str, unit: str) -> str | None:
    return title if _TIMES.fullmatch(column_key(title)) and _SECONDS.fullmatch(unit) else None


def has_header(text: str, *required: Titles) -> bool:
    """Whether `parse_table` would find these columns."""
    return _find_header(text, required) is not None


def _find_header(text: str, required: Sequence[Titles]) -> tuple[int, str] | None:
    """The header's line and the delimiter."""
    wanted = [(names,) if isinstance(names, str) else names for names in required]
    found = []
    for delimiter in _DELIMITERS:
        for row in islice(_rows(text, delimiter, strict=False), _HEADER_SEARCH_ROWS):
            keys = set(map(column_key, row.cells))
            if all(any(map(_test_for(names), keys)) for names in wanted):
                found.append((len(keys - {""}) == 1, row.line, -len(row.cells), delimiter))
    if not found:
        return None
    _, line, _, delimiter = min(found)  # a title of one word loses to a real header
    return line, delimiter


def _test_for(titles: tuple[str, ...] | re.Pattern[str]) -> Callable[[str], object]:
    return titles.__contains__ if isinstance(titles, tuple) else titles.fullmatch


def _has_remark_beside(row: Row, header: Sequence[str]) -> bool:
    """Words beyond the last column are a remark only where a delimiter in a name cannot have pushed them there."""
    ends_well = plain_number(row.cells[len(header) - 1]) or is_remarks_title(header[-1])
    return bool(ends_well) and not any(map(plain_number, row.cells[len(header) :]))


def _is_total(row: Row, header: Sequence[str], ids: Container[str]) -> bool:
    cells = [cell for cell, title in zip(row.cells, header, strict=False) if cell and not is_remarks_title(title)]
    return bool(cells) and is_total_title(cells[0]) and cells[0] not in ids and all(map(plain_number, cells[1:]))


def _rows(text: str, delimiter: str, *, strict: bool, first_line: int = 1) -> Iterable[Row]:
    lines = islice((match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text)), first_line - 1, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if any(trimmed := tuple(_unguard(cell.strip()) for cell in cells)):
                yield Row(line, trimmed)
            line = first_line + reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(f"line {line} is not valid CSV: {error}") from None


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _guard(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula; reading removes it."""
    if isinstance(value, str):
        return "'" + value if _FORMULA.match(value) and not PLAIN.fullmatch(value) else value
    return "" if isinstance(value, float) and math.isnan(value) else value


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """CSV with floats in full precision, and with None and NaN as empty cells."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_guard, header))
    writer.writerows(map(_guard, row) for row in rows)
    return buffer.getvalue()
