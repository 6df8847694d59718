"""The solvers' controls on one case, side by side."""

import math

import numpy as np
from matplotlib.ticker import MaxNLocator

from tron_nlp.files.table import csv_text
from tron_nlp.report.study.chart import Chart, panels, title
from tron_nlp.report.study.standings import ABOVE_LIMIT, FAILED, Contest
from tron_nlp.report.study.tables import file_stem, number
from tron_nlp.report.style import literal
from tron_nlp.study.stored import StudyResult

_MOST_SOLVERS, _MOST_ROADS = 16, 24  # more would not be legible on one page


def control_chart(study: StudyResult, position: int, contest: Contest) -> Chart | None:
    runs = [trace.run for standing in contest.ranked if (trace := standing.typical)][:_MOST_SOLVERS]
    controls = [control for run in runs if (control := study.control(run)) is not None]
    if not controls:
        return None
    problem = study.problem(contest.case)
    # Each control weighs the same, so that one which shuts many roads does not hide the few of another.
    use = np.sum([control.sum(axis=0) / max(control.sum(), 1) for control in controls], axis=0)
    columns = np.sort(np.argsort(-use, kind="stable")[:_MOST_ROADS])
    ids, times = [problem.columns[column].title for column in columns], problem.mesh.interval_times
    across = math.ceil(len(runs) / math.ceil(len(runs) / 4))
    figure, all_axes = panels(len(runs), across, max(1.5, 0.95 + 0.105 * len(columns)), extra_height=0.2)
    rows = []
    for index, (axes, run, control) in enumerate(zip(all_axes, runs, controls, strict=True)):
        shown = control[:, columns]
        extent = 0.0, times[-1], len(columns) - 0.5, -0.5
        image = axes.imshow(shown.T, cmap="Blues", vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="none")
        marks = ABOVE_LIMIT * (not run.keeps_limit) + FAILED * run.failed
        title(axes, run.solver, across, f"cost {number(run.value, 4)}{marks}")
        labelled = index % across == 0
        axes.set_yticks(range(len(ids) * labelled), [literal(name, 16) for name in ids] * labelled, fontsize=7)
        for label, column in zip(axes.get_yticklabels(), columns, strict=False):
            label.set_fontweight("bold" if problem.columns[column].road in problem.route else "normal")
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.grid(visible=False)
        changes = np.flatnonzero(np.diff(shown, axis=0, prepend=-1).any(axis=1))
        rows += [[run.solver, run.seed, float(times[row]), *shown[row].tolist()] for row in changes]
    figure.colorbar(image, ax=all_axes, ticks=[0, 1], fraction=0.02, pad=0.015).set_ticklabels(["open", "shut"])
    figure.supxlabel("time", fontsize=9)
    figure.supylabel("road", fontsize=9)
    caption = f"Controls on {contest.case}, best first, each from the seed of median cost. The route's roads are bold."
    if problem.columns.greens:
        caption += " In the row of a green, dark means that it is held."
    if len(columns) < len(problem.columns):
        kinds = "roads and greens" if problem.columns.greens else "roads"
        caption += f" These are the {len(columns)} most used of its {len(problem.columns)} {kinds}."
    data = csv_text(["solver", "seed", "time", *ids], rows)
    return Chart(f"controls-{file_stem(position, contest.case)}", caption, figure, data)
