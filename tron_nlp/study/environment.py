"""The code and the machine that a run depends on. Nothing here names a host, a user or a path."""

import hashlib
import os
import platform
import subprocess
from functools import cache
from pathlib import Path

from tron_nlp.protocol.provenance import versions
from tron_nlp.sweep.cache import processor
from tron_nlp.sweep.compiler import find_compiler

_PACKAGE = Path(__file__).parent.parent
_DECIDE_RESULTS = ("problem", "model", "sweep", "protocol", "methods")


@cache
def source_digest() -> str:
    """Identifies the code that decides a result, edits between releases included."""
    digest = hashlib.sha256()
    for part in _DECIDE_RESULTS:
        for path in sorted((_PACKAGE / part).rglob("*")):
            if path.suffix in (".py", ".c", ".h"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def code_versions() -> dict[str, str]:
    return versions() | {"source": source_digest()}


@cache
def machine() -> dict[str, str]:
    compiler = find_compiler()
    return {
        "commit": _commit(),
        "system": f"{platform.system()} {platform.machine()}",
        "processor": f"{processor().get('model name', platform.machine())} ({os.cpu_count()} logical cores)",
        "compiler": _first_line(*compiler, "--version") if compiler else "none",
    }


def _commit() -> str:
    git = "git", "--no-optional-locks", "-C", str(_PACKAGE)
    if not (_PACKAGE.parent / ".git").exists() or not (commit := _first_line(*git, "rev-parse", "--short=12", "HEAD")):
        return "none (not a checkout)"
    return commit + (", with changes" if _first_line(*git, "status", "--porcelain", ".") else "")


def _first_line(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=10)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout.partition("\n")[0].strip()
