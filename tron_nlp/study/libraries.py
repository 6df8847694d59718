"""Which libraries a solver has imported, and which version of each is installed. Nothing is imported to find out."""

import hashlib
import importlib.util
import re
import sys
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import PathFinder, all_suffixes
from pathlib import Path

_IN_THE_KEY = ("tron_nlp", "casadi", "numpy", "scipy")


def loaded_libraries() -> set[str]:
    """The top-level modules of this process, without those of Python itself and those that a run's key covers."""
    return {name.partition(".")[0] for name in list(sys.modules)} - {*sys.stdlib_module_names, *_IN_THE_KEY}


def library_versions(modules: Collection[str], root: str) -> dict[str, str]:
    """Of those that are found on Python's path or in `root`."""
    return {module: version for module in sorted(modules) if (version := _version(module, root))}


def are_current(versions: Mapping[str, str], root: str) -> bool:
    """A library that is not found here may be on a cluster's workers, and passes."""
    return library_versions(versions, root).items() <= versions.items()


def _version(module: str, root: str) -> str:
    """That of the distribution which installed the module. One that none did is known by a digest of its files."""
    spec = None
    if module.isidentifier() and not module.startswith("_"):
        spec = PathFinder.find_spec(module, [*sys.path, root])
        with suppress(ValueError, ImportError):
            spec = spec or importlib.util.find_spec(module)  # an editable install has a finder of its own
    if spec is None or not (places := [*(spec.submodule_search_locations or ())] or [spec.origin] * spec.has_location):
        return ""
    place = Path(places[0] or "")
    with suppress(OSError):
        records = _records(place.parent, place.parent.stat().st_mtime_ns).get(module)
        return ", ".join(_named_version(record, module) for record in records) if records else _source_version(place)
    return ""


@lru_cache(maxsize=32)
def _records(folder: Path, modified: int) -> dict[str, list[Path]]:
    """By module, the distributions in a folder that provide it. Installing one changes the folder's time."""
    found: dict[str, list[Path]] = {}
    for record in sorted(folder.glob("*.dist-info")):
        listed = _text(record / "RECORD") + _text(record / "top_level.txt")
        for module in {record.name.partition("-")[0], *re.findall(r"^\w+", listed, re.MULTILINE)}:
            found.setdefault(module, []).append(record)
    return found


def _named_version(record: Path, module: str) -> str:
    name, _, version = record.stem.partition("-")
    stated = re.search(r"^Version: *(\S+)", _text(record / "METADATA"), re.MULTILINE)
    return f"{name} " * (name != module) + (stated[1] if stated else version)


def _source_version(place: Path) -> str:
    files = sorted(place.rglob("*")) if place.is_dir() else [place]
    digest = hashlib.sha256()
    for file in files:
        if file.name.endswith(tuple(all_suffixes())) and file.suffix != ".pyc" and file.is_file():
            digest.update(file.read_bytes())
    top = _text(place / "__init__.py" if place.is_dir() else place)
    stated = re.search(r"""^__version__ *= *["']([\w.+-]+)["']""", top, re.MULTILINE)
    return f"{stated[1] + ', ' if stated else ''}source {digest.hexdigest()[:12]}"


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""
