"""The files that lie beside a network."""

from pathlib import Path

from tron_nlp.problem.errors import InputError


def plain_name(path: Path) -> str:
    """The file's name in lower case, without the ending of its compression."""
    return (path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.name).lower()


def files_in(folder: Path) -> dict[str, Path]:
    """A folder's files by their plain names. Of a file and its compressed copy, the file counts."""
    try:
        return {plain_name(path): path for path in sorted(folder.iterdir(), reverse=True) if path.is_file()}
    except OSError as error:
        raise InputError(f"its folder cannot be read: {error.strerror or error}") from None
