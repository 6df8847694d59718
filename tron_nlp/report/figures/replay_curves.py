"""The model's curves beside SUMO's: the vehicles on the route over time, or the ambulance's drive."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tron_nlp.files.errors import InputError, shown
from tron_nlp.microsim.replayed import Replay, ReplayedPlan
from tron_nlp.microsim.trial import NEAR
from tron_nlp.report.style import INK, PALETTE, new_figure, style_axes

TITLES = {"none": "Nothing done", "cordon": "Cordon", "preempt": f"Green from {NEAR:g} m", "plan": "This plan"}
_MODEL: dict[str, Any] = {"color": PALETTE[1], "linestyle": "--", "label": "the model"}


def plot_replay(replay: Replay) -> Figure:
    """Each plan in SUMO and in the model: the vehicles on the route or, for "arrival", the ambulance's drive.

    Args:
        replay: What `replay` or `load_replay` gave.
    """
    if not isinstance(replay, Replay):
        raise InputError(f"expected a Replay, such as replay gives, not {shown(replay)}")
    plans, draw = (replay.plans, _vehicles) if replay.clears_first else (replay.rows, _drives)
    figure = new_figure(9.0, 3.4)
    panels = figure.subplots(1, len(plans), sharex=True, sharey=True)
    for axes, (name, plan) in zip(panels, plans.items(), strict=True):
        draw(style_axes(axes), replay, plan)
        axes.set_title(TITLES[name], fontsize=10, color=INK)
        axes.set_xlabel("time (s)")
    panels[0].set_ylabel("vehicles on the route" if replay.clears_first else "driven by the ambulance (m)")
    panels[0].set_ylim(0, max(1.0, panels[0].get_ylim()[1]))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper left", ncols=3, frameon=False, fontsize=9)
    return figure


def _vehicles(axes: Axes, replay: Replay, plan: ReplayedPlan) -> None:
    counts = np.array([run.route_vehicles for run in plan.runs])
    axes.plot(replay.times, counts.mean(axis=0), color=PALETTE[0], label="SUMO, mean of the seeds")
    least, most = counts.min(axis=0), counts.max(axis=0)
    axes.fill_between(replay.times, least, most, color=PALETTE[0], alpha=0.2, linewidth=0, label="their range")
    axes.plot(replay.times, plan.model_route_vehicles, **_MODEL)
    axes.margins(x=0)


def _drives(axes: Axes, replay: Replay, plan: ReplayedPlan) -> None:
    def line(leaves: Sequence[float], **style: Any) -> None:
        times, distances = [plan.sets_out, *leaves], [0.0, *replay.distances[: len(leaves)]]
        if len(leaves) < len(replay.distances):  # it is stuck on the next road
            times, distances = [*times, plan.sets_out + replay.longest_drive], [*distances, distances[-1]]
        axes.plot(times, distances, **style)

    for run in plan.runs:
        line(run.leaves, color=PALETTE[0], alpha=0.7, label="SUMO, each seed" * (run is plan.runs[0]))
    if plan.model_leaves:
        line(plan.model_leaves, **_MODEL)
