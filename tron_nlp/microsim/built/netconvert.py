"""SUMO's program netconvert. It comes in another package than libsumo, and so may be of another version."""

import importlib.util
import logging
import os
import re
import shutil
import subprocess
from pathlib import Path

from tron_nlp.microsim.child import MISSING, SILENCE_SECONDS, SumoError
from tron_nlp.protocol.provenance import package_version

_OPTIONS = ("--no-internal-links", "--no-warnings", "--xml-validation=never", "--precision=3")


def netconvert(*arguments: str) -> str:
    """What it prints."""
    package = importlib.util.find_spec("sumo")
    folders = [str(Path(place, "bin")) for place in (package and package.submodule_search_locations) or ()]
    if not (program := shutil.which("netconvert", path=os.pathsep.join([*folders, *os.get_exec_path()]))):
        raise SumoError(MISSING)
    try:
        run = subprocess.run([program, *_OPTIONS, *arguments], capture_output=True, timeout=SILENCE_SECONDS)
    except subprocess.TimeoutExpired:
        raise SumoError(f"netconvert did not end within {SILENCE_SECONDS:g} s, and was stopped") from None
    except OSError as error:
        raise SumoError(f"netconvert cannot be run: {error.strerror or error}") from None
    if run.returncode:
        words = " ".join(run.stderr.decode(errors="replace").split())[:600]
        raise SumoError(f"netconvert failed: {words or f'it ended with status {run.returncode}'}")
    return run.stdout.decode(errors="replace")


def checked_version() -> str:
    """netconvert's version, with a warning if it is not libsumo's."""
    found = re.search(r"(\d+)[._](\d+)[._](\d+)", netconvert("--version"))
    version, library = ".".join(found.groups()) if found else "unknown", package_version("libsumo")
    if version.split(".")[:2] != library.split(".")[:2]:
        logging.getLogger("tron_nlp").warning(
            "tron-nlp: netconvert is version %s and libsumo %s, so the network may not be built as this SUMO expects. "
            "To match them: pip install eclipse-sumo==%s",
            *(version, library, library),
        )
    return version
