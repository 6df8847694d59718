"""Figures and reports. Matplotlib and Jinja are imported on first use."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tron_nlp.report.figures.public import (
        plot_control,
        plot_costs,
        plot_crews,
        plot_density,
        plot_mean_density,
        plot_network,
        plot_optimality,
        plot_space_time,
    )
    from tron_nlp.report.figures.replay_curves import plot_replay
    from tron_nlp.report.result.page import write_report

__all__ = [
    "plot_control",
    "plot_costs",
    "plot_crews",
    "plot_density",
    "plot_mean_density",
    "plot_network",
    "plot_optimality",
    "plot_replay",
    "plot_space_time",
    "write_report",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'tron_nlp.report' has no attribute {name!r}")
        module = {"write_report": "result.page", "plot_replay": "figures.replay_curves"}.get(name, "figures.public")
        return getattr(importlib.import_module(f"tron_nlp.report.{module}"), name)

    def __dir__():
        return __all__
