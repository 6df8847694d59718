"""A result's figures in plain words."""

import re
from collections.abc import Iterable, Sequence

from tron_nlp.problem.aims.wording import Achieved, Headline, number_text, vehicles_text
from tron_nlp.problem.control import keeps_limit
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.ambulance import free_drive, longest_drive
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
    switches = counted(result.switches, "switch", "switches")
    return [
        *(_route_headlines(result) if problem.route else []),
        Headline(
            "Barriers at once", number_text(result.peak_barriers), f"{against}; {switches}", not result.keeps_limit
        ),
        _held_up_headline(vehicles_text(result.vehicles_held_up)),
    ]


def timetable_columns(problem: Problem, rows: Sequence[TimetableRow]) -> dict[str, list[str]]:
    """By their titles, the columns that tell something of these rows."""
    columns = {
        "crew": [str(row.crew or "") for row in rows],
        "road": [row.road for row in rows],
        "place": [row.place for row in rows] * any(row.name for row in rows),
        "up at": [time_text(problem, row.up) for row in rows],
        "down at": [time_text(problem, row.down) for row in rows],
        "strength": [f"{row.strength:.2f}" for row in rows] * any(row.strength < 1 - _WHOLE for row in rows),
    }
    return {title: cells for title, cells in columns.items() if any(cells)}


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


def ambulance_text(result: Result) -> str:
    time = result.ambulance_time or 0.0
    return time_text(result.problem, time) + (" or more" if time >= longest_drive(result.problem) else "")


def reliability_detail(result: Result) -> str:
    low, high = result.reliability_interval or (0.0, 1.0)
    states = counted(result.reliability_states or 0, "fresh traffic state")
    return f"the share of {states} in which it is clear on time; {percent(low)} to {percent(high)} at 95% confidence"


def _within_limit(result: Result) -> bool:
    return result.keeps_limit or (result.drivable is False and keeps_limit(result.problem, result.control))


def _route_headlines(result: Result) -> list[Headline]:
    problem = result.problem
    lines = problem.aim.headlines(achieved(result))
    if result.reliability is not None:
        lines.append(Headline("Reliability", percent(result.reliability), reliability_detail(result)))
    if result.ambulance_time is not None:
        sets_out, empty = (
            time_text(problem, t) for t in (problem.aim.departure(result.clear_time), free_drive(problem))
        )
        lines.append(Headline("Ambulance", ambulance_text(result), f"from time {sets_out}; {empty} on empty roads"))
    return lines


def _held_up_headline(vehicles: str) -> Headline:
    if vehicles == "0" or vehicles.startswith("-"):
        leaving = "as many leave the network as" if vehicles == "0" else f"{vehicles[1:]} more leave the network than"
        return Headline("Vehicles held up", "0", f"{leaving} with no barriers")
    return Headline("Vehicles held up", vehicles, "fewer leave the network than with no barriers")


def ipopt_kinds(methods: Iterable[str]) -> str:
    """Sentences that tell apart those of IPOPT's three methods that are among these; else nothing."""
    present = set(methods)
    return " ".join(f"{method} {kind}." for method, kind in _IPOPT_KINDS.items() if method in present)
