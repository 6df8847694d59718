"""SUMO's options: their other names, their values, and those that a scenario is run without."""

import math
import os
import re
from collections.abc import Iterator, Mapping

from tron_nlp.files.errors import InputError, shown

# Every other option that is read or set here has one name alone.
SYNONYMS = {
    **dict.fromkeys(("n", "net"), "net-file"),
    **dict.fromkeys(("r", "routes"), "route-files"),
    **dict.fromkeys(("a", "additional"), "additional-files"),
    **dict.fromkeys(("w", "weights"), "weight-files"),
    **dict.fromkeys(("W", "suppress-warnings"), "no-warnings"),
    "b": "begin",
    "e": "end",
    "srand": "seed",
    "X": "xml-validation",
    "device.fcd-replay.file": "device.fcd-replay.files",
}
INPUTS = (
    "net-file",
    "route-files",
    "additional-files",
    "weight-files",
    "load-state",
    "device.fcd-replay.files",
    "astar.all-distances",
    "astar.landmark-distances",
)
OURS = {
    "time-to-teleport": "-1",  # a vehicle would jump over a barrier, and the ambulance over a queue
    "collision.action": "none",
    "intermodal-collision.action": "none",
    "no-step-log": "true",
    "no-warnings": "true",
    "xml-validation": "never",  # a schema may be fetched
    "xml-validation.net": "never",
    "xml-validation.routes": "never",
}
_LEFT_OUT = {
    "writes a file": r".*(output|dump).*|save-.*|C"
    r"|(netstate|vehroutes|device\.ssm|pedestrian\.jupedsim\.(wkt|py))(\..*)?"
    r"|summary|tripinfo|personinfo|personroutes|person-fcd|device\.toc\.file|write-.*|H|human-readable-time",
    "reports": r"(.*[.-])?log([.-].*)?|l|t|v|verbose|V|version|help|print-options|language",
    "is the window's": r"(gui|osg|window)-.*|game.*|[gmdBDGNQST]|(edge)?data-files|selection-file|alternative-net-file",
    "waits for another program": r"remote-port|num-clients",
    "names another configuration": r"c|configuration(-file)?",
    "starts threads, which a fork would lose": r".*threads",
    "ignores the seed": r"random|abs-rand|seed",
    "moves a vehicle, or keeps one that has arrived": r"time-to-teleport(?!\.ride).*|keep-after-arrival",
    "is for the model without lanes": r"meso.*",
}
_IS_LEFT_OUT = re.compile("|".join(_LEFT_OUT.values()))
_VARIABLE = re.compile(r"\$\{(.+?)\}")


def kept(options: Mapping[str, str]) -> tuple[tuple[str, str], ...]:
    return tuple((name, value) for name, value in options.items() if value and not _IS_LEFT_OUT.fullmatch(name))


def remarks(options: Mapping[str, str]) -> Iterator[str]:
    """Where the traffic is not that of `sumo -c`, or follows a rule that a case cannot hold."""
    if is_on(options.get("mesosim", "")):
        yield (
            "Warning: the scenario asks for the mesoscopic model (mesosim), whose vehicles have no lanes. "
            "It is run with SUMO's microscopic model, so its traffic may differ."
        )
    if options.get("remote-port", "0") != "0":
        yield "Warning: the scenario waits for a program to steer it (remote-port). It is run without that program."
    if options.get("collision.action", "none") not in ("none", "warn") or "collision.stoptime" in options:
        yield "Warning: the scenario says what follows a collision. Here vehicles that collide drive on."
    for name in "max-depart-delay", "max-num-vehicles":
        if not options.get(name, "-1").startswith("-"):
            yield f"The scenario holds trips back by {name}. The case has no such rule, and lets its trips queue."


def filled_in(value: str) -> str:
    """As SUMO reads it: `${NAME}` is a variable of the environment, or nothing, and `~` is the home folder."""
    value = ",".join(os.path.expanduser(part) if part.startswith("~") else part for part in value.split(","))
    return _VARIABLE.sub(lambda found: os.environ.get(found[1], ""), value)


def unset_variables(value: str) -> list[str]:
    return [name for name in _VARIABLE.findall(value) if name not in os.environ]


def is_on(value: str) -> bool:
    return value.lower() in ("1", "yes", "true", "on", "x", "t")


def to_seconds(text: str) -> float:
    """SUMO writes a time as seconds, or as [days:]hours:minutes:seconds."""
    try:
        parts = [float(part) for part in reversed(text.split(":"))]
    except ValueError:
        parts = []
    if len(parts) not in (1, 3, 4) or not all(map(math.isfinite, parts)):
        raise InputError(f"{shown(text)} is not a time; give seconds, or hours:minutes:seconds as in 7:05:00")
    return sum(part * unit for part, unit in zip(parts, (1, 60, 3600, 86400), strict=False))
