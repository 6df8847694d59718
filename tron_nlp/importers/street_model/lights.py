"""The green times of turns, from the states that lights show."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tron_nlp.importers.graph.streets import Passage, Phases
from tron_nlp.problem.network import Pairs

_GO = "GgsoO"  # green; green that yields; a turn on red; lights that blink or are off
_YIELDING = "gso"
_START_UP = 2.0  # seconds of green that a queue loses in getting under way
_INTO_AMBER = 1.0  # seconds of amber in which cars still cross


class Program(NamedTuple):
    """A light's states from the case's time 0. They repeat, and where they are not `timed` only their shares count."""

    phases: Phases
    timed: bool = False

    @property
    def cycle(self) -> float:
        return sum(duration for duration, _ in self.phases)


def _shows(state: str, passage: Passage, letters: str) -> bool:
    return any(state[letter] in letters for letter in passage.letters if letter < len(state))


def green(program: Program, passage: Passage) -> float | Pairs:
    """The effective green: its windows in the cycle, or its share."""
    cycle, runs = program.cycle, list(_runs(program.phases, passage))
    if len(runs) > 1 and runs[0][0] == 0 and runs[-1][1] >= cycle:
        runs = [*runs[1:-1], (runs[-1][0], cycle + runs[0][1])]
    elif runs == [(0, cycle)]:
        return 1.0
    windows = []
    for start, end in runs:
        start, end = start + min(_START_UP, (end - start) / 2), end + _INTO_AMBER
        windows += [(min(start, cycle), min(end, cycle)), (max(start - cycle, 0), max(end - cycle, 0))]
    apart: list[tuple[float, float]] = []
    for start, end in sorted(windows):
        if (start := max(start, apart[-1][1] if apart else 0)) < end:
            apart.append((round(start, 3), min(round(end, 3), round(cycle, 3))))
    return tuple(apart) if program.timed and apart else round(sum(end - start for start, end in apart) / cycle, 4)


def _runs(phases: Phases, passage: Passage) -> Iterator[tuple[float, float]]:
    time, since = 0.0, None
    for duration, state in (*phases, (0.0, "")):
        if _shows(state, passage, _GO):
            since = time if since is None else since
        elif since is not None:
            yield since, time
            since = None
        time += duration


def yields(program: Program, minor: Passage, major: Passage) -> bool:
    """Timed greens keep turns apart by themselves. With shares, a turn yields if it does so in most of its green."""
    own = [(duration, state) for duration, state in program.phases if _shows(state, minor, _GO)]
    together = sum(
        duration
        for duration, state in own
        if _shows(state, minor, _YIELDING) and (major.light != minor.light or _shows(state, major, _GO))
    )
    return together > (0 if program.timed else sum(duration for duration, _ in own) / 2)


def mean_green(given: float | Sequence[tuple[float, float]], cycle: float | None) -> float:
    return given if isinstance(given, float | int) else sum(end - start for start, end in given) / (cycle or 1)
