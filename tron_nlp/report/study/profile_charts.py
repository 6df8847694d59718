"""Performance and data profiles, with a row of panels for each tolerance."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.files.table import csv_text
from tron_nlp.report.study.chart import Chart, legend, log_axis, look, panels
from tron_nlp.study.profiles import MEASURES, SHORTEST_SECONDS, Traces, data_profile, efforts, performance_profile
from tron_nlp.study.stored import StudyResult

SOLVED = (
    "A run solves a case to the tolerance τ when it finishes, keeps the barrier limit, and closes all but τ of the gap "
    "between the cost with no barriers and the least valid cost, in the study or in the collection. Its effort is what "
    "it had spent on first getting there, and a solver's is the median over its seeds. Seconds leave out set-up and "
    f"scoring, and times up to {SHORTEST_SECONDS:g} s tie. An evaluation is one simulation or one gradient."
)


def performance_chart(study: StudyResult, traces: Traces) -> Chart:
    caption = "Performance profiles (Dolan and Moré): the share of cases solved within a factor of the least effort."
    measures = "seconds", "evaluations"
    return _chart(study, traces, "performance-profiles", caption, performance_profile, measures, "ratio")


def data_chart(study: StudyResult, traces: Traces) -> Chart:
    caption = (
        "Data profiles (Moré and Wild): the share of cases solved within a budget. "
        "With n control values, a simplex gradient is one gradient or n + 1 simulations."
    )
    return _chart(study, traces, "data-profiles", caption, data_profile, list(MEASURES), "budget")


def _chart(
    study: StudyResult,
    traces: Traces,
    name: str,
    caption: str,
    profile: Callable[[Array], tuple[Array, Array]],
    measures: Sequence[str],
    abscissa: str,
) -> Chart:
    measures = [measure for measure in measures if measure != "seconds" or len(study.machines) < 2]
    figure, all_axes = panels(len(study.tolerances) * len(measures), len(measures), 2.4)
    solvers, rows = study.solvers, []
    for axes, (tolerance, measure) in zip(all_axes, product(study.tolerances, measures), strict=True):
        rises, shares = profile(efforts(traces, tolerance, MEASURES[measure]))
        if not len(rises):
            rises, shares = np.ones(1), np.zeros((1, len(solvers)))
        start, end = rises[0] / (1 if abscissa == "ratio" else 1.5), 2 * rises[-1]
        for index, (solver, column) in enumerate(zip(solvers, shares.T, strict=True)):
            rows += [
                [tolerance, measure, solver, *point] for point in zip(rises.tolist(), column.tolist(), strict=True)
            ]
            y = np.array([column[0] * (abscissa == "ratio"), *column, column[-1]])
            axes.step([start, *rises, end], y, where="post", color=look(index)["color"], linewidth=1.4)
            # Staggered marks tell apart the curves that coincide.
            marks = start * (end / start) ** ((np.arange(3) + (index + 0.5) / len(solvers)) / 3)
            heights = y[np.searchsorted(rises, marks, side="right")]
            axes.plot(marks, heights, linestyle="none", markersize=5, zorder=3, **look(index))
        log_axis(axes, "x", start, end)
        axes.set_ylim(-0.05, 1.05)
        axes.set_title(f"τ = {tolerance:g}", fontsize=9.5)
        axes.set_xlabel(f"{measure} ÷ the least" if abscissa == "ratio" else measure, fontsize=9)
        axes.set_ylabel("share of cases solved" * (measure == measures[0]), fontsize=9)
    legend(figure, solvers)
    return Chart(name, caption, figure, csv_text(["tolerance", "measure", "solver", abscissa, "share"], rows))
