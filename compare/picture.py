"""The README's picture: python compare/picture.py writes docs/three-lanes.png."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tron_nlp as tron

problem = tron.load_case("three-lanes")
results = {"The paper's GDFP": tron.solve(problem, "gdfp"), "auto": tron.solve(problem, "auto", seed=0)}
roads = sorted({row.road for result in results.values() for row in result.timetable}, key=int, reverse=True)
figure = Figure(figsize=(9, 4.4), layout="constrained")
columns = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=[2.6, 1]).T
for (name, result), (above, below) in zip(results.items(), columns, strict=True):
    for row in result.timetable:
        on_route = row.road in problem.goal.route
        above.barh(roads.index(row.road), row.down - row.up, 0.7, row.up, color="#c2410c" if on_route else "#334155")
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
figure.savefig(Path(__file__).parent.parent / "docs" / "three-lanes.png", dpi=110)
