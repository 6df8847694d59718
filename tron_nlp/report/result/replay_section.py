"""A replay as a table, a note and a figure, for the terminal and for the result's page."""

import logging

from markupsafe import Markup

from tron_nlp.files.errors import InputError
from tron_nlp.files.text import PathLike
from tron_nlp.microsim.replayed import Replay, ReplayedPlan, fingerprint, load_replay
from tron_nlp.microsim.trial import NOSING_IN
from tron_nlp.protocol.result import Result
from tron_nlp.report.figures.replay_curves import TITLES, plot_replay
from tron_nlp.report.html import render
from tron_nlp.report.style import default_settings, figure_bytes
from tron_nlp.report.words import counted

FIGURE = "figures/replay.png"


def replay_html(result: Result, folder: PathLike) -> Markup:
    """The page's section on the replay that is stored in the folder; empty if it is not of this plan."""
    try:
        replay = load_replay(folder)
    except InputError as error:
        logging.getLogger("tron_nlp").warning("tron-nlp: the report leaves the replay out: %s", error)
        return Markup()
    if replay.fingerprint != fingerprint(result):
        return Markup()
    header, *rows = table(replay)
    words = {"verdict": verdict(replay), "note": note(replay)}
    return Markup(render("replay.html", header=header, rows=rows, image=image(replay), **words))


def image(replay: Replay) -> bytes:
    with default_settings():
        return figure_bytes(plot_replay(replay))


def table(replay: Replay) -> list[tuple[str, ...]]:
    """Each of SUMO's figures, and then the model's. A column with no figure is left out."""
    rows = {TITLES[name]: _cells(replay, row) for name, row in replay.rows.items()}
    columns = [("", *rows)]
    for title in next(iter(rows.values())):
        columns.append((title, *(cells[title][0] for cells in rows.values())))
        columns.append(("(model)", *(cells[title][1] for cells in rows.values())))
    return list(zip(*(column for column in columns if set(column[1:]) != {"–"}), strict=True))


def _cells(replay: Replay, row: ReplayedPlan) -> dict[str, tuple[str, str]]:
    figures, seeds, arrived = row.summary(), len(row.runs), replay.seeds_arrived(row)
    drive = _figure(row.ambulance_time, figures["ambulance_time_spread"], 0, " s")
    if arrived < seeds:
        drive = f"{drive}, stuck in {seeds - arrived} of {seeds}" if arrived else "never arrives"
    cells = {
        "ambulance's drive": (drive, _figure(row.model_ambulance_time, None, 0, " s")),
        "delay": (_figure(row.delay, figures["delay_spread"], 1), _figure(row.model_delay, None, 1)),
    }
    if not replay.clears_first:
        return cells
    left = _figure(row.vehicles_left, figures["vehicles_left_spread"], 1)
    clear = _clear(row.clear_time)
    if 0 < figures["seeds_clear"] < seeds:
        clear += f" in {figures['seeds_clear']} of {seeds}"
    return {
        "vehicles left": (left, _figure(figures["model_vehicles_left"], None, 1)),
        "route clear": (clear, _clear(row.model_clear_time) if row.model_route_vehicles else "–"),
    } | cells


def _clear(time: float | None) -> str:
    return "no" if time is None else f"from {time:.0f} s"


def _figure(value: float | None, spread: float | None, digits: int, unit: str = "") -> str:
    if value is None:
        return "–"
    return f"{value:z,.{digits}f}" + ("" if spread is None else f" ± {spread:,.{digits}f}") + unit


def verdict(replay: Replay) -> str:
    """What the plan gains over doing nothing, and at what cost. A lock in SUMO is no gain."""
    seeds, sentences = len(replay.seeds), []
    if locked := seeds - replay.seeds_arrived(replay.none):
        where = "" if locked == seeds else f" in {locked} of {seeds} seeds"
        sentences.append(
            f"With nothing done the ambulance never arrives{where}: SUMO's traffic locks, or the route is blocked. "
            + ("So this replay shows no gain." if locked == seeds else "Those seeds count for no gain.")
        )
    if (gain := replay.gain) is not None:
        change = f"{'saves' if gain > 0 else 'costs'} the ambulance {abs(gain):,.0f} s"
        sentences.append(f"Against doing nothing, this plan {change if round(gain) else 'gains the ambulance no time'}")
        if (delay := replay.plan.delay) is not None and not locked:
            sentences[-1] += f"; everyone else {'loses' if delay >= 0 else 'gains'} {abs(delay):,.1f} vehicle-hours"
        sentences[-1] += "."
    if (wait := replay.none.wait or 0.0) > 2 * NOSING_IN:
        sentences.append(f"With nothing done it waits {wait:,.0f} s for a gap to set out in; a real one might nose in.")
    return " ".join(sentences)


def note(replay: Replay) -> str:
    """Where the figures come from."""
    builder = f" (netconvert {replay.netconvert_version})" if replay.netconvert_version else ""
    where = f"on a network and traffic built to match the case{builder}"
    if replay.scenario and replay.at is not None:
        where = f"on {replay.scenario} from {replay.at:,.10g} s"
    spread = "means ± standard deviations over " if len(replay.seeds) > 1 else ""
    sentences = [f"SUMO {replay.sumo_version} {where}: {spread}{counted(len(replay.seeds), 'seed')}."]
    if replay.interrupted:
        sentences.append("The replay was interrupted before the other seeds.")
    starts = {plan.sets_out for plan in replay.plans.values()}
    when = f"at {replay.plan.sets_out:.0f} s" if len(starts) == 1 else "when the model is clear, else at the horizon"
    sentences.append(f"The ambulance sets out {when}; its drive counts as {replay.longest_drive:,.0f} s at most.")
    if replay.plan.delay is not None:
        sentences.append("Delay is everyone else's, in vehicle-hours.")
    sentences.append("A cordon shuts the busiest ways onto the route. What is marked (model) is our model's forecast.")
    return " ".join(sentences)
