"""Lenient input to strict frozen dataclasses, driven by their annotations.

The same checks serve objects built in code, case files, study files and solver options. A schema library
would take a large part of the command line's start-up time.
"""

import dataclasses
import math
import numbers
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files.errors import InputError, located, shown, unknown

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Points = NDArray[np.complex128]  # x + iy
Converter = Callable[[Any], Any]
T = TypeVar("T")


def to_id(value: Any) -> str:
    """An id is text; a number stands for its digits."""
    if isinstance(value, str):
        if text := unicodedata.normalize("NFC", value.strip()):
            return text
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        return str(value).removesuffix(".0")
    raise InputError(f"expected an id (text or a number), not {shown(value)}")


def _to_text(value: Any) -> str:
    return str(value) if isinstance(value, str) else to_id(value)


def _to_float(value: Any) -> float:
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"expected a finite number, not {shown(value)}")


def _to_int(value: Any) -> int:
    if not (number := _to_float(value)).is_integer():
        raise InputError(f"expected a whole number, not {shown(value)}")
    return int(value) if isinstance(value, int) else int(number)


def _to_bool(value: Any) -> bool:
    if (word := str(value).strip().lower()) not in ("true", "false"):
        raise InputError(f"expected true or false, not {shown(value)}")
    return word == "true"


def within(low: float, high: float = math.inf, *, above: bool = False, whole: bool = False) -> Converter:
    """A converter, for `Annotated`, to a number in [low, high]; with `above`, in (low, high]."""
    rule = f"{'above' if above else 'at least'} {low:g}" + (f" and at most {high:g}" if high < math.inf else "")

    def convert(value: Any) -> float:
        number = _to_int(value) if whole else _to_float(value)
        if not low <= number <= high or (above and number == low):
            raise InputError(f"must be {rule}, not {shown(value)}")
        return number

    return convert


Id = Annotated[str, to_id]
Positive = Annotated[float, within(0, above=True)]
NonNegative = Annotated[float, within(0)]
Fraction = Annotated[float, within(0, 1)]
Count = Annotated[int, within(1, whole=True)]
Natural = Annotated[int, within(0, whole=True)]
SmoothingWidth = Annotated[float, within(0, 0.5)]  # the η of the model; 0 is exact


def _is_list(value: Any) -> bool:
    if (kind := type(value)) in (float, list, str, int, tuple):  # asking an abstract class is slow
        return kind in (list, tuple)
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def as_table(value: Any) -> Mapping[Any, Any]:
    if not isinstance(value, (dict, Mapping)):
        raise InputError(f"expected a table of keys and values, not {shown(value)}")
    return value


def _choice(choices: tuple[str, ...]) -> Converter:
    def convert(value: Any) -> str:
        if (word := str(value).strip().lower()) not in choices:
            raise unknown("value", str(value), choices)
        return word

    return convert


def _either(members: tuple[Any, ...]) -> Converter:
    """A union holds None, one list type, one other type, or several of these."""
    lists = [converter(member) for member in members if get_origin(member) is tuple]
    others = [converter(member) for member in members if get_origin(member) is not tuple and member is not NoneType]

    for_lists, for_others, optional = (lists + others)[0], (others + lists)[0], NoneType in members

    def convert(value: Any) -> Any:
        if value is None and optional:
            return None
        return for_lists(value) if lists and _is_list(value) else for_others(value)

    return convert


def _sequence(members: tuple[Any, ...]) -> Converter:
    item = converter(members[0])

    def convert(value: Any) -> tuple[Any, ...]:
        if not _is_list(value):
            raise InputError(f"expected a list, not {shown(value)}")
        items: list[Any] = []
        try:
            for entry in value:
                items.append(item(entry))
        except InputError as error:
            raise InputError(f"item {len(items) + 1}: {error}") from None
        if members[-1] is not Ellipsis and len(items) != len(members):
            raise InputError(f"expected {len(members)} values, not {len(items)}")
        return tuple(items)

    return convert


def _mapping(key_type: Any, value_type: Any) -> Converter:
    to_key, to_value = converter(key_type), converter(value_type)

    def convert(value: Any) -> dict[Any, Any]:
        table = {}
        for key, entry in as_table(value).items():
            name = to_key(key)
            try:
                table[name] = to_value(entry)
            except InputError as error:
                raise InputError(f"{shown(key)}: {error}") from None
        if len(table) != len(value):
            raise InputError("a key is given twice")
        return table

    return convert


@cache
def converter(annotation: Any) -> Converter:
    """The function that turns a lenient value into one of this type, or raises InputError."""
    origin, members = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return members[1]  # type: ignore[no-any-return]
    if origin is Literal:
        return _choice(members)
    if isinstance(annotation, type) and issubclass(annotation, StrEnum):
        return lambda value: annotation(_choice(tuple(member.value for member in annotation))(value))
    if origin in (Union, UnionType):
        return _either(members)
    if origin is tuple:
        return _sequence(members)
    if origin in (Mapping, dict):
        return _mapping(*members)
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        return lambda value: value if isinstance(value, annotation) else from_table(annotation, value)
    plain: dict[Any, Converter] = {str: _to_text, float: _to_float, int: _to_int, bool: _to_bool}
    return plain.get(annotation, lambda value: value)


def checked(name: str, annotation: Any, value: Any) -> Any:
    """An argument converted to a type, with its name in any error."""
    with located(name):
        return converter(annotation)(value)


def _per_class(function: Callable[[type], T]) -> Callable[[type], T]:
    return cache(function)


@_per_class
def file_keys(cls: type) -> dict[str, dataclasses.Field[Any]]:
    """The fields of a dataclass by their key in files: `metadata["key"]`, else the field's name."""
    return {field.metadata.get("key", field.name): field for field in dataclasses.fields(cls) if field.init}


@_per_class
def _converters(cls: type) -> list[tuple[str, str, Converter]]:
    hints = get_type_hints(cls, include_extras=True)
    return [(key, field.name, converter(hints[field.name])) for key, field in file_keys(cls).items()]


class Checked:
    """Base of a frozen dataclass whose fields are converted and checked against their annotations."""

    def __post_init__(self) -> None:
        for key, name, convert in _converters(type(self)):
            try:
                object.__setattr__(self, name, convert(getattr(self, name)))
            except InputError as error:
                raise InputError(f"{key}: {error}") from None


def match_keys(table: Any, known: Iterable[str], kind: str = "key") -> dict[str, Any]:
    """The table under the `known` keys, whatever their letter case and with `-` for `_`."""
    keys = {key.lower(): key for key in known}
    matched = {}
    for given, value in as_table(table).items():
        key = keys.get(given) or keys.get(str(given).strip().lower().replace("-", "_"))
        if key is None:
            raise unknown(kind, str(given), keys.values())
        if key in matched:
            raise InputError(f"the {kind} {key!r} is given twice")
        matched[key] = value
    return matched


def from_table(cls: type[T], table: Any, kind: str = "key") -> T:
    """A dataclass from a table of file keys."""
    fields = file_keys(cls)
    values = match_keys(table, fields, kind)
    for key, field in fields.items():
        if key not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"the {kind} {key!r} is missing")
    return cls(**{fields[key].name: value for key, value in values.items()})


def to_table(instance: Any) -> dict[str, Any]:
    """The inverse of `from_table` for one level, without the fields that are unset or empty."""
    values = {key: getattr(instance, field.name) for key, field in file_keys(type(instance)).items()}
    return {key: value for key, value in values.items() if value not in (None, "", (), {})}


def check_format(found: Any, newest: int) -> None:
    """Refuse a stored file whose format number this release does not know."""
    if checked("format", Count, found) > newest:
        raise InputError(
            f"format {found} was written by a newer tron-nlp; this one reads up to format {newest}. "
            "Upgrade tron-nlp to open it"
        )
