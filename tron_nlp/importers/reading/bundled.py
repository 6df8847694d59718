"""The invented towns that come with the package, to try an import on."""

import os
from pathlib import Path
from typing import Any

CREDIT = "An invented town"


def bundled_map(source: Any) -> Path | None:
    """The map of this bare name, unless a file has that name. Maps lie inside a wheel, and in a checkout's manual."""
    if not isinstance(source, str | os.PathLike) or os.path.lexists(source):
        return None
    package = Path(__file__).parents[2]
    folder = package / "maps" if (package / "maps").is_dir() else package.parent / "docs" / "examples"
    return next((path for path in folder.glob("*.osm") if path.stem == str(os.fspath(source)).lower()), None)
