"""The vehicles on the route over time: the model's beside SUMO's."""

import numpy as np
from matplotlib.figure import Figure

from tron_nlp.files.errors import InputError, shown
from tron_nlp.microsim.replayed import Replay
from tron_nlp.report.style import INK, PALETTE, new_figure, style_axes

TITLES = {"none": "Nothing done", "cordon": "Cordon", "plan": "This plan"}


def plot_replay(replay: Replay) -> Figure:
    """The vehicles on the route over time, in SUMO and in the model, with nothing done, a cordon and the plan.

    Args:
        replay: What `replay` or `load_replay` gave.
    """
    if not isinstance(replay, Replay):
        raise InputError(f"expected a Replay, such as replay gives, not {shown(replay)}")
    figure = new_figure(9.0, 3.4)
    panels = figure.subplots(1, len(TITLES), sharey=True)
    for axes, (name, plan) in zip(panels, replay.plans.items(), strict=True):
        counts = np.array([run.route_vehicles for run in plan.runs])
        style_axes(axes).plot(replay.times, counts.mean(axis=0), color=PALETTE[0], label="SUMO, mean of the seeds")
        least, most = counts.min(axis=0), counts.max(axis=0)
        axes.fill_between(replay.times, least, most, color=PALETTE[0], alpha=0.2, linewidth=0, label="their range")
        axes.plot(replay.times, plan.model_route_vehicles, color=PALETTE[1], linestyle="--", label="the model")
        axes.set_title(TITLES[name], fontsize=10, color=INK)
        axes.set_xlabel("time (s)")
        axes.margins(x=0)
    panels[0].set_ylabel("vehicles on the route")
    panels[0].set_ylim(0, max(1.0, panels[0].get_ylim()[1]))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper left", ncols=3, frameon=False, fontsize=9)
    return figure
