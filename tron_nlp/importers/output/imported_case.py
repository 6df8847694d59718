"""The case file of an import. Its first line is a digest of the rest, which tells whether anyone has edited it."""

import hashlib
import os
from pathlib import Path

from tron_nlp.files.errors import InputError
from tron_nlp.files.storage import check_folder, write_file
from tron_nlp.importers.pipeline import Imported
from tron_nlp.problem.case_file import case_text

_MARK = b"# Imported by tron-nlp. Once edited, this file is safe from later imports. Digest: "


def _marked(body: bytes) -> bytes:
    return _MARK + hashlib.sha256(body).hexdigest()[:16].encode() + b"\n" + body


def check_target(path: Path, force: bool) -> None:
    """Refuse a place that cannot be written, or a file other than an unedited import."""
    check_folder(path.parent, [])
    if not os.path.lexists(path):
        return
    if not os.path.isfile(path):
        raise InputError(f"{path}: this is not a file; give --out the name of a case file, such as town.toml")
    if force:
        return
    try:
        with path.open("rb") as file:
            content = start + file.read() if (start := file.read(len(_MARK))) == _MARK else b""
    except OSError:
        content = b""
    if content != _marked(content.partition(b"\n")[2]):
        cause = "was changed after its import" if content else "was not written by an import"
        raise InputError(f"{path}: this file {cause}; choose another --out, or replace it with --force")


def save_import(imported: Imported, path: Path, force: bool) -> None:
    """Write the case, with the notes as comments above it."""
    check_target(path, force)
    comments = "".join(f"# {note}\n" for note in imported.notes)
    write_file(path, _marked(f"{comments}\n{case_text(imported.problem)}".encode(errors="replace")))
