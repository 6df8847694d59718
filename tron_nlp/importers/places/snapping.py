"""The spots on the roads that lie nearest to a point."""

from collections.abc import Sequence, Set
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tron_nlp.importers.formats.lengths import length_per_drawn
from tron_nlp.importers.graph.geometry import metres_per_degree
from tron_nlp.importers.graph.streets import Link, Streets
from tron_nlp.problem.network import Point

AS_NEAR = 0.5  # metres; no map is more exact
_FARTHEST_DETOUR = 250.0  # metres beyond the nearest road, when no route can be driven from that one

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Spot:
    link: Link
    fraction: float  # of the link, from its start
    gap: float = 0.0  # metres from the place that was asked for


class Drawing:
    """The straight pieces of a map's links."""

    def __init__(self, streets: Streets, links: Sequence[Link]) -> None:
        self.links = [link for link in links if streets.line(link)]
        lines = [streets.line(link) for link in self.links]
        self._lonlat = streets.lonlat
        self._scale = 1.0 if streets.lonlat else length_per_drawn(streets) or 1.0
        self._tails = np.array([point for line in lines for point in line[:-1]]).reshape(-1, 2)
        self._heads = np.array([point for line in lines for point in line[1:]]).reshape(-1, 2)
        self._firsts = np.cumsum([0, *(len(line) - 1 for line in lines)])

    def corners(self) -> tuple[Point, Point]:
        points = np.concatenate([self._tails, self._heads])
        (left, bottom), (right, top) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return (left, bottom), (right, top)

    def metres(self, points: ArrayLike, origin: Point) -> Array:
        """Points in metres east and north of `origin`."""
        scale = metres_per_degree(origin) if self._lonlat else (self._scale, self._scale)
        return np.asarray((np.asarray(points) - origin) * scale)

    def spots(self, point: Point, among: Set[str] | None = None) -> list[Spot]:
        """One spot on each link near the point, nearest first. A link's end that is as near takes its place."""
        tails, heads = self.metres(self._tails, point), self.metres(self._heads, point)
        along, gaps = projections(tails, heads)
        by_link = np.minimum.reduceat(gaps, self._firsts[:-1])
        if among is not None:
            by_link[[link.id not in among for link in self.links]] = np.inf
        spots = []
        for index in np.flatnonzero(by_link <= by_link.min() + _FARTHEST_DETOUR):
            first, last = self._firsts[index : index + 2]
            lengths = np.hypot(*(heads[first:last] - tails[first:last]).T)
            piece = int(gaps[first:last].argmin())
            fraction = (lengths[:piece].sum() + along[first + piece] * lengths[piece]) / max(lengths.sum(), 1e-9)
            ends = [(float(np.hypot(*tails[first])), 0.0), (float(np.hypot(*heads[last - 1])), 1.0)]
            near_ends = [Spot(self.links[index], end, gap) for gap, end in ends if gap <= by_link[index] + AS_NEAR]
            spots += near_ends or [Spot(self.links[index], float(fraction), float(by_link[index]))]
        return sorted(spots, key=lambda spot: spot.gap)


def projections(tails: Array, heads: Array) -> tuple[Array, Array]:
    """For each segment, how far along it the origin's nearest point lies, and that point's distance."""
    steps = heads - tails
    along = np.clip(-(tails * steps).sum(axis=-1) / np.maximum((steps * steps).sum(axis=-1), 1e-18), 0, 1)
    return along, np.hypot(*(tails + along[:, None] * steps).T)
