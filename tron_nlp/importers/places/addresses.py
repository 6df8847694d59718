"""The houses that an address means. Its number may stand before its street or after it, with or without a space."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tron_nlp.importers.graph.streets import Houses
from tron_nlp.importers.places.names import Words, words
from tron_nlp.problem.network import Point

_FOR_NUMBER = frozenset(words("no nr num number nº 號 号 番 地 の 번 지 호 д дом"))
_SIGNS = re.compile(r"[\u1100-\u11ff\u3040-\u9fff]")  # of scripts in which the town comes first, with no space


class House(NamedTuple):
    point: Point
    doors: tuple[Point, ...]


class Address(NamedTuple):
    """One way to read a text."""

    street: Words
    before: Words
    after: Words


class AddressBook:
    """`streets` are all that have a name. `nearest_street` names that of a house whose address lacks one."""

    def __init__(
        self, houses: Iterable[Houses], streets: Iterable[str], nearest_street: Callable[[Point], str]
    ) -> None:
        self._nearest_street = nearest_street
        self._by_street: dict[Words, list[Houses]] = defaultdict(list)
        for own in houses:
            self._by_street[words(own.street)].append(own)
        self._unplaced = self._by_street.pop((), [])
        self._streets = {*self._by_street, *map(words, streets)}

    def readings(self, text: str) -> list[Address]:
        """Each street that the text holds, the longest name first."""
        typed = words(text)
        spans = [
            (start, start + size) for size in range(len(typed) - 1, 0, -1) for start in range(len(typed) - size + 1)
        ]
        return [Address(typed[a:b], typed[:a], typed[b:]) for a, b in spans if typed[a:b] in self._streets]

    def houses(self, address: Address, names: Iterable[str], whole_text: str) -> list[House]:
        """Those that fit best. `names` are all those of the street; a town in `whole_text` tells namesakes apart."""
        streets, typed = {address.street, *map(words, names)}, set(words(whole_text))
        fitting = [
            (misfit, -sum(typed.issuperset(words(town)) for town in own.towns), _house(own, place))
            for own in (*(own for street in streets for own in self._by_street.get(street, ())), *self._unplaced)
            for misfit, place in _fits(own, address)
            if own.street or words(self._nearest_street(own.line[0])) in streets
        ]
        best = min((one[:2] for one in fitting), default=None)
        return sorted(one[2] for one in fitting if one[:2] == best)

    def numbers_near(self, address: Address) -> list[str]:
        """The street's numbers, nearest to the one typed first."""
        wanted = next((int(word[:9]) for word in (*address.before, *address.after) if word.isdecimal()), 0)
        ends = (end for own in self._by_street.get(address.street, ()) for end in (*own.numbers[:1], *own.numbers[-1:]))
        known = {str(end): int(found[0]) for end in ends if (found := re.match(r"\d{1,9}", str(end)))}
        return sorted(known, key=lambda number: (abs(known[number] - wanted), number))


def _plain(number: Iterable[str]) -> Words:
    return tuple(word.lstrip("0") or word for word in number if word not in _FOR_NUMBER)


def _typed_numbers(address: Address, towns: Sequence[str]) -> Iterator[Words]:
    """The number touches the street. Only the house's town may stand beyond the two."""
    known = {word for town in towns for word in words(town)}
    for beside, opposite, step in (address.before[::-1], address.after, -1), (address.after, address.before, 1):
        if known.issuperset(opposite) or (step == 1 and all(map(_SIGNS.match, opposite))):
            for size in range(1, len(beside) + 1):
                if known.issuperset(beside[size:]):
                    yield _plain(beside[:size][::step])


def _fits(own: Houses, address: Address) -> Iterator[tuple[int, int]]:
    """The misfit, and the place among the numbers: 0 for the very number, 1 within a row, 2 but for a letter."""
    for typed in filter(None, _typed_numbers(address, own.towns)):
        stem = typed[0] if typed[0].isdecimal() and len(typed) < 3 and len("".join(typed[1:])) < 2 else ""
        if isinstance(own.numbers, range):
            if 0 < len(stem) < 10 and int(stem) in own.numbers:
                yield len(typed), own.numbers.index(int(stem))
            continue
        for place, number in enumerate(_plain(words(number)) for number in own.numbers):
            if number == typed:
                yield int(len(own.line) > 1), place
            elif stem and number[:1] == (stem,) and len(number) + len(typed) == 3:
                yield 2, place


def _house(own: Houses, place: int) -> House:
    line = np.array(own.line)
    along = np.cumsum([0, *np.hypot(*np.diff(line, axis=0).T)])
    x, y = (float(np.interp(along[-1] * place / max(len(own.numbers) - 1, 1), along, axis)) for axis in line.T)
    return House((x, y), own.doors)
