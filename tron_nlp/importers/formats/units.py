"""Units of length, time and speed, as people write them."""

import re
import unicodedata
from dataclasses import dataclass

from tron_nlp.files.errors import InputError, shown


@dataclass(frozen=True)
class Unit:
    name: str
    size: float  # in metres and seconds


@dataclass(frozen=True)
class Units:
    """The units of a file's columns, as far as they are known."""

    length: Unit | None = None
    time: Unit | None = None
    speed: Unit | None = None


METRE, KILOMETRE, FOOT, MILE = Unit("m", 1.0), Unit("km", 1000.0), Unit("ft", 0.3048), Unit("mi", 1609.344)
KMH, MPH, KNOT = Unit("km/h", 1 / 3.6), Unit("mph", 0.44704), Unit("knots", 1852 / 3600)
LENGTHS = (METRE, KILOMETRE, FOOT, MILE)
TIMES = (Unit("s", 1.0), Unit("min", 60.0), Unit("h", 3600.0))

_SPELLINGS = {
    "length": dict(zip(("m|met(er|re)s?", "kms?|kilomet(er|re)s?", "ft|foot|feet", "mi|miles?"), LENGTHS, strict=True)),
    "time": dict(zip(("s|sec(ond)?s?", "min(ute)?s?", "h|hrs?|hours?"), TIMES, strict=True)),
    "speed": {"kph|kmh|kmph": KMH, "mph": MPH, "mps": Unit("m/s", 1.0), "knots?": KNOT},
}
_EXAMPLES = {"length": "m, km, ft or mi", "time": "s, min, h or a multiple such as 0.01h", "speed": "km/h, mph or m/s"}


def find_unit(kind: str, text: str) -> Unit | None:
    """The unit of length, time or speed that `text` spells, such as `feet`, `0.01 h` or `ft/min`."""
    text = unicodedata.normalize("NFKC", text).rstrip(". ")
    text = " ".join(text.casefold().replace("_", " ").replace(" per ", "/").split())
    if kind == "speed" and text.count("/") == 1:
        length, time = map(find_unit, ("length", "time"), text.split("/"))
        return Unit(f"{length.name}/{time.name}", length.size / time.size) if length and time else None
    if not (match := re.fullmatch(r"(\d{1,6}(?:[.,]\d{1,9})?)? ?([a-z]+)", text)):
        return None
    factor = float((match[1] or "1").replace(",", "."))
    for spelling, unit in _SPELLINGS[kind].items():
        if factor and re.fullmatch(spelling, match[2]):
            return unit if factor == 1 else Unit(f"{factor:g} {unit.name}", factor * unit.size)
    return None


def to_unit(kind: str, text: str | None) -> Unit | None:
    """The unit that a user gave, if any."""
    if text is None:
        return None
    if unit := find_unit(kind, str(text)):
        return unit
    raise InputError(f"{kind} unit: expected {_EXAMPLES[kind]}, not {shown(text)}")


def ask_for(kind: str, cause: str) -> InputError:
    return InputError(f"{cause}; give the unit with --{kind}-unit ({_EXAMPLES[kind]})")


def customary_speed(length: Unit) -> Unit:
    """The speed unit of the countries that measure roads in this unit."""
    return MPH if length in (FOOT, MILE) else KMH
