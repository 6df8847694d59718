"""The little that must be known of a scenario's files before SUMO reads them. SUMO itself reports their faults."""

import gzip
import hashlib
import html
import math
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from io import BufferedIOBase
from pathlib import Path
from xml.etree.ElementTree import ParseError

from defusedxml.ElementTree import iterparse

from tron_nlp.files.errors import InputError
from tron_nlp.microsim.options import to_seconds

_NAMES_A_FILE = re.compile(
    rb"""<(?:include|rerouter|variableSpeedSign|calibrator)\b[^<>]*?\s(?:href|file)\s*=\s*(["'])([^<>]*?)\1"""
)
_UNREADABLE = OSError, EOFError, zlib.error, ParseError, ValueError, LookupError
_CHUNK = 2**22  # bytes
_LONGEST_TAG = 2**16  # bytes


def with_included(files: Iterable[Path]) -> list[Path]:
    """These files, and those that they name in turn."""
    found = list(dict.fromkeys(files))
    for file in found:
        for name in _named_files(file):
            with suppress(OSError, ValueError):
                if (other := (file.parent / name).resolve()).is_file() and other not in found:
                    found.append(other)
    return found


def digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def root_attributes(file: Path) -> Mapping[str, str]:
    return next((attributes for _, attributes in _elements(file)), {})


def first_departure(file: Path, begin: float) -> float:
    """When its first vehicle from `begin` on sets out; infinite if none does. SUMO wants them in order of time."""
    interval: Mapping[str, str] = {}
    for tag, attributes in _elements(file):
        if tag == "interval":
            interval = attributes
        elif tag == "flow" and _time({**interval, **attributes}, "end", math.inf) > begin:
            return max(_time({**interval, **attributes}, "begin", begin), begin)
        elif tag in ("vehicle", "trip") and (depart := _time(attributes, "depart", begin)) >= begin:
            return depart
    return math.inf


def closed_edges(file: Path) -> Iterator[str]:
    """Those that a rerouter closes at some time, or of which it closes a lane."""
    if not any(b"<closing" in chunk for chunk in _chunks(file)):
        return
    for tag, attributes in _elements(file):
        if tag == "closingReroute":
            yield attributes.get("id", "")
        elif tag == "closingLaneReroute":
            yield attributes.get("id", "").rpartition("_")[0]


def _time(attributes: Mapping[str, str], name: str, default: float) -> float:
    """A word such as "begin" or "triggered" may stand for a time."""
    try:
        return to_seconds(attributes.get(name, ""))
    except InputError:
        return default


def _opened(file: Path) -> BufferedIOBase:
    with file.open("rb") as stream:
        is_packed = stream.read(2) == b"\x1f\x8b"
    return gzip.open(file) if is_packed else file.open("rb")


def _chunks(file: Path) -> Iterator[bytes]:
    """They overlap, so that each tag is whole in one. Without its zeros, UTF-16 reads as ASCII."""
    with suppress(*_UNREADABLE), _opened(file) as stream:
        last = b""
        while chunk := stream.read(_CHUNK):
            yield (last := last[-_LONGEST_TAG:] + chunk.replace(b"\0", b""))


def _named_files(file: Path) -> Iterator[str]:
    for chunk in _chunks(file):
        for _, name in _NAMES_A_FILE.findall(chunk):
            yield html.unescape(name.decode(errors="replace"))


def _elements(file: Path) -> Iterator[tuple[str, Mapping[str, str]]]:
    with suppress(*_UNREADABLE), _opened(file) as stream:
        for event, element in iterparse(stream, events=("start", "end")):
            if event == "start":
                yield element.tag.rpartition("}")[2], dict(element.attrib)
            else:
                element.clear()
