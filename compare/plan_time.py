"""From a map to the sheet, beside the release 072be41: python compare/plan_time.py RELEASE NETWORKS prints Markdown.

RELEASE is a checkout of it, and NETWORKS the folder of `routes.py`. The release runs `import` and `solve`, as its
README has them, and this checkout runs `plan`, on the same route. Each is timed in turns, to the end of its figures,
with an empty cache of kernels and again with a full one. Python's own bytecode is cached throughout.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from routes import TOWNS
from tables import machine, table

import tron_nlp as tron

HERE = Path(tron.__file__).parent.parent
ROUTES = {
    "Millbrook": ("High Street & Mill Lane", "High Street & School Lane"),
    "Monaco": ("Rue Grimaldi & Boulevard Albert 1er", "Place du Casino"),
}


def timed(checkout: Path, commands: list[list[object]], cache: Path, bytecode: Path) -> tuple[float, float]:
    """The seconds until the sheet was written, and until the last command ended."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    environment |= {"PYTHONPATH": str(checkout), "PYTHONPYCACHEPREFIX": str(bytecode), "TRON_NLP_CACHE": str(cache)}
    with tempfile.TemporaryDirectory() as folder:
        started = time.time()
        for command in commands:
            arguments = [sys.executable, "-m", "tron_nlp", *map(str, command)]
            subprocess.run(arguments, cwd=folder, env=environment, check=True, capture_output=True)
        return Path(folder, "plan", "sheet.html").stat().st_mtime - started, time.time() - started


def rows(town: str, source: Path | str, options: argparse.Namespace, bytecode: Path) -> list[list[object]]:
    route = [source, "--from", ROUTES[town][0], "--to", ROUTES[town][1], "--crews", 3]
    before = [["import", *route, "--aim", "soonest", "--out", "case.toml"], ["solve", "case.toml", "--out", "plan"]]
    now = [["plan", *route, "--depart", 60, "--preempt", "--out", "plan"]]
    rounds = []
    for _ in range(1 + options.repeats):  # the first only fills the bytecode
        rounds.append([])
        for checkout, commands in (options.release.resolve(), before), (HERE, now):
            with tempfile.TemporaryDirectory() as cache:
                rounds[-1].append([timed(checkout, commands, Path(cache), bytecode) for _ in ("empty", "full")])
    lines = []
    for state, title in enumerate(("empty", "full")):
        (_, old), (sheet, new) = (
            [statistics.median(one[side][state][end] for one in rounds[1:]) for end in (0, 1)] for side in (0, 1)
        )
        lines.append([town, title, *(f"{value:.2f}" for value in (old, new, new / old, sheet, sheet / old))])
    return lines


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path)
    parser.add_argument("networks", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    maps = {"Millbrook": "millbrook", "Monaco": options.networks.resolve() / TOWNS["Monaco"]}
    with tempfile.TemporaryDirectory() as bytecode:
        lines = [line for town, source in maps.items() for line in rows(town, source, options, Path(bytecode))]
    print(f"Seconds, as the median of {options.repeats}.", machine(), end="\n\n")
    print(table(["Map", "Cache", "072be41", "`plan`", "Ratio", "`plan`, to the sheet", "Ratio"], lines))
