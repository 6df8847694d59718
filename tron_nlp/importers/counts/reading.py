"""A table of counts as flows on the map's links, for one time of day, with each match listed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from tron_nlp.files.errors import InputError, located, shown, unknown
from tron_nlp.files.schema import Array
from tron_nlp.files.text import PathLike, read_text
from tron_nlp.importers.counts.clock import DAY, Span, window_in, written
from tron_nlp.importers.counts.matching import Links, Matcher
from tron_nlp.importers.counts.rows import Bin, Series, Site, read_series
from tron_nlp.importers.graph.streets import HOUR, Notes
from tron_nlp.importers.street_model.graph import Graph

_POINTS = "north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"
_MOST_FAULTS = 10
_A_BUSY_SPELL = 4 * HOUR  # a mean over a longer time hides the rush hour


def read_counts(
    path: PathLike, time: str | None, graph: Graph, road_of: Mapping[str, str], notes: Notes
) -> dict[Links, float]:
    """Vehicles a second on a link, or through the links of a turn. Several counts of one give their mean."""
    with located("--count-time"):
        asked = None if time is None else window_in(str(time))
    matcher, found = Matcher(graph), defaultdict(list)
    with located(path):
        table = read_series(read_text(path), road_of, notes)
        matches = _matches(table, matcher, graph, road_of, notes)
        rates = _rates([table[site].bins for site in matches], asked, notes)
        for (site, rows), rate in zip(matches.items(), rates, strict=True):
            notes.count("Counts left out, since they are of other times of day", rate is None)
            for links in rows if rate is not None else ():
                found[links].append(share := (rate or 0.0) / len(rows))
                _check(graph, links, share, table[site].line)
                if not site.road:
                    halved = ", half of its count for both directions" * (len(rows) > 1)
                    where = _described(graph, matcher, links)
                    notes.say(f"Count of line {table[site].line}: {HOUR * share:,.0f} an hour {where}{halved}.")
    return {links: fmean(values) for links, values in found.items()}


def _matches(
    table: Mapping[Site, Series], matcher: Matcher, graph: Graph, road_of: Mapping[str, str], notes: Notes
) -> dict[Site, list[Links]]:
    """A town's table covers more than one map does, so a place that is not found is only named."""
    matches, faults = {}, []
    for site, series in table.items():
        if site.road and site.road not in road_of:
            with located(f"line {series.line}"):
                raise unknown("road", site.road, road_of)
        try:
            link = graph.index[road_of[site.road]] if site.road else None
            matches[site] = matcher.match(site) if link is None else [matcher.on_link(link, site.movement)]
        except InputError as error:
            if site.movement.turn is None or any(series.counts.values()):
                faults.append(f"line {series.line}: {error}")
    if not matches:
        raise InputError(f"none of its counts is on this map; {''.join(faults[:1]) or 'it has no such turns'}")
    notes.count("Warning: counts left out, since they match no road", len(faults))
    for fault in faults[:_MOST_FAULTS]:
        notes.say(f"Left out the count of {fault.rstrip('.?')}.")
    return matches


def _rates(series: Sequence[Sequence[Bin]], asked: Span | None, notes: Notes) -> list[float | None]:
    """For each series, its mean within the time asked for, or within the hour in which most was counted."""
    timed = np.array([(n, *one) for n, bins in enumerate(series) for one in bins if one.start is not None])
    if not len(timed):
        if asked:
            raise InputError("--count-time chooses a time of day, and its rows have none")
        rates: list[float | None] = [fmean(one.rate for one in bins) for bins in series]
        longest = max(one.length for bins in series for one in bins)
    else:
        bins, which = np.unique(timed[:, :3], axis=0, return_inverse=True)
        means = np.bincount(which.ravel(), timed[:, 3]) / np.bincount(which.ravel())  # over the days
        hours = (Span(start, start + HOUR) for start in np.unique(bins[:, 1] % DAY // 60 * 60))
        window = asked or max(hours, key=lambda hour: round(float(_overlaps(bins, hour) @ means), 6))
        if not (seconds := _overlaps(bins, window)).any():
            whole = Span(bins[:, 1].min(), (bins[:, 1] + bins[:, 2]).max())
            raise InputError(f"it has no count from {written(window)}; its rows run from {written(whole)}")
        vehicles, covered = (np.bincount(bins[:, 0].astype(int), w, len(series)) for w in (seconds * means, seconds))
        rates = [float(count / time) if time else None for count, time in zip(vehicles, covered, strict=True)]
        used = bins[seconds > 0]
        longest, periods = used[:, 2].max(), " or ".join(f"{length / 60:g}" for length in np.unique(used[:, 2])[:3])
        choice = "" if asked or len(used) == len(bins) else ", their busiest hour; --count-time chooses another"
        taken = written(window if asked or choice else Span(used[:, 1].min(), (used[:, 1] + used[:, 2]).max()))
        notes.say(f"The counts are for periods of {periods} min. Took their rate from {taken}{choice}.")
    if longest > _A_BUSY_SPELL:
        notes.say(f"Warning: counts over {longest / HOUR:g} hours were spread evenly, so a rush hour has more traffic.")
    return rates


def _overlaps(bins: Array, window: Span) -> Array:
    """The seconds of each bin that lie in a window, which comes again each day."""
    start = (bins[:, 1] - window.start) % DAY
    length, end = window.end - window.start, start + np.minimum(bins[:, 2], DAY)
    return np.asarray(np.maximum(np.minimum(end, length) - start, 0) + np.clip(end - DAY, 0, length))


def _check(graph: Graph, links: Links, rate: float, line: int) -> None:
    if rate > 2 * (link := graph.links[links[0]]).capacity:
        raise InputError(
            f"line {line}: {HOUR * rate:g} is over twice the capacity of road {shown(link.id)}, "
            f"{link.capacity * HOUR:.0f} vehicles an hour; check the count's period and its direction"
        )


def _described(graph: Graph, matcher: Matcher, links: Links) -> str:
    def road(number: int) -> str:
        link = graph.links[number]
        towards = f"heading {_POINTS[round(matcher.compass(number) / 45) % 8]}" if graph.streets.line(link) else ""
        about = ", ".join(filter(None, [link.name and shown(link.name), towards]))
        return f"road {shown(link.id)}" + f" ({about})" * bool(about)

    return f"on {road(links[0])}" if len(links) == 1 else f"from {road(links[0])} into {road(links[-1])}"
