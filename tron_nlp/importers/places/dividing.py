"""Links cut in two, where a route starts or ends or a service road branches off."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, count, pairwise, permutations

import numpy as np

from tron_nlp.importers.graph.geometry import distance
from tron_nlp.importers.graph.streets import Link, Streets
from tron_nlp.problem.network import Point

Cuts = Mapping[str, Mapping[str, float]]  # for a link, each new node with the fraction of the link that lies before it

_SAME = 1e-9


def _fractions(streets: Streets, link: Link) -> list[float]:
    """Of the link, before each point of its line."""
    reached = [0.0, *accumulate(distance(a, b, streets.lonlat) for a, b in pairwise(streets.line(link)))]
    return [part / (reached[-1] or 1.0) for part in reached]


def point_at(streets: Streets, link: Link, fraction: float) -> Point:
    x, y = (
        float(np.interp(fraction, _fractions(streets, link), axis)) for axis in zip(*streets.line(link), strict=True)
    )
    return x, y


def cuts_across(streets: Streets, link: Link, fraction: float) -> Iterator[tuple[str, float]]:
    """The id and the fraction of this link, and of all that run along it in either direction."""
    line = streets.line(link)
    for other in streets.links:
        if streets.line(other) == line:
            yield other.id, fraction
        elif streets.line(other)[::-1] == line:
            yield other.id, 1 - fraction


def cuts_at(streets: Streets, nodes: Iterable[str]) -> Cuts:
    """The cuts of the links that pass through these nodes."""
    node_at = {streets.positions[node]: node for node in nodes if node in streets.positions}
    cuts: dict[str, dict[str, float]] = defaultdict(dict)
    for link in streets.links:
        for index, point in enumerate(link.shape[1:-1], 1):
            if point in node_at and node_at[point] not in (link.start, link.end):
                cuts[link.id][node_at[point]] = _fractions(streets, link)[index]
    return cuts


def divided(streets: Streets, cuts: Cuts) -> tuple[Streets, dict[str, list[Link]]]:
    """The streets, and the pieces of each link that was cut. The longest keeps its id, and piece n is `id.n`."""
    taken = {link.id for link in streets.links}
    pieces = {link.id: _pieces(streets, link, cuts[link.id], taken) for link in streets.links if link.id in cuts}
    first, last = ({name: own[end].id for name, own in pieces.items()} for end in (0, -1))

    def renamed(turn: tuple[str, str]) -> tuple[str, str]:
        return last.get(turn[0], turn[0]), first.get(turn[1], turn[1])

    banned = set(map(renamed, streets.banned_turns))
    copies = defaultdict(list)
    for own in pieces.values():
        copies[tuple(piece.shape for piece in own)].append(own)
    for alike in copies.values():  # traffic does not change between the copies of a link
        for ours, theirs in permutations(alike, 2):
            banned.update((before.id, after.id) for before, after in zip(ours, theirs[1:], strict=False))
    return replace(
        streets,
        links=[piece for link in streets.links for piece in pieces.get(link.id, [link])],
        only_turns={last.get(name, name): {first.get(t, t) for t in own} for name, own in streets.only_turns.items()},
        banned_turns=banned,
        turn_lanes={renamed(turn): lanes for turn, lanes in streets.turn_lanes.items()},
    ), pieces


def _pieces(streets: Streets, link: Link, cuts: Mapping[str, float], taken: set[str]) -> list[Link]:
    stops: Sequence[tuple[float, str]] = [(0.0, link.start), *sorted((f, n) for n, f in cuts.items()), (1.0, link.end)]
    points = list(zip(_fractions(streets, link), streets.line(link), strict=True))
    pieces = []
    for number, ((low, start), (high, end)) in enumerate(pairwise(stops), 1):
        inner = (point for fraction, point in points if low + _SAME < fraction < high - _SAME)
        shape = (streets.positions.get(start, points[0][1]), *inner, streets.positions.get(end, points[-1][1]))
        name = next(free for later in count(number) if (free := f"{link.id}.{later}") not in taken)
        taken.add(name)
        pieces.append(
            replace(
                link,
                id=name,
                start=start,
                end=end,
                length=(high - low) * link.length,
                shape=shape,
                control=link.control if number == len(stops) - 1 else "",
                cut_from=link.cut_from or link.id,
            )
        )
    longest = max(pieces, key=lambda piece: piece.length)
    return [replace(piece, id=link.id) if piece is longest else piece for piece in pieces]
