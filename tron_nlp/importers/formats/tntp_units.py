"""The units of a TNTP network, which its format leaves open: from its header, its coordinates and plausible speeds."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from tron_nlp.importers.formats.lengths import fitting_units, in_metres, with_degrees_recognised
from tron_nlp.importers.formats.units import (
    KMH,
    LENGTHS,
    METRE,
    MPH,
    TIMES,
    Unit,
    Units,
    ask_for,
    customary_speed,
    find_unit,
)
from tron_nlp.importers.graph.streets import Notes, Streets

_FASTEST = 200.0  # m/s; a time that gives more stands for no time at all
_MEDIAN_SPEEDS = (15 * KMH.size, 130 * KMH.size)  # from a town's centre to a network of motorways
_FAST_ROADS = 145 * KMH.size  # the ninth decile of speeds is below this
_MEDIAN_LENGTHS = (30.0, 30_000.0)  # metres
_RARE_TIMES = (Unit("0.01 h", 36.0), Unit("0.001 h", 3.6))  # tried when no usual unit fits
_ROUNDING = 0.5  # by which length over time may miss the limit that the time was computed from
_AGREEMENT = (0.8, 1.05)  # of length over time to the speed column: a time may include delays


@dataclass(frozen=True)
class Timing:
    """A link's columns of free-flow time and speed; 0 where it has none."""

    time: float
    speed: float


def declared_units(text: str) -> Units:
    """Units after a column's title, in the header or a comment: `length (km)`, `length_km`, `Time: minutes`."""
    found: dict[str, Unit] = {}
    for kind, title in ("length", "length|distance"), ("time", "time|fftt?"), ("speed", "speed(?: limit)?"):
        pattern = rf"(?i)(?:{title})(?: *[(\[]([^)\]\n]{{1,30}})|(?:s? units?>?:? *|s?: *|_|s? in )([a-z/]{{1,12}}))"
        for spellings in re.findall(pattern, text[:20_000]):
            if unit := find_unit(kind, "".join(spellings)):
                found.setdefault(kind, unit)
    return Units(**found)


def in_si(
    streets: Streets, timings: Sequence[Timing], given: Units, declared: Units, described: Unit | None, notes: Notes
) -> Streets:
    """The streets in metres, with speeds: length over free-flow time, or the speed column where that is missing.

    `described` is a unit of length from outside the file, which only chooses among plausible ones.
    """
    streets = with_degrees_recognised(streets, notes)
    timings = _without_placeholders(streets, _without_inverted(streets, timings, notes), given, notes)
    # A speed unit from the user asks for the speed column, whatever the file says of its times.
    by_column = given.speed and not given.time and any(each.speed for each in timings)
    units = Units(given.length, None if by_column else given.time or declared.time, given.speed or declared.speed)
    unstated = not (given.length or declared.length)
    drawn = streets.lonlat and all(map(streets.line, streets.links))
    if unstated and drawn and _lengths_are_times(streets, timings) and not fitting_units(streets):
        notes.say("The lengths only repeat the times, so they were measured from the coordinates.")
        streets = replace(streets, links=[replace(link, length=math.nan) for link in streets.links])
    if unstated and len(fitting_units(streets)) != 1:
        streets, length = _by_plausible_length(streets, timings, units, described, notes)
    else:
        streets, length = in_metres(streets, given.length, declared.length, notes)
    units = replace(units, length=length)
    if any(each.time for each in timings) and not by_column:
        units = replace(units, time=units.time or _time_unit(streets, timings, units, notes))
    return _with_speeds(streets, timings, units, notes)


def _lengths_are_times(streets: Streets, timings: Sequence[Timing]) -> bool:
    return all(link.length == each.time for link, each in zip(streets.links, timings, strict=True))


def _without_inverted(streets: Streets, timings: Sequence[Timing], notes: Notes) -> Sequence[Timing]:
    """Some files divide the speed by the length, which is no time."""
    rows = [(k.length, each) for k, each in zip(streets.links, timings, strict=True) if each.time and each.speed]
    inverted = {length for length, each in rows if math.isclose(each.time * length, each.speed, rel_tol=0.02)}
    if len(inverted) < max(3, 0.9 * len({length for length, _ in rows})):
        return timings
    notes.say("The free-flow times are speed over length, not length over speed, so they were ignored.")
    return [replace(each, time=0.0) for each in timings]


def _without_placeholders(streets: Streets, timings: Sequence[Timing], given: Units, notes: Notes) -> Sequence[Timing]:
    """One time on links of many lengths is no free-flow time."""
    timed = [(link.length, each.time) for link, each in zip(streets.links, timings, strict=True) if each.time]
    lengths = [length for length, _ in timed if length > 0]
    if len({time for _, time in timed}) != 1 or len(lengths) < 3 or max(lengths) < 1.2 * min(lengths):
        return timings
    if given.time:
        notes.say("All the free-flow times are the same, which may be a placeholder.")
        return timings
    notes.say(f"All the free-flow times are the same, {timed[0][1]:g}, so they were ignored as a placeholder.")
    return [replace(each, time=0.0) for each in timings]


def _paces(streets: Streets, timings: Sequence[Timing]) -> list[tuple[float, float]]:
    """Length over time, beside the speed column, on the roads proper."""
    rows = [(k, each) for k, each in zip(streets.links, timings, strict=True) if each.time and k.length > 0]
    roads = [(link, each) for link, each in rows if not {link.start, link.end} & streets.boundaries]
    return [(link.length / each.time, each.speed) for link, each in roads or rows]


def _plausible(speeds: Sequence[float]) -> bool:
    return _MEDIAN_SPEEDS[0] <= median(speeds) <= _MEDIAN_SPEEDS[1] and float(np.quantile(speeds, 0.9)) <= _FAST_ROADS


def _agreeing(paces: Sequence[tuple[float, float]], metres: float, speed: Unit, known: Unit | None) -> list[Unit]:
    """The units of time in which length over time is the speed column, if that is plausible."""
    stated = [(metres * pace, column * speed.size) for pace, column in paces if column]
    if not stated or not _plausible([column for _, column in stated]):
        return []
    seconds = median(pace / column for pace, column in stated)
    return [unit for unit in ([known] if known else TIMES) if _AGREEMENT[0] <= seconds / unit.size <= _AGREEMENT[1]]


def _unit_of_limits(speeds: Sequence[float]) -> Unit | None:
    """Limits such as 25, 35 and 55 are the rule in mph, and rare in km/h. Those from 90 up exist only in km/h."""
    limits = [limit for speed in speeds if abs(speed - (limit := 5 * round(speed / 5))) < _ROUNDING and limit]
    if 2 * len(limits) <= len(speeds):
        return None
    if len({*limits} & {*range(90, 150, 10)}) > 1:
        return KMH
    in_fives = len(set(limits)) > 2 and 2 * sum(limit % 10 == 5 for limit in limits) > len(limits)
    return MPH if in_fives and float(np.quantile(limits, 0.99)) <= 80 else None


def _time_units(paces: Sequence[tuple[float, float]], metres: float, speed: Unit, known: Unit | None) -> list[Unit]:
    """The units of time that agree with the speed column, or failing that give plausible speeds."""
    if agreeing := _agreeing(paces, metres, speed, known):
        return agreeing
    for choices in [[known]] if known else [list(TIMES), list(_RARE_TIMES)]:
        if fitting := [unit for unit in choices if _plausible([metres * pace / unit.size for pace, _ in paces])]:
            return fitting
    return []


def _by_plausible_length(
    streets: Streets, timings: Sequence[Timing], units: Units, described: Unit | None, notes: Notes
) -> tuple[Streets, Unit]:
    """Lengths in the one unit that gives roads of plausible lengths and speeds."""
    lengths, paces = [link.length for link in streets.links if link.length > 0], _paces(streets, timings)
    if not lengths:
        return in_metres(streets, None, None, notes)
    choices = [unit for unit in LENGTHS if _MEDIAN_LENGTHS[0] <= median(lengths) * unit.size <= _MEDIAN_LENGTHS[1]]
    choices = [unit for unit in choices if unit in fitting_units(streets)] or choices
    if paces:
        times = {
            unit: _time_units(paces, unit.size, units.speed or customary_speed(unit), units.time) for unit in choices
        }
        agreeing = [u for u in choices if _agreeing(paces, u.size, units.speed or customary_speed(u), units.time)]
        usual = [unit for unit in choices if {*times[unit]} - {*_RARE_TIMES}]
        choices = agreeing or usual or [unit for unit in choices if times[unit]]
    elif stated := [each.speed for each in timings if each.speed]:
        choices = [u for u in choices if _plausible([s * (units.speed or customary_speed(u)).size for s in stated])]
    if described and described in choices and len(choices) > 1:
        notes.say(f"Lengths are in {described.name}, as the README beside the file says.")
        return in_metres(streets, described, None, Notes())
    limits = [each.speed for each in timings if each.speed] or [60 * pace for pace, _ in paces]  # times in minutes
    if speed := units.speed or _unit_of_limits(limits):  # mph go with miles and feet
        choices = [unit for unit in choices if customary_speed(unit) == speed] or choices
    if len(choices) != 1 and streets.lonlat and all(map(streets.line, streets.links)):
        return in_metres(streets, None, None, notes)
    if len(choices) != 1:
        both = f"; {' and '.join(unit.name for unit in choices)} are both plausible" if choices else ""
        typical = f"the median link has length {median(lengths):g}{both}"
        raise ask_for("length", f"neither the file nor its coordinates settle the unit of length ({typical})")
    notes.say(f"Lengths are in {choices[0].name}, the only unit that makes them and the speeds plausible.")
    return in_metres(streets, choices[0], None, Notes())


def _time_unit(streets: Streets, timings: Sequence[Timing], units: Units, notes: Notes) -> Unit | None:
    if not (paces := _paces(streets, timings)):
        return None
    fitting = _time_units(paces, 1.0, units.speed or customary_speed(units.length or METRE), None)
    typical = median(pace for pace, _ in paces) / KMH.size
    if len(fitting) == 1:
        found = f"the median speed is then {typical / fitting[0].size:.0f} km/h"
        notes.say(f"Inferred the unit of time from the speeds that it gives: {found}. --time-unit changes it.")
        return fitting[0]
    if units.speed and any(each.speed for each in timings):
        return None
    choices = ", ".join(f"{typical / unit.size:.3g} km/h with {unit.name}" for unit in fitting or TIMES)
    raise ask_for("time", f"the file does not state the unit of its times (the median speed would be {choices})")


def _with_speeds(streets: Streets, timings: Sequence[Timing], units: Units, notes: Notes) -> Streets:
    pairs = list(zip(streets.links, timings, strict=True))
    by_time = [link.length / each.time / units.time.size if units.time and each.time else 0.0 for link, each in pairs]
    if units.time and any(by_time):
        notes.say(f"Free-flow times are in {units.time.name}.")
    if (typical := median([speed for speed in by_time if speed] or [0.0])) > _FASTEST:
        raise ask_for("time", f"in these units of length and time the median speed is {typical / KMH.size:,.0f} km/h")
    unit, stated = units.speed, [each.speed for each in timings if each.speed]
    if stated and not unit:
        customary = customary_speed(units.length or METRE)
        unit = customary if _plausible([speed * customary.size for speed in stated]) else None
        if not (unit or any(by_time)):
            raise ask_for("speed", "the links have speeds but no times, and the file does not state their unit")
    links = []
    for (link, each), speed in zip(pairs, by_time, strict=True):
        notes.count(f"Times ignored because they give over {_FASTEST / KMH.size:.0f} km/h", speed > _FASTEST)
        if not 0 < speed <= _FASTEST:
            speed = each.speed * unit.size if unit else 0.0
            notes.count(f"Links whose speed comes from the speed column, in {unit and unit.name}", speed > 0)
        links.append(replace(link, speed=speed))
    return replace(streets, links=links)
