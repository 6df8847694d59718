"""Costs against the iterate, and against the barrier limit."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from tron_nlp.files.schema import Array
from tron_nlp.protocol.result import Result
from tron_nlp.report.style import INK, MUTED, PALETTE, framed_axes, legend_above, new_figure, style_axes

_MOST_DECADES = 12
_MOST_MARKERS = 60
_MOST_ANNOTATIONS = 14
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def costs_figure(result: Result) -> Figure:
    figure = new_figure(height=5.0)
    upper, lower = framed_axes(figure, 0.85, 2.45, 0.15, 0.35), framed_axes(figure, 0.85, 0.55, 0.15, 3.0)
    upper.tick_params(labelbottom=False)
    weights = result.problem.penalties
    staffing, variation = _column(result, "staffing"), _column(result, "variation")
    parts = {"route cost": (_column(result, "route_cost"), PALETTE[0])}
    if weights.staffing:
        parts["staffing penalty"] = weights.staffing / 2 * staffing, PALETTE[1]
    if weights.variation:
        parts["variation penalty"] = weights.variation * variation, PALETTE[2]
    if len(parts) > 1:
        upper.plot(_column(result, "objective"), color="#c3c9d2", linewidth=5, label="objective")
    _history(upper, result, parts, "cost", floor=1e-4 * parts["route cost"][0].min())
    plain = {"variation B": (variation, PALETTE[2]), "barriers at once": (_column(result, "peak_barriers"), PALETTE[3])}
    if result.problem.goal.max_barriers is not None:
        plain = {"staffing S": (staffing, PALETTE[1])} | plain
    _history(lower, result, plain, "without weights", floor=1.0)
    lower.set_xlabel("iterate")
    return figure


def optimality_figure(result: Result) -> Figure:
    figure = new_figure()
    axes = framed_axes(figure, 0.85, 0.55, 0.15, 0.35)
    _history(axes, result, {"‖Λ‖": (_column(result, "lambda_norm"), PALETTE[0])}, "‖Λ‖")
    axes.set_xlabel("iterate")
    return figure


def crews_figure(results: Sequence[Result]) -> Figure:
    """The line joins the least cost at each limit, among the plans that keep it."""
    best: dict[int, float] = {}
    broken, unlimited = [], []
    for result in results:
        if (limit := result.problem.goal.max_barriers) is None:
            unlimited.append(result.route_cost)
        elif result.keeps_limit:
            best[limit] = min(result.route_cost, best.get(limit, math.inf))
        else:
            broken.append((limit, result.route_cost))
    figure = new_figure()
    axes = style_axes(figure.add_subplot())
    limits = sorted(best)
    axes.plot(limits, [best[limit] for limit in limits], "o-", clip_on=not best, zorder=3, label="best plan")
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    for limit in limits if len(limits) <= _MOST_ANNOTATIONS else []:
        place = limit, best[limit]
        axes.annotate(
            f"{best[limit]:.3g}", place, (5, 5), textcoords="offset points", fontsize=9, color=INK, bbox=backing
        )
    if broken:
        axes.plot(*np.transpose(broken), "x", color=PALETTE[1], clip_on=False, label="breaks its limit")
    free = results[0].uncontrolled_cost
    axes.axhline(free, color=MUTED, linestyle="--", linewidth=1, label="no barriers")
    if unlimited:
        axes.axhline(min(unlimited), color=PALETTE[2], linestyle=":", label="no limit")
    _fit_scale(axes, [free, *best.values(), *unlimited, *(cost for _, cost in broken)])
    axes.set(xlabel="barrier limit (crews)", ylabel="route cost")
    axes.margins(x=0.1)
    _finish(axes)
    return figure


def _column(result: Result, name: str) -> Array:
    return np.array([getattr(iterate, name) for iterate in result.history], dtype=float)


def _history(axes: Axes, result: Result, curves: dict[str, tuple[Array, str]], label: str, floor: float = 0.0) -> None:
    marker = "o" if len(result.history) <= _MOST_MARKERS else ""
    for name, (values, colour) in curves.items():
        axes.plot(values, color=colour, marker=marker, markersize=3.5, linewidth=1.4, label=name)
    _fit_scale(axes, np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines]), floor)
    axes.axvline(result.best_iterate, color=MUTED, linestyle=":", linewidth=1, label="result")
    axes.set_ylabel(label)
    _finish(axes)


def _finish(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_above(axes, 0, columnspacing=1.2)


def _fit_scale(axes: Axes, values: ArrayLike, floor: float = 0.0) -> None:
    """Linear over a narrow range. Else logarithmic, with a linear foot for 0 and for what lies below `floor`."""
    finite = np.asarray(values)[np.isfinite(values)]
    positive = finite[finite > 1e-200]
    least, top = (max(positive.min(), floor), positive.max()) if len(positive) else (1.0, 1.0)
    if top < 30 * least:
        axes.set_ylim(-0.03 * top, 1.1 * top)
        return
    high = math.ceil(math.log10(1.5 * top))
    low = max(math.floor(math.log10(least)), high - _MOST_DECADES)
    stride = math.ceil((high - low) / 7)
    ticks = {10.0**power: _power_text(power) for power in range(low, high + 1, stride)}
    if finite.min() < 10.0**low:
        axes.set_yscale("symlog", linthresh=10.0**low, linscale=0.9 * stride)
        axes.set_ylim(-0.25 * 10.0**low, 10.0**high)
        ticks[0.0] = "0"
    else:
        axes.set_yscale("log")
        axes.set_ylim(0.8 * 10.0**low, 10.0**high)
    axes.set_yticks(sorted(ticks), [ticks[tick] for tick in sorted(ticks)])
    axes.yaxis.set_minor_locator(NullLocator())


def _power_text(power: int) -> str:
    return f"{10.0**power:g}" if abs(power) <= 2 else "10" + str(power).translate(_SUPERSCRIPTS)
