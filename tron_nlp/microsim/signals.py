"""Holding signals green, inside the child process. docs/replay.md gives the rules."""

from collections import defaultdict
from collections.abc import Sequence, Set
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from tron_nlp.microsim.drivers import Roads
from tron_nlp.microsim.running import edge_and_index, is_internal
from tron_nlp.microsim.trial import Green, Trial

AMBER = 3.0  # seconds
WAVE_LEAD = 60.0  # seconds before an unhindered ambulance
_HELD = "online"  # SUMO's name for the program that shows a given state
_RAILWAY_TYPES = 1, 2  # SUMO lists rail signals and level crossings among its traffic lights
_STOPS = "rus"  # SUMO's letters for red, red with amber, and red that lets a turn go after a halt


@dataclass(frozen=True)
class _Link:
    """A turn that a signal controls."""

    letter: int  # its index in the signal's state
    edge: str
    junction: str
    clears: bool  # it starts inside the junction, where a red light would trap a car


class Signals:
    """The network's signals. They are read once, before any is held."""

    def __init__(self, sumo: Any) -> None:
        self.links: defaultdict[str, list[_Link]] = defaultdict(list)  # by signal; one may span several junctions
        self.at_end: dict[str, tuple[str, str]] = {}  # the signal and the junction, by edge
        for signal in sumo.trafficlight.getIDList():
            if any(logic.type in _RAILWAY_TYPES for logic in sumo.trafficlight.getAllProgramLogics(signal)):
                continue
            for letter, links in enumerate(sumo.trafficlight.getControlledLinks(signal)):
                for lane, _, _ in links:
                    edge = edge_and_index(lane)[0]
                    clears = is_internal(edge) and tuple(sumo.lane.getAllowed(lane)) != ("pedestrian",)
                    self.links[signal].append(_Link(letter, edge, sumo.edge.getToJunction(edge), clears))
                    self.at_end[edge] = signal, sumo.edge.getToJunction(edge)


def rule_greens(trial: Trial, roads: Roads, signals: Signals) -> tuple[Green, ...]:
    """The greens of the trial's rule."""
    if trial.rule is None:
        return ()
    unhindered = accumulate(map(roads.free_time, trial.route))
    return tuple(
        Green(edge, {"near": None, "wave": trial.departure + seconds - WAVE_LEAD, "corridor": 0.0}[trial.rule])
        for edge, seconds in zip(trial.route, unhindered, strict=True)
        if edge in signals.at_end
    )


@dataclass(frozen=True)
class _Hold:
    """One junction's greens."""

    edges: frozenset[str]
    since: float
    before: str  # the signal's state until then


class Controller:
    """Call `hold` before each step. `shown` has the first start and the last end of each edge's green."""

    def __init__(self, sumo: Any, signals: Signals) -> None:
        self._lights, self._signals = sumo.trafficlight, signals
        self._holds: dict[tuple[str, str], _Hold] = {}  # by signal and junction
        self._programs: dict[str, str] = {}  # what each held signal goes back to
        self._edges: Set[str] = frozenset()
        self.shown: dict[str, tuple[float, float]] = {}

    def hold(self, edges: Set[str], time: float) -> None:
        for edge in edges | self._edges:
            self.shown[edge] = self.shown.get(edge, (time, time))[0], time
        if edges != self._edges:
            self._change(edges, time)
        for signal in self._programs:
            self._lights.setRedYellowGreenState(signal, self._state(signal, time))

    def _change(self, edges: Set[str], time: float) -> None:
        at_end, before, self._holds, self._edges = self._signals.at_end, self._holds, {}, edges
        for place in sorted({at_end[edge] for edge in edges}):
            own = frozenset(edge for edge in edges if at_end[edge] == place)
            goes_on = place in before and before[place].edges == own
            hold = before[place] if goes_on else _Hold(own, time, self._lights.getRedYellowGreenState(place[0]))
            self._holds[place] = hold
            self._programs.setdefault(place[0], self._lights.getProgram(place[0]))
        for signal in sorted(self._programs.keys() - {signal for signal, _ in self._holds}):
            self._lights.setProgram(signal, self._programs.pop(signal))

    def _state(self, signal: str, time: float) -> str:
        if (program := self._lights.getProgram(signal)) != _HELD:  # a scenario may switch programs by the clock
            self._programs[signal] = program
        # SUMO moves a program's phase on while another state is shown, so the other junctions follow it, one step late.
        (logic,) = (one for one in self._lights.getAllProgramLogics(signal) if one.programID == self._programs[signal])
        state = list(logic.phases[logic.currentPhaseIndex].state)
        for (held, junction), hold in self._holds.items():
            if held == signal:
                _override(
                    state, [link for link in self._signals.links[signal] if link.junction == junction], hold, time
                )
        return "".join(state)


def _override(state: list[str], links: Sequence[_Link], hold: _Hold, time: float) -> None:
    is_amber = time - hold.since < AMBER - 1e-6
    for link in links:
        state[link.letter] = "g" if link.clears else "y" if is_amber and hold.before[link.letter] not in _STOPS else "r"
    # These come last, as turns may share a letter. Two roads that are green at once keep their right of way.
    for link in links:
        if link.edge in hold.edges:
            state[link.letter] = hold.before[link.letter] if is_amber else "G" if len(hold.edges) == 1 else "g"
