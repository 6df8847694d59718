"""The unit of a file's lengths, from what the user says, what the file declares and what its coordinates show."""

import math
from dataclasses import replace
from statistics import median

from tron_nlp.files.errors import InputError, shown
from tron_nlp.importers.formats.units import LENGTHS, Unit, ask_for
from tron_nlp.importers.graph.geometry import all_points, in_degree_range, line_length
from tron_nlp.importers.graph.streets import Notes, Streets

_DETOUR = (0.85, 1.35)  # a length over the drawn length; narrower than the ratio of a mile to a kilometre
_WINDING = (0.5, 3.0)  # the same, as far as a declared unit is believed
_TYPICAL_METRES = (1, 100_000)  # the median link of any road network


def in_metres(streets: Streets, given: Unit | None, declared: Unit | None, notes: Notes) -> tuple[Streets, Unit]:
    """The streets with lengths in metres, and the unit that they had. A length of NaN is taken from the drawing."""
    streets = with_degrees_recognised(streets, notes)
    if not given and _fit_nothing(streets, declared):
        notes.say("The lengths fit the coordinates in no unit, so the links were measured; --length-unit keeps them.")
        links = [replace(link, length=line_length(streets.line(link), lonlat=True)) for link in streets.links]
        return replace(streets, links=links), declared or LENGTHS[0]
    unit = _length_unit(streets, given, declared, notes)
    scale = 1.0 if streets.lonlat else (length_per_drawn(streets) or 1.0) * unit.size
    links = []
    for link in streets.links:
        length = link.length * unit.size
        if math.isnan(length):
            if not streets.line(link):
                raise InputError(f"link {shown(link.id)} has neither a length nor coordinates")
            length = scale * line_length(streets.line(link), streets.lonlat)
            notes.count("Links with no length, measured from their coordinates")
        links.append(replace(link, length=length))
    return replace(streets, links=links), unit


def with_degrees_recognised(streets: Streets, notes: Notes) -> Streets:
    if streets.lonlat or not _looks_like_degrees(streets):
        return streets
    notes.say("Assumed that the coordinates are longitude and latitude.")
    return replace(streets, lonlat=True)


def length_per_drawn(streets: Streets) -> float | None:
    """The median ratio of a link's length to that of its line."""
    pairs = ((link.length, line_length(streets.line(link), streets.lonlat)) for link in streets.links)
    ratios = [length / drawn for length, drawn in pairs if length > 0 and drawn > 1e-9]
    return median(ratios) if ratios else None


def fitting_units(streets: Streets) -> list[Unit]:
    """The units in which lengths agree with the drawing. Plane coordinates may be in any unit themselves."""
    ratio = length_per_drawn(streets) or 0.0
    scales = [1.0] if streets.lonlat else [unit.size for unit in LENGTHS]
    return [unit for unit in LENGTHS if any(_DETOUR[0] <= ratio * unit.size / s <= _DETOUR[1] for s in scales)]


def _fit_nothing(streets: Streets, declared: Unit | None) -> bool:
    """Whether the drawing is the better source: the lengths are one filler, or in some other unit, such as degrees."""
    lengths = [link.length for link in streets.links if not math.isnan(link.length)]
    if not (lengths and streets.lonlat and all(map(streets.line, streets.links))):
        return False
    drawn = [line_length(streets.line(link), lonlat=True) for link in streets.links]
    if len(set(lengths)) == 1 and (not lengths[0] or max(drawn) > _WINDING[1] * min(drawn)):
        return max(drawn) > 0
    ratio = length_per_drawn(streets)
    is_believed = declared and ratio and _WINDING[0] <= ratio * declared.size <= _WINDING[1]
    return bool(ratio and not is_believed and not fitting_units(streets))


def _looks_like_degrees(streets: Streets) -> bool:
    """A town in degrees is small beside its distance from (0, 0); a region has short links that fit some unit."""
    points = all_points(streets)
    if not points or not in_degree_range(points):
        return False
    extent = max(max(axis) - min(axis) for axis in zip(*points, strict=True))
    if 0 < 20 * extent < math.hypot(*points[0]) and extent < 1:
        return True
    typical = median(line_length(streets.line(link), False) for link in streets.links)
    return typical < 0.5 and bool(fitting_units(replace(streets, lonlat=True)))


def _length_unit(streets: Streets, given: Unit | None, declared: Unit | None, notes: Notes) -> Unit:
    lengths = [link.length for link in streets.links if link.length > 0]
    if not lengths and streets.lonlat:
        return given or declared or LENGTHS[0]
    fitting = fitting_units(streets)
    drawn = fitting[0] if len(fitting) == 1 else None
    if given:
        doubt = f", although the coordinates suggest {drawn.name}" if drawn and drawn != given else ""
        notes.say(f"Lengths are in {given.name}, as given{doubt}.")
        return given
    if not lengths:
        raise ask_for("length", "the links have no lengths, and the unit of the coordinates is not known")
    # Coordinates in an unknown unit are weak evidence, so they do not overrule a declaration.
    if drawn and drawn != declared and (streets.lonlat or not declared):
        doubt = f", although the file declares {declared.name}" if declared else ""
        notes.say(f"Lengths are in {drawn.name} by the coordinates{doubt}.")
        return drawn
    typical = f"the median link has length {median(lengths):g}"
    if not declared:
        raise ask_for("length", f"neither the file nor its coordinates settle the unit of length ({typical})")
    if not _TYPICAL_METRES[0] <= median(lengths) * declared.size <= _TYPICAL_METRES[1]:
        raise ask_for("length", f"the file declares lengths in {declared.name}, but {typical}")
    doubt = "; the coordinates do not confirm it" if streets.positions and declared not in fitting else ""
    notes.say(f"Lengths are in {declared.name}, as the file declares{doubt}.")
    return declared
