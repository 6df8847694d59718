"""The README's pictures. `python compare/picture.py [NETWORKS]` writes docs/three-lanes.png and docs/monaco.png.

The second is the dispatcher's sheet for a route in Monaco, and needs that map and Chromium.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from routes import TOWNS

import tron_nlp as tron

DOCS = Path(__file__).parent.parent / "docs"


def three_lanes() -> None:
    problem = tron.load_case("three-lanes")
    results = {"The paper's GDFP": tron.solve(problem, "gdfp"), "auto": tron.solve(problem, "auto", seed=0)}
    roads = sorted({row.road for result in results.values() for row in result.timetable}, key=int, reverse=True)
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    columns = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=[2.6, 1]).T
    for (name, result), (above, below) in zip(results.items(), columns, strict=True):
        for row in result.timetable:
            on_route = row.road in problem.goal.route
            above.barh(
                roads.index(row.road), row.down - row.up, 0.7, row.up, color="#c2410c" if on_route else "#334155"
            )
        above.set_yticks(range(len(roads)), roads)
        above.set_title(f"{name}: cost {result.route_cost:.2g} with {result.peak_barriers:.0f} barriers", loc="left")
        below.stairs(result.control.sum(axis=1), problem.mesh.interval_times, fill=True, color="#94a3b8")
        below.axhline(problem.goal.max_barriers, color="black", linestyle="--", linewidth=1)
        below.text(0.4, problem.goal.max_barriers + 0.3, "limit")
        below.set(xlabel="time", xlim=(0, problem.goal.horizon), ylim=(0, 7.5), yticks=np.arange(0, 8, 2))
        for axes in above, below:
            axes.spines[["top", "right"]].set_visible(False)
    columns[0, 0].set_ylabel("road shut (orange: on the route)")
    columns[0, 1].set_ylabel("barriers up")
    figure.savefig(DOCS / "three-lanes.png", dpi=110)


def monaco(networks: Path) -> None:
    places = {"start": "Place Moulins", "end": "Boulevard Princesse Charlotte & Boulevard de Suisse"}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tron.plan(networks / TOWNS["Monaco"], **places, depart=60, crews=3, preempt=True, out=folder / "plan")
        browser = ["chromium", "--headless", "--no-sandbox", "--window-size=940,1200", f"--screenshot={folder}/all.png"]
        subprocess.run([*browser, (folder / "plan" / "sheet.html").as_uri()], check=True, capture_output=True)
        page = Image.open(folder / "all.png").convert("RGB")
    rows, columns = np.nonzero((np.asarray(page) == 255).all(axis=2))  # the sheet is white on a grey page
    page.crop((columns.min() - 1, rows.min() - 1, columns.max() + 2, rows.max() + 2)).save(DOCS / "monaco.png")


if __name__ == "__main__":
    three_lanes()
    if len(sys.argv) > 1:
        monaco(Path(sys.argv[1]))
