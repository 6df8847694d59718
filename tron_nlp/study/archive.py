"""The files of a stored study. Those of its cases and runs lie in its folder, or packed in one archive there."""

import io
import lzma
import tarfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, located
from tron_nlp.files.storage import stored_path
from tron_nlp.files.text import decode, read_bytes, read_text

ARCHIVE = "runs.tar.xz"
T = TypeVar("T")


@dataclass(frozen=True)
class StudyFiles:
    """Names are relative to the folder. A file on disk comes before one in the archive."""

    folder: Path

    def has(self, name: str) -> bool:
        return self._path(name).exists() or name in self._packed

    def read(self, name: str, parse: Callable[[str], T]) -> T:
        if (path := self._path(name)).exists() or name not in self._packed:
            with located(path):
                return parse(read_text(path))
        with located(f"{self.folder / ARCHIVE}: {name}"):
            return parse(decode(self._packed[name]))

    def _path(self, name: str) -> Path:
        within = Path(name).parts[:2] if name.startswith("runs/") else ()  # a run's folder is saved by itself
        return stored_path(self.folder.joinpath(*within), "/".join(Path(name).parts[len(within) :]))

    @cached_property
    def _packed(self) -> dict[str, bytes]:
        if not (path := stored_path(self.folder, ARCHIVE)).exists():
            return {}
        with located(path):
            content = read_bytes(path)
            try:
                with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
                    files = (member for member in archive if member.isfile() and not member.issparse())
                    return {file.name: content[file.offset_data : file.offset_data + file.size] for file in files}
            except (tarfile.TarError, ValueError) as error:
                raise InputError(f"this is no whole tar archive: {error}") from None


def packed(texts: Mapping[str, str], *, tightly: bool) -> bytes:
    """The same bytes for the same texts. Files of one kind lie together, which compresses best."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name in sorted(texts, key=lambda name: Path(name).name):
            member, content = tarfile.TarInfo(name), texts[name].encode(errors="replace")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    limits.DECOMPRESSED_BYTES.check(buffer.tell())
    return lzma.compress(buffer.getbuffer(), preset=6 if tightly else 1)
