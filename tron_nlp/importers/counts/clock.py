"""When a row was counted. A date only tells one day from another, so its spelling is of no matter."""

import re
from datetime import date
from typing import NamedTuple

from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.table import Row, Table, column_key
from tron_nlp.importers.formats.tables import amount, cell
from tron_nlp.importers.graph.streets import HOUR

DAY = 24 * HOUR

_START = (
    *(
        "start_time",
        "time_start",
        "starttime",
        "from_time",
        "time_from",
        "begin_time",
        "interval_start",
        "period_start",
    ),
    *("time", "time_of_day", "start", "begin", "timestamp", "datetime", "date_time", "time_bin", "time_period"),
    *("time_interval", "interval", "period", "hour", "from", "start_date", "date", "count_date"),
)
_END = (
    *("end_time", "time_end", "endtime", "to_time", "time_to", "interval_end", "period_end", "period_ending"),
    *("time_ending", "hour_ending", "end", "until", "to", "end_date"),
)
_HOURS = ("hour", "hh", "hr", "hour_of_day", "start_hour", "hour_beginning", "hour_ending")
_DATES = ("date", "count_date", "start_date", "day", "weekday", "day_of_week", "month", "year", "yr", "m", "d")
_LENGTH = re.compile(r"(?:(?:duration|interval|period|bin)(?:_length)?_?)?\(?(?:in_)?(?P<unit>[a-z]*)\)?")
_UNITS = dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0) | dict.fromkeys(("min", "mins", "minutes"), 60.0)
_UNITS |= dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), HOUR) | {"minute": 60.0}
_HALF = r"\s*(?P<half>[ap])\.?m\b\.?"
_WITH_COLON = re.compile(rf"(?<![\d:+])(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,]\d+)?)?(?:{_HALF})?", re.I)
_ALONE = re.compile(rf"(?P<h>\d\d?)(?:[.h](?P<m>\d\d)|h|(?=\s*[ap]))(?P<s>)(?:{_HALF})?(?: uhr)?", re.I)
_ZONE = re.compile(r"(?:(?<=:\d\d:\d\d)|(?<=\.\d{3})) ?[+-]\d\d:?\d\d$")
_FOUR_DIGITS = re.compile(r'=?"?(\d{0,2}?)(\d?\d)"?')
_SERIAL = re.compile(r"(0|[2-6]\d{4})[.,](\d{3,}|[1-9]\d?(?<=5))")  # a spreadsheet's days
_BETWEEN = re.compile(r"\s*(?:[-–—]|\bto\b)\s*", re.I)
_LONGEST_NIGHT = 12 * HOUR


class Span(NamedTuple):
    """In seconds from midnight."""

    start: float
    end: float


class Moment(NamedTuple):
    day: str
    seconds: float


class When(NamedTuple):
    """As much as a row says."""

    day: tuple[str, ...] = ()
    start: float | None = None
    end: float | None = None
    length: float | None = None


def written(span: Span) -> str:
    return " to ".join(f"{int(time // HOUR):02d}:{int(time % HOUR // 60):02d}" for time in span)


def moment_in(text: str) -> Moment | None:
    """As 8:15, 08.15, 8h15 or 8:15 PM, alone or beside a date."""
    text = _ZONE.sub("", text.strip()[:80])
    if serial := _SERIAL.fullmatch(text):
        return Moment(serial[1], 60.0 * round(float(f"0.{serial[2]}") * DAY / 60))
    if not (found := _WITH_COLON.search(text) or _ALONE.fullmatch(text)):
        return None
    hours, minutes, seconds = (int(found[part] or 0) for part in "hms")
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].lower() == "p")
    if hours > 24 or minutes > 59:
        return None
    return Moment((text[: found.start()] + text[found.end() :]).strip(" ,TZ"), HOUR * hours + 60 * minutes + seconds)


def span_in(text: str) -> Span | None:
    """As 08:00-08:15 or 7-8 AM, where the first time takes the half of the day that puts it before the second."""
    *before, last = _BETWEEN.split(_ZONE.sub("", text.strip()[:80]))
    if not before or not (end := moment_in(last)) or end.day:
        return None
    if not (start := moment_in(before[-1] + ":00" * before[-1].isdecimal())):
        return None
    length = (end.seconds - start.seconds) % DAY
    if re.search(_HALF, last, re.I) and not re.search(_HALF, before[-1], re.I):
        length = length % (DAY / 2) or DAY / 2
        return Span(begin := (end.seconds - length) % DAY, begin + _whole(length))
    return Span(start.seconds, start.seconds + _whole(length or DAY))


def _whole(length: float) -> float:
    """From 08:00 to 08:14, or to 08:14:59, is a quarter of an hour."""
    return length + (-length % 300 if length > 300 and -length % 300 in (1, 60) else 0)


def window_in(text: str) -> Span:
    """What a user asks for: a stretch of the day, or the hour from a time on."""
    if span := span_in(text):
        return span
    if (moment := moment_in(text + ":00" * text.strip().isdecimal())) and not moment.day:
        return Span(moment.seconds, moment.seconds + HOUR)
    raise InputError(f"expected a time of day as 8:00, or a stretch as 7:30-9:00, not {shown(text)}")


class Clock:
    """Finds a table's columns of times. `taken` are those that turned out to hold them."""

    def __init__(self, table: Table) -> None:
        self._table, self._keys = table, [column_key(title) for title in table.header]
        self._start, self._end = self._of_times(_START), self._of_times(_END)
        self._hour = next((n for n in self._columns(_HOURS) if self._sample(n).isdecimal()), None)
        self._minute = None if self._hour is None else table.column("minute", "mm", "min")
        self.taken = {self._start, self._end, self._hour, self._minute} - {None}
        self._dates = self._columns(_DATES)
        self._length = next((n for n in range(len(self._keys)) if n not in self.taken and self._unit(n)), None)
        unread = set(self._columns([title for title in (*_START, *_END, "duration") if title not in ("from", "to")]))
        self.unread = sorted(n for n in unread - {*self.taken, self._length, *self._dates} if self._sample(n))

    def _columns(self, titles: tuple[str, ...] | list[str]) -> list[int]:
        return [self._keys.index(title) for title in titles if title in self._keys]

    def _sample(self, column: int) -> str:
        return next((text for row in self._table.rows if (text := cell(row, column))), "")

    def _of_times(self, titles: tuple[str, ...]) -> int | None:
        """A column of dates may give each the time 00:00."""
        for column in self._columns(titles):
            if span_in(text := self._sample(column)) or self._moment(text, column):
                moments = (moment_in(row.cells[column]) for row in self._table.rows)
                if "date" not in self._keys[column].split("_")[-1:] or any(one and one.seconds for one in moments):
                    return column
        return None

    def _moment(self, text: str, column: int) -> Moment | None:
        """Digits alone are a time of day, as 0815, only under a title that says so or with a leading zero."""
        if not (digits := _FOUR_DIGITS.fullmatch(text)) or self._keys[column] in _HOURS:
            return moment_in(text)
        is_clock = self._keys[column] == "time" or any(
            re.fullmatch(r"0\d{3}", one) for one in self._table.rows[0].cells
        )
        if not is_clock or (not digits[1] and self._sample(column).strip("0") and len(self._sample(column)) < 3):
            return None
        return moment_in(f"{digits[1] or 0}:{digits[2]:0>2}")

    def _unit(self, column: int, text: str = "") -> float | None:
        """Of a column that gives the length of each count, by its title or else by its cell."""
        if (
            not (key := self._keys[column])
            or not (found := _LENGTH.fullmatch(key))
            or key in ("s", "h", "min", *_HOURS)
        ):
            return None
        own = re.sub(r"[\d.,\s-]", "", (text or self._sample(column)).lower())
        return _UNITS.get(found["unit"] or own) if (text or self._sample(column))[:1].isdecimal() else None

    def when(self, row: Row) -> When:
        day = tuple(moment.day if (moment := moment_in(row.cells[n])) else row.cells[n] for n in self._dates)
        start, end = (self._read(row, column) for column in (self._start, self._end))
        if self._start is not None and (span := span_in(row.cells[self._start])):
            return When((*day, re.split(r"\d\d?:", row.cells[self._start])[0]), *span)
        if start and end:
            return When((*day, start.day), start.seconds, start.seconds + _between(start, end, row))
        length = self._length_of(row)
        if self._hour is not None and not start and not end:
            seconds = HOUR * amount(self._table, row, self._hour)
            if self._minute is not None:
                return When(day, seconds + 60 * amount(self._table, row, self._minute), length=length)
            seconds -= HOUR * (self._keys[self._hour] == "hour_ending")
            return When(day, seconds, length=length or HOUR)
        day += tuple(moment.day for moment in (start, end) if moment)
        return When(day, start.seconds if start else None, end.seconds if end else None, length)

    def _read(self, row: Row, column: int | None) -> Moment | None:
        if column is None or span_in(text := row.cells[column]):
            return None
        if not (moment := self._moment(text, column)):
            title = shown(self._table.header[column])
            raise InputError(f"line {row.line}, column {title}: expected a time of day, as 08:15, not {shown(text)}")
        return moment

    def _length_of(self, row: Row) -> float | None:
        if self._length is None:
            return None
        number = re.match(r"\d{1,6}([.,]\d+)?", text := row.cells[self._length])
        if not (number and (unit := self._unit(self._length, text)) and (size := float(number[0].replace(",", ".")))):
            raise InputError(f"line {row.line}: expected the length of the count, as 15 min, not {shown(text)}")
        return size * unit


def _between(start: Moment, end: Moment, row: Row) -> float:
    """Over more than a night, only dates that cannot be misread will do."""
    length = end.seconds - start.seconds
    if start.day != end.day and start.day and end.day:
        try:
            length += DAY * (date.fromisoformat(end.day) - date.fromisoformat(start.day)).days
        except ValueError:
            if not 0 < length + DAY <= _LONGEST_NIGHT:
                raise InputError(f"line {row.line}: the count lasts for days; write its dates as 2024-03-05") from None
    if length <= 0 < length + DAY <= _LONGEST_NIGHT:
        length += DAY
    if length <= 0:
        raise InputError(f"line {row.line}: the count does not end after it starts")
    return _whole(length)
