"""Logs in the user's cache, each under a key made from all that decides it. A cache that fails only costs time."""

import hashlib
import pickle
import zlib
from contextlib import suppress
from pathlib import Path

from tron_nlp.files.errors import InputError
from tron_nlp.files.storage import write_file
from tron_nlp.microsim.child import require_sumo
from tron_nlp.microsim.inputs import digest
from tron_nlp.microsim.log import Log
from tron_nlp.microsim.options import INPUTS, OURS
from tron_nlp.microsim.scenario import Scenario
from tron_nlp.protocol.provenance import package_version
from tron_nlp.sweep.cache import cache_root

_MOST_BYTES = 2**29  # of all logs; those that were used longest ago make room
_SOURCES = "following", "inputs", "log", "recorder", "recording", "running"


def log_key(scenario: Scenario, since: float, at: float) -> str:
    """Files count by their content, so a scenario may move."""
    require_sumo()
    code = [digest(Path(__file__).with_name(f"{name}.py")) for name in _SOURCES]
    try:
        files = {name: list(map(digest, scenario.files(name))) for name in INPUTS}
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
    options = [(name, value) for name, value in scenario.options if name not in INPUTS]
    facts = code, package_version("libsumo"), files, options, OURS, scenario.patience, float(since), float(at)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


def kept_log(key: str, seed: int) -> Log | None:
    try:
        log: Log = pickle.loads(zlib.decompress(_path(key, seed).read_bytes()))  # zlib checks its sum
    except (OSError, zlib.error):
        return None
    with suppress(OSError):
        _path(key, seed).touch()
    return log


def keep_log(key: str, log: Log) -> None:
    path = _path(key, log.seed)
    with suppress(OSError, InputError):
        write_file(path, zlib.compress(pickle.dumps(log), 1))
        room = _MOST_BYTES
        for other in sorted(path.parent.glob("*.log"), key=lambda one: -one.stat().st_mtime):
            if (room := room - other.stat().st_size) < 0 and other != path:
                other.unlink()


def _path(key: str, seed: int) -> Path:
    return cache_root() / "recordings" / f"{key}-{seed}.log"
