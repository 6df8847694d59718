"""Freeze the tron_nlp that Python imports, in a folder named by its version, for `test_promises.py`.

At a release: python tests/releases/freeze.py
"""

import json
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import observe

import tron_nlp as tron

SOLVERS = """class Raises:
    def solve(self, task):
        raise RuntimeError("on purpose")
"""
STUDY = """format = 1
cases = ["case.toml"]
solvers = ["cordon", { method = "gd", options = { max_iterations = 2 } }]
references = [{ label = "printed", credit = "An invented figure", route_cost = { fork = 1.5 } }]
"""


def write_files(root: Path) -> None:
    """Into the current folder: a case, imported cases, a control, results and a study, and their inputs."""
    roads = [
        tron.Road("in", "A", "B", cells=3, initial_density=(0.2, 0.5, 0.7), name="Straße <b>"),
        tron.Road("side", "E", "B", cells=3, initial_density=0.4, controlled=False),
        tron.Road("left", "B", "C", length=1.5, cells=4, initial_density=0.6),
        tron.Road("right", "B", "D", max_speed=0.8, max_density=2, cells=3, initial_density=0.3),
    ]
    goal, numerics = tron.Goal(route=("in", "left"), horizon=4, max_barriers=2), tron.Numerics(control_interval=0.5)
    case = tron.Problem(roads, goal, name="fork", penalties=tron.Penalties(0.1, 0.01), numerics=numerics)
    tron.save_case(case, "case.toml")
    tron.save_control(case, np.random.default_rng(0).random(case.control_shape).round(2), "control.csv")
    tron.solve(case, "gdfp", max_iterations=3).save("result")
    Path("frozen_solvers.py").write_text(SOLVERS, "utf-8")
    Path("study.toml").write_text(STUDY, "utf-8")
    tron.compare("study.toml")
    for drawn in "figures", "tables":
        shutil.rmtree(Path("study", drawn))
    for page in Path("study").glob("report.*"):
        page.unlink()
    shutil.copy(root / "docs" / "examples" / "millbrook.osm", "town.osm")
    observe.run_command("import town.osm --out imported.toml --from 21 --to 24 --horizon 60 --max-barriers 2", ".")
    write_street_files()


def write_street_files() -> None:
    """A case on the street model with crews and uncertain traffic, its plan, and that plan's replay in SUMO."""
    line = "import town.osm --out street.toml --from 21 --to 24 --horizon 120 --aim soonest --crews 2"
    assert observe.run_command(line, ".")["status"] == 0
    case = tron.load_case("street.toml").with_settings(uncertainty=tron.Uncertainty(density=0.2, turning=0.1))
    tron.save_case(case, "street.toml")
    tron.solve(case).save("street")
    assert observe.run_command(observe.REPLAY, ".")["status"] == 0
    for picture in Path("street").rglob("*.png"):
        picture.unlink()


def main() -> None:
    folder, root = Path(__file__).absolute().parent / tron.__version__, Path(tron.__file__).parent.parent
    if folder.exists():
        sys.exit(f"{folder} exists, and a frozen release never changes. Raise the version first.")
    with tempfile.TemporaryDirectory() as scratch:
        files = Path(scratch, "files")
        files.mkdir()
        with chdir(files):
            write_files(root)
        copy = shutil.copytree(files, Path(scratch, "copy"))
        frozen = {
            "interface": observe.interface(),
            "defaults": observe.defaults(),
            "imports": observe.manual_imports(root),
            "flags": observe.flags(),
            "commands": {line: observe.run_command(line, copy) for line in observe.COMMANDS},
            "arithmetic": observe.arithmetic(),
            "processor": observe.processor(),
            "sweeps": observe.sweeps(files),
            "replay": observe.run_command(observe.REPLAY, copy),
            "gdfp": {case: observe.gdfp(case) for case in observe.PAPER_CASES},
            "stored": observe.stored(files),
        }
        shutil.copytree(files, folder / "files")
    (folder / "frozen.json").write_text(json.dumps(frozen, indent=1, ensure_ascii=False) + "\n", "utf-8")
    print(f"Wrote {folder}")


if __name__ == "__main__":
    main()
