"""The one place where files become bytes, text, TOML and JSON, however they were saved."""

import bz2
import codecs
import gzip
import json
import logging
import lzma
import os
import re
import unicodedata
import zlib
from pathlib import Path
from typing import Any

import tomli

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import as_table, check_format

PathLike = str | os.PathLike[str]

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\x00": lzma.open}
_COMPRESSIONS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western text has neither long runs of accented letters nor the byte pairs of UTF-8.
_NOT_WESTERN = re.compile(rb"[\xa1-\xfe]{4,40}|[\xc3-\xd1][\x80-\xbf]")


def read_bytes(path: PathLike, limit: limits.Limit = limits.FILE_BYTES) -> bytes:
    """The file's content, decompressed if it is gzip, bzip2 or xz. Callers add the path to errors."""
    path = Path(path)
    try:
        if not path.is_file():
            raise InputError("this is not a file" if path.exists() else "no such file")
        limit.check(path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(8)
        opener = next((opener for magic, opener in _COMPRESSIONS.items() if start.startswith(magic)), None)
        if opener is None:
            return path.read_bytes()
        # A first pass only counts, so that a decompression bomb takes no memory.
        size, size_limit = 0, limits.DECOMPRESSED_BYTES if limit is limits.FILE_BYTES else limit
        with opener(path) as file:
            while chunk := file.read(2**22):
                size_limit.check(size := size + len(chunk))
        with opener(path) as file:
            return bytes(file.read())
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def decode(content: bytes) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:200]:
        encodings = ["utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        if "\0" not in text:
            if encoding == "cp1252" and (odd := _NOT_WESTERN.search(content)):
                logging.getLogger("tron_nlp").warning(
                    "tron-nlp: a file is not UTF-8, and as Windows-1252 its line %d holds %r; "
                    "if that is garbled, save the file as UTF-8",
                    *(content.count(b"\n", 0, odd.start()) + 1, odd[0].decode(encoding)),
                )
            return unicodedata.normalize("NFC", text)
    raise InputError("this is not text in a known encoding; save it as UTF-8")


def read_text(path: PathLike, limit: limits.Limit = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, limit))


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomli.loads(text)  # tomllib compiled, which reads a town twice as fast
    except RecursionError:
        raise InputError("not valid TOML: its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None


def read_stored_json(path: PathLike, newest_format: int) -> dict[str, Any]:
    """The keys of a JSON object that tron-nlp wrote, without its format number."""
    return parse_stored_json(read_text(path), newest_format)


def parse_stored_json(text: str, newest_format: int) -> dict[str, Any]:
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    check_format(as_table(stored).get("format"), newest_format)
    return {key: value for key, value in stored.items() if key != "format"}


def read_toml(path: PathLike) -> dict[str, Any]:
    return parse_toml(read_text(path, limits.TOML_BYTES))
