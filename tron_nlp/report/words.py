"""A result's figures in plain words."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tron_nlp.problem.aims.wording import Achieved, Headline, number_text, vehicles_text
from tron_nlp.problem.control import keeps_limit
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.ambulance import longest_drive
from tron_nlp.protocol.jams import WORTH_A_WARNING
from tron_nlp.protocol.result import Result
from tron_nlp.protocol.timetable import TimetableRow

_WHOLE = 0.005  # a control this near to 0 or 1 is a barrier that is down or up
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_IPOPT_KINDS = {
    "ipopt-full": "takes every iteration on the whole NLP, with all densities as variables",
    "ipopt-reduced": "has only the controls as variables, and simulates the densities",
    "ipopt": "does its work as ipopt-reduced, and the whole NLP then only confirms the result",
}
_TRAFFIC_WARNINGS = {
    "made-up": "The traffic is made up, since the map gives none. Do not take these times as a forecast.",
    "fitted": "The traffic is made up to fit the figures given for some roads. Do not take these times as a forecast.",
}
_LEAST_GAIN = 0.01  # of the drive; with real units, also a second


class Gain(NamedTuple):
    """The ambulance's drive with a plan and with nothing done, and everyone else's delay."""

    problem: Problem
    drive: float
    idle_drive: float
    delay: float | None

    @property
    def saved(self) -> float:
        """0 where the drives are as good as equal. With units, the difference of the seconds that are shown."""
        saved = self.idle_drive - self.drive
        if abs(saved) < max(_LEAST_GAIN * self.idle_drive, self.problem.aim.has_units):
            return 0.0
        return round(self.idle_drive) - round(self.drive) if self.problem.aim.has_units else saved

    @property
    def is_worth_it(self) -> bool:
        return self.saved > 0 and self.idle_drive - self.drive > self.problem.goal.delay_price * (self.delay or 0.0)


def printable(text: str) -> str:
    """Without the characters that XML forbids and that no font draws."""
    return _UNPRINTABLE.sub(" ", text)


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def time_text(problem: Problem, time: float) -> str:
    return problem.aim.times.text(time)


def axis_label(problem: Problem, quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if problem.map.units == "si" else quantity


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    return f"{min(max(round(100 * share), int(share > 0)), 99 + (share >= 1))}%"


def headlines(result: Result) -> list[Headline]:
    problem, limit = result.problem, result.problem.goal.max_barriers
    against = "no limit" if limit is None else f"{'within' if _within_limit(result) else 'above'} the limit of {limit}"
    if result.drivable is not None:
        against = f"{counted(limit or 0, 'crew')} {'can' if result.drivable else 'cannot'} drive the plan"
    switches = counted(result.switches, "switch", "switches") + " of barriers and greens" * problem.signals.preempt
    lines = _route_headlines(result) if problem.route else []
    peak = number_text(result.peak_barriers)
    lines.append(Headline("Barriers at once", peak, f"{against}; {switches}", not result.keeps_limit))
    return lines if problem.aim.follows_ambulance else [*lines, _held_up_headline(result.vehicles_held_up)]


def verdict(result: Result, gain: Gain) -> str:
    """Whether to act, and why."""
    problem = result.problem
    saved = time_text(problem, abs(gain.saved)) + " or more" * is_stuck(problem, max(gain.drive, gain.idle_drive))
    if not result.control.any():
        return "Nothing is done" if result.method == "simulate" else "Do nothing: no plan was found that is worth it"
    if gain.is_worth_it and not result.keeps_limit:
        return f"The plan would save the ambulance {saved}, but cannot be carried out"
    if gain.is_worth_it:
        return f"Act: the plan saves the ambulance {saved}"
    if gain.saved > 0:
        return f"Do nothing: the {saved} that the plan saves are not worth the delay"
    return "Do nothing: the plan " + (f"costs the ambulance {saved}" if gain.saved else "gains the ambulance no time")


def summary_verdict(result: Result) -> str:
    """What the result's own figures can say. They do not hold the earliest departure of an aim that empties a route."""
    problem, drive, idle_drive = result.problem, result.ambulance_time, result.uncontrolled_ambulance_time
    if drive is None or idle_drive is None or (result.method == "simulate" and not result.control.any()):
        return ""
    if problem.aim.follows_ambulance:
        return f"{verdict(result, Gain(problem, drive, idle_drive, result.delay))}."
    return (
        'This plan empties the route. To bring an ambulance in sooner, use the aim "arrival".' * problem.aim.has_units
    )


def traffic_warning(problem: Problem) -> str:
    return _TRAFFIC_WARNINGS.get(problem.map.traffic or "", "")


def timetable_columns(problem: Problem, rows: Sequence[TimetableRow]) -> dict[str, list[str]]:
    """By their titles, the columns that tell something of these rows."""
    columns: dict[str, list[str]] = {
        "kind": [str(row.kind) for row in rows] * any(row.kind == "green" for row in rows),
        "crew": [str(row.crew or "") for row in rows],
        "road": [row.road for row in rows],
        "place": [row.place for row in rows] * any(row.name for row in rows),
        "up at": [time_text(problem, row.up) for row in rows],
        "down at": [down_text(problem, row) for row in rows],
        "strength": [f"{row.strength:.2f}" for row in rows] * any(row.strength < 1 - _WHOLE for row in rows),
    }
    return {title: cells for title, cells in columns.items() if any(cells)}


def down_text(problem: Problem, row: TimetableRow) -> str:
    down = time_text(problem, row.down)
    return f"once it has passed (about {down})" if row.until == "ambulance" else down


def warnings(result: Result) -> list[str]:
    """Why the plan cannot be carried out as it stands."""
    if not _within_limit(result):
        peak, limit = f"{result.peak_barriers:.7g}", result.problem.goal.max_barriers
        return [
            f"This plan breaks the barrier limit. It has up to {peak} barriers up at once, and the limit is {limit}."
        ]
    if result.drivable is False:
        return ["The crews cannot drive this plan: they would not be at every barrier in time."]
    return []


def achieved(result: Result) -> Achieved:
    return Achieved(*(getattr(result, name) for name in Achieved._fields))


def is_fractional(result: Result) -> bool:
    return bool((abs(result.control - 0.5) < 0.5 - _WHOLE).any())


def jam_warning(result: Result) -> str:
    if (result.jammed_share or 0) < WORTH_A_WARNING:
        return ""
    return (
        f"with no barrier up, {percent(result.jammed_share or 0)} of the road length is jammed at the horizon. "
        "Unless the real traffic is too, lower the case's traffic: a plan may lean on jams that are not there."
    )


def is_stuck(problem: Problem, drive: float) -> bool:
    """Whether the model stopped following the ambulance before it arrived."""
    followed = problem.goal.horizon - problem.goal.depart if problem.aim.follows_ambulance else longest_drive(problem)
    return drive >= followed * (1 - 1e-9)


def drive_text(problem: Problem, drive: float) -> str:
    return time_text(problem, drive) + " or more" * is_stuck(problem, drive)


def delay_text(problem: Problem, delay: float) -> str:
    return f"{delay:z,.1f} vehicle-hours" if problem.aim.has_units else number_text(delay)


def reliability_detail(result: Result) -> str:
    low, high = result.reliability_interval or (0.0, 1.0)
    states = counted(result.reliability_states or 0, "fresh traffic state")
    holds = "the plan is no worse than doing nothing" if result.problem.aim.follows_ambulance else "it is clear on time"
    return f"the share of {states} in which {holds}; {percent(low)} to {percent(high)} at 95% confidence"


def _within_limit(result: Result) -> bool:
    return result.keeps_limit or (result.drivable is False and keeps_limit(result.problem, result.control))


def _route_headlines(result: Result) -> list[Headline]:
    problem = result.problem
    lines = problem.aim.headlines(achieved(result))
    if result.reliability is not None:
        lines.append(Headline("Reliability", percent(result.reliability), reliability_detail(result)))
    return _trip_headlines(result) + lines if problem.aim.follows_ambulance else lines + _trip_headlines(result)


def _trip_headlines(result: Result) -> list[Headline]:
    problem, lines = result.problem, []
    if result.ambulance_time is not None:
        facts = [f"its drive from time {time_text(problem, problem.aim.departure(result.clear_time))}"]
        if result.uncontrolled_ambulance_time is not None:
            facts.append(f"{drive_text(problem, result.uncontrolled_ambulance_time)} with nothing done")
        facts.append(f"{time_text(problem, problem.aim.free_drive)} on empty roads")
        lines.append(Headline("Ambulance", drive_text(problem, result.ambulance_time), "; ".join(facts)))
    if result.delay is not None:
        lines.append(Headline("Delay", delay_text(problem, result.delay), "what everyone else loses, in all"))
    return lines


def _held_up_headline(held_up: float) -> Headline:
    vehicles = vehicles_text(held_up)
    if vehicles == "0" or vehicles.startswith("-"):
        leaving = "as many leave the network as" if vehicles == "0" else f"{vehicles[1:]} more leave the network than"
        return Headline("Vehicles held up", "0", f"{leaving} with no barriers")
    return Headline("Vehicles held up", vehicles, "fewer leave the network than with no barriers")


def ipopt_kinds(methods: Iterable[str]) -> str:
    """Sentences that tell apart those of IPOPT's three methods that are among these; else nothing."""
    present = set(methods)
    return " ".join(f"{method} {kind}." for method, kind in _IPOPT_KINDS.items() if method in present)
