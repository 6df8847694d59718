"""A plan's map: the route, with lettered barriers and greens, among named streets. `templates/plan_map.svg` draws it.

Points are complex numbers, in the picture's own units with y downwards.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tron_nlp.files.schema import Points
from tron_nlp.problem.columns import MeasureKind
from tron_nlp.problem.problem import Problem
from tron_nlp.report.map.geometry import Geometry, scale_bar, unit
from tron_nlp.report.map.road_lines import distances_along

_WIDTH, _TALLEST, _FLATTEST, _MARGIN = 560.0, 440.0, 200.0, 52.0
_BADGE_REACH = np.array([27.0, 42.0])  # how far from its barrier a letter may stand
_LETTER_WIDTH, _LONGEST_NAME, _MOST_NAMES = 6.1, 30, 16
_NAME_CLEARANCE = 17.0
_STRAIGHT = 0.97  # a chord is at least this much of the way along a road that can carry a name


class Spot(NamedTuple):
    """The start of a road for a barrier, and its end for a green."""

    road: int
    kind: MeasureKind


@dataclass(frozen=True)
class Badge:
    letter: str
    colour: str


@dataclass(frozen=True)
class Mark:
    kind: MeasureKind
    badge: Badge
    at: complex
    across: complex  # half of the bar that crosses the road
    label_at: complex


@dataclass(frozen=True)
class StreetName:
    text: str
    at: complex
    degrees: float


@dataclass(frozen=True)
class PlanMap:
    width: float
    height: float
    road_width: float
    roads: str  # SVG path data, as are the next two
    route: str
    arrows: str
    ends: list[complex]  # of the route
    marks: list[Mark]
    names: list[StreetName]
    scale: tuple[float, str] | None  # the bar's length and its text
    credit: str


def plan_map(problem: Problem, geometry: Geometry, badges: Mapping[Spot, Badge]) -> PlanMap:
    lines, scale, height = _lines_in_view(problem, geometry, list(badges))
    route = [lines[road] for road in problem.route]
    road_width = float(np.clip(0.09 * scale * np.median(geometry.lengths[list(lines)]), 2.0, 7.0))
    on_route = np.concatenate([_resampled(line, 6.0) for line in route] or [np.zeros(0, complex)])
    marks = _marks(lines, badges, on_route, road_width)
    taken = np.array([point for mark in marks for point in (mark.at, mark.label_at)], dtype=complex)
    return PlanMap(
        width=_WIDTH,
        height=height,
        road_width=road_width,
        roads="".join(map(_path, lines.values())),
        route="".join(map(_path, route)),
        arrows="".join(_path(_arrow(line)) for line in route if _length(line) > 45),
        ends=[route[0][0], route[-1][-1]] if route else [],
        marks=marks,
        names=_street_names(problem, lines, np.append(taken, on_route), height),
        scale=scale_bar(geometry.metres_per_unit / scale, 100) if geometry.metres_per_unit else None,
        credit=problem.map.credit,
    )


def _lines_in_view(problem: Problem, geometry: Geometry, spots: list[Spot]) -> tuple[dict[int, Points], float, float]:
    """The roads that show, by index; the picture's units for one of the geometry's; and the picture's height."""
    focus = geometry.points
    if problem.route and len(problem.roads) > 60:
        roads, shares = np.array([(spot.road, spot.kind == "green") for spot in spots], int).reshape(-1, 2).T
        focus = np.append(focus[np.isin(geometry.along // 2, problem.route)], geometry.at(roads, shares.astype(float)))
    low, high = complex(focus.real.min(), focus.imag.min()), complex(focus.real.max(), focus.imag.max())
    size = high - low
    scale = 1 / (max(size.real / (_WIDTH - 2 * _MARGIN), size.imag / (_TALLEST - 2 * _MARGIN)) or 1.0)
    height = max(_FLATTEST, scale * size.imag + 2 * _MARGIN)
    points = complex(_WIDTH, height) / 2 + (scale * (geometry.points - (low + high) / 2)).conj()
    starts, inside = geometry.first_vertices[:-1], np.ones(len(problem.roads), dtype=bool)
    for values, extent in (points.real, _WIDTH), (points.imag, height):
        inside &= (np.maximum.reduceat(values, starts) >= 0) & (np.minimum.reduceat(values, starts) <= extent)
    ends = geometry.first_vertices[1:]
    return {road: points[starts[road] : ends[road]] for road in np.flatnonzero(inside).tolist()}, scale, height


def _marks(
    lines: Mapping[int, Points], badges: Mapping[Spot, Badge], on_route: Points, road_width: float
) -> list[Mark]:
    """A bar lies just inside its road. Its letter takes the place nearby that is farthest from all else."""
    inward = {spot: lines[spot.road][:: -1 if spot.kind == "green" else 1] for spot in badges}
    places = {spot: _along(line, min(9.0, 0.4 * _length(line))) for spot, line in inward.items()}
    others, marks = [at for at, _ in places.values()], []
    for spot, (at, heading) in places.items():
        choices = (at + np.outer(_BADGE_REACH, 1j * heading * np.exp(2j * math.pi * np.arange(12) / 12))).ravel()
        room = np.abs(choices[:, np.newaxis] - np.append(on_route, others)).min(axis=1)
        label_at = complex(choices[np.minimum(room, 25.0).round().argmax()])
        marks.append(Mark(spot.kind, badges[spot], at, 1j * heading * (0.5 * road_width + 5), label_at))
        others.append(label_at)
    return marks


def _street_names(problem: Problem, lines: Mapping[int, Points], taken: Points, height: float) -> list[StreetName]:
    """Each street once, the longest first, beside a straight stretch where there is room."""
    streets: dict[str, list[Points]] = defaultdict(list)
    for road, line in lines.items():
        if 0 < len(name := problem.roads[road].name) <= _LONGEST_NAME:
            streets[name].append(line)
    on_route, names = {problem.roads[road].name for road in problem.route}, []
    by_rank = sorted(streets, key=lambda name: (name not in on_route, -sum(map(_length, streets[name]))))
    for name in by_rank[: 3 * _MOST_NAMES]:
        half = 0.5 * _LETTER_WIDTH * len(name)
        for middle, heading in (spot for line in streets[name][:40] for spot in _straight_spots(line, half)):
            side = 1j * heading * (_NAME_CLEARANCE - 4 if name in on_route else 0)
            covered = middle - side + heading * np.linspace(-half, half, 9)
            inside = (
                np.abs(covered.real / _WIDTH - 0.5).max() < 0.49 and np.abs(covered.imag / height - 0.48).max() < 0.45
            )
            if inside and np.abs(covered[:, np.newaxis] - taken).min(initial=np.inf) > _NAME_CLEARANCE - 5:
                names.append(StreetName(name, middle - side, math.degrees(np.angle(heading))))
                taken = np.concatenate([taken, covered + 5j * heading, covered - 5j * heading])
                break
    return names[:_MOST_NAMES]


def _straight_spots(line: Points, half: float) -> list[tuple[complex, complex]]:
    """Middles of stretches that are straight over most of a name, with the heading in which text reads upright."""
    points, reach = _resampled(line, half / 3), 2
    chords = points[2 * reach :] - points[: -2 * reach]
    straight = np.flatnonzero(np.abs(chords) > _STRAIGHT * 2 * reach * half / 3)
    headings = unit(chords * np.where(chords.real < 0, -1, 1))
    return [(points[k + reach], headings[k]) for k in sorted(straight, key=lambda k: abs(k - len(chords) / 2))[:12]]


def _length(line: Points) -> float:
    return float(distances_along(line)[-1])


def _at_distances(line: Points, distances: list[float]) -> Points:
    return np.asarray(np.interp(distances, distances_along(line), line))


def _resampled(line: Points, gap: float) -> Points:
    return _at_distances(line, np.arange(0, min(_length(line), 4 * _WIDTH) + 1e-9, gap).tolist())


def _along(line: Points, distance: float) -> tuple[complex, complex]:
    """The point so far along a line, and the heading there."""
    before, point, after = _at_distances(line, [distance - 2, distance, distance + 2])
    return complex(point), complex(unit(after - before) or 1)


def _arrow(line: Points) -> Points:
    middle, heading = _along(line, _length(line) / 2)
    return np.array([middle + heading * corner for corner in (-1.8 - 2.3j, 1.8, -1.8 + 2.3j)])


def _path(line: Points) -> str:
    return "M" + "L".join(f"{point.real:.1f} {point.imag:.1f}" for point in line.tolist())
