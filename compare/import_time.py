"""The time of `tron-nlp import` for SUMO scenarios, beside that of another checkout.

python compare/import_time.py OTHER_CHECKOUT SCENARIO.sumocfg ...

Each time is that of a whole command, with its start. The first route finds an empty cache; the second comes after it.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tables import machine, table

from tron_nlp import microsim

HERE = Path(__file__).resolve().parent.parent
HORIZON = 240
ROUTE_SEED = 0  # none of the import's


def import_seconds(checkout: Path, scenario: Path, route: tuple[str, ...], folder: Path) -> float:
    options = ["--route", ",".join(route), "--horizon", str(HORIZON), "--out", "case.toml", "--force"]
    environment = os.environ | {"PYTHONPATH": str(checkout), "TRON_NLP_CACHE": str(folder / "cache")}
    began = time.perf_counter()
    command = [sys.executable, "-m", "tron_nlp", "import", str(scenario), *options]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def row(other: Path, scenario: Path) -> list[object]:
    at = microsim.read_scenario(scenario).start_time(None)
    first, second, *_ = microsim.busiest_routes(microsim.record_traffic(scenario, at, at + HORIZON, [ROUTE_SEED]))
    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
        before = import_seconds(other, scenario, first, Path(theirs))
        times = [import_seconds(HERE, scenario, route, Path(ours)) for route in (first, second)]
    return [scenario.parent.name, f"{before:.1f} s", *(f"{one:.1f} s ({one / before:.0%})" for one in times)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("scenarios", type=Path, nargs="+")
    given = parser.parse_args()
    for checkout in given.other, HERE:  # so that neither pays for compiling its modules
        subprocess.run([sys.executable, "-m", "compileall", "-q", checkout / "tron_nlp"], check=True)
    rows = [row(given.other.resolve(), scenario.resolve()) for scenario in given.scenarios]
    print(
        table(["Scenario", "The other checkout", "First route", "Second route"], rows), machine("libsumo"), sep="\n\n"
    )


if __name__ == "__main__":
    main()
