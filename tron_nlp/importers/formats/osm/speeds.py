"""Speed limits: stated as a number, or implied by a country's law for a kind of road."""

import re
from statistics import mean

from tron_nlp.importers.formats.osm_tags import CLASSES, MINOR, Tags, values
from tron_nlp.importers.formats.units import KMH, MPH, find_unit
from tron_nlp.importers.graph.streets import Notes

_IMPLYING_KEYS = ("maxspeed:type", "zone:maxspeed", "source:maxspeed", "zone:traffic")
_MPH_COUNTRIES = ("gb", "uk", "us", "im", "je", "gg")
_PLAUSIBLE = (3 * KMH.size, 200 * KMH.size)
_MILE = MPH.size / KMH.size

# In km/h: each kind's usual limit, then the countries and regions whose law differs (OSM wiki, Key:maxspeed).
_USUAL = {"urban": 50, "rural": 90, "trunk": 100, "motorway": 130, "none": 130, "living_street": 10, "walk": 7}
_USUAL |= {"bicycle_road": 30, "cyclestreet": 30, "pedestrian_zone": 20, "urban_motorway": 80, "urban_trunk": 80}
_USUAL |= {"express": 100, "expressway": 110, "motorroad": 100}
_BRITISH = {"nsl_single": 60, "nsl_dual": 70, "nsl_restricted": 30, "motorway": 70, "urban": 30, "rural": 60}
_NATIONAL: dict[str, dict[float, str]] = {
    "urban": {30: "be-bru", 40: "ar ph", 60: "by kz ru za", 70: "uz", 20 * _MILE: "gb-wls"},
    "rural": {
        70: "be-vlg be-bru se",
        80: "ch dk fi fr ie is li nl no ph rs ca-bc ca-on on",
        100: "at au de nz uz za",
        110: "ar",
    },
    "trunk": {90: "es sk", 110: "cz fr gr hr hu it si tr ua", 120: "be bg pl"},
    "motorway": {100: "ca-qc ph", 110: "by no ru se uz", 120: "be ch es fi ie pt za", 140: "bg pl"},
    "living_street": {7: "at de", 15: "nl", 20: "be bg by ch cz es fi fr hu lv pl pt ru sk tr ua", 30: "rs uz"},
    "expressway": {120: "pl"},
    "zone": {30: "be"},
    "school": {30: "be"},
    "nsl": {60: "jp", 80: "ca-sk"},
    "nsl_restricted": {20 * _MILE: "gb-wls"},
}
_LIMITS = {(country, kind): _MILE * mph for country in ("gb", "uk") for kind, mph in _BRITISH.items()}
_LIMITS |= {(c, kind): kmh for kind, row in _NATIONAL.items() for kmh, names in row.items() for c in names.split()}


def speed(tags: Tags, direction: str, notes: Notes) -> float:
    """Metres a second. Several limits give their mean."""
    stated = [f"maxspeed{kind}{side}" for kind in (":motorcar", "") for side in (f":{direction}", "")]
    for key in (*stated, f"maxspeed:lanes:{direction}", "maxspeed:lanes", *_IMPLYING_KEYS):
        if key in tags and (limits := list(filter(None, map(_limit, re.split(r"[;|]", tags[key].lower()))))):
            return mean(limits)
    cause = "an unreadable" if any(key in tags for key in stated) else "no"
    notes.count(f"Links with {cause} speed limit, given that of their class of road")
    kinds = values(tags, "highway") or ["road"]
    return KMH.size * sum(CLASSES.get(kind, MINOR).speed for kind in kinds) / len(kinds)


def _limit(text: str) -> float | None:
    region, _, kind = text.strip().partition(":") if ":" in text else ("", "", text.strip())
    country = region.partition("-")[0]
    if match := re.fullmatch(r"(?:zone:?)?(\d{1,3}(?:[.,]\d+)?) *([a-z/]*)", kind):
        unit = find_unit("speed", match[2]) if match[2] else MPH if country in _MPH_COUNTRIES else KMH
        limit = float(match[1].replace(",", ".")) * unit.size if unit else 0.0
        return limit if _PLAUSIBLE[0] <= limit <= _PLAUSIBLE[1] else None
    kind = kind.partition(":")[0]
    return KMH.size * (_LIMITS.get((region, kind)) or _LIMITS.get((country, kind)) or _USUAL.get(kind, 0)) or None
