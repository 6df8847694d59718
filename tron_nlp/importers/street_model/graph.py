"""Links and their turns by number, for searching paths and adding up flows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from tron_nlp.files.schema import Array, Indices
from tron_nlp.importers.graph.geometry import turn_angle
from tron_nlp.importers.graph.streets import Link, Passage, Streets, Turns

Pair = tuple[int, int]

_U_TURN_DEGREES = 160


@dataclass(frozen=True)
class Graph:
    streets: Streets
    turns: Turns

    @property
    def links(self) -> Sequence[Link]:
        return self.streets.links

    @cached_property
    def index(self) -> dict[str, int]:
        return {link.id: number for number, link in enumerate(self.links)}

    @cached_property
    def following(self) -> list[list[int]]:
        return [[self.index[target] for target in self.turns[link.id]] for link in self.links]

    @cached_property
    def arriving(self) -> dict[str, list[int]]:
        """By node, the links that end there and lead on."""
        found = defaultdict(list)
        for number, link in enumerate(self.links):
            if self.turns[link.id]:
                found[link.end].append(number)
        return found

    @cached_property
    def turn_index(self) -> dict[Pair, int]:
        pairs = ((start, end) for start, ends in enumerate(self.following) for end in ends)
        return {pair: number for number, pair in enumerate(pairs)}

    @cached_property
    def turn_ends(self) -> tuple[Indices, Indices]:
        starts, ends = np.array(list(self.turn_index), dtype=np.int64).reshape(-1, 2).T
        return starts, ends

    @cached_property
    def u_turns(self) -> frozenset[Pair]:
        links = self.links
        return frozenset(
            (a, b) for a, b in self.turn_index if links[b].reverses(links[a]) or abs(self.angle(a, b)) > _U_TURN_DEGREES
        )

    @cached_property
    def on_rim(self) -> list[bool]:
        """Whether no link leads into this one, U-turns aside: its traffic comes from outside the map."""
        inner = {end for _, end in self.turn_index.keys() - self.u_turns}
        return [number not in inner for number in range(len(self.links))]

    def values(self, attribute: str) -> Array:
        return np.array([getattr(link, attribute) for link in self.links], dtype=float)

    def angle(self, start: int, end: int) -> float:
        """Degrees to the left; 0 on a map without coordinates."""
        before, after = self.streets.line(self.links[start]), self.streets.line(self.links[end])
        return turn_angle(before, after, self.streets.lonlat) if before and after else 0.0

    def passage(self, start: int, end: int) -> Passage | None:
        return self.streets.passages.get((self.links[start].source_ids[-1], self.links[end].source_ids[0]))

    def matrix(self, times: Array) -> csr_array:
        """Links are the nodes here, and a turn costs the time of the link that it enters."""
        starts, ends = (side.astype(np.int32) for side in self.turn_ends)
        return csr_array((times[ends] + 1e-6, (starts, ends)), shape=(len(self.links),) * 2)
