"""A replay as a table, a note and a figure, for the terminal and for the result's page."""

import logging

from markupsafe import Markup

from tron_nlp.files.errors import InputError
from tron_nlp.files.text import PathLike
from tron_nlp.microsim.replayed import Replay, ReplayedPlan, fingerprint, load_replay
from tron_nlp.microsim.trial import LONGEST_DRIVE
from tron_nlp.protocol.result import Result
from tron_nlp.report.figures.replay_curves import TITLES, plot_replay
from tron_nlp.report.html import render
from tron_nlp.report.style import default_settings, figure_bytes
from tron_nlp.report.words import counted

FIGURE = "figures/replay.png"
_HEADER = ("", "vehicles left", "(model)", "route clear", "(model)", "ambulance's drive", "(model)")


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
    return Markup(render("replay.html", header=header, rows=rows, note=note(replay), image=image(replay)))


def image(replay: Replay) -> bytes:
    with default_settings():
        return figure_bytes(plot_replay(replay))


def table(replay: Replay) -> list[tuple[str, ...]]:
    return [_HEADER, *((TITLES[name], *_cells(plan)) for name, plan in replay.plans.items())]


def _cells(plan: ReplayedPlan) -> tuple[str, ...]:
    figures = plan.summary()
    clear = _clear(plan.clear_time)
    if 0 < figures["seeds_clear"] < len(plan.runs):
        clear += f" in {figures['seeds_clear']} of {len(plan.runs)}"
    return (
        _figure(plan.vehicles_left, figures["vehicles_left_spread"], 1),
        _figure(figures["model_vehicles_left"], None, 1),
        clear,
        _clear(plan.model_clear_time),
        _figure(plan.ambulance_time, figures["ambulance_time_spread"], 0, " s"),
        _figure(plan.model_ambulance_time, None, 0, " s"),
    )


def _clear(time: float | None) -> str:
    return "no" if time is None else f"from {time:.0f} s"


def _figure(value: float | None, spread: float | None, digits: int, unit: str = "") -> str:
    if value is None:
        return "–"
    return f"{value:,.{digits}f}" + ("" if spread is None else f" ± {spread:,.{digits}f}") + unit


def note(replay: Replay) -> str:
    """Where the figures come from."""
    where = "on a network and traffic built to match the case"
    if replay.scenario and replay.at is not None:
        where = f"on {replay.scenario} from {replay.at:,.10g} s"
    spread = "means ± standard deviations over " if len(replay.seeds) > 1 else ""
    sentences = [f"SUMO {replay.sumo_version} {where}: {spread}{counted(len(replay.seeds), 'seed')}."]
    if replay.interrupted:
        sentences.append("The replay was interrupted before the other seeds.")
    starts = {plan.sets_out for plan in replay.plans.values()}
    when = f"at {replay.plan.sets_out:.0f} s" if len(starts) == 1 else "when the model is clear, else at the horizon"
    sentences.append(f"The ambulance sets out {when}; its drive counts as {LONGEST_DRIVE:g} s at most.")
    return " ".join(sentences)
