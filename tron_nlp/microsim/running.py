"""A running SUMO, inside the child process."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tron_nlp.microsim.child import Line
from tron_nlp.microsim.scenario import Scenario

HALTING_SPEED = 0.1  # m/s, as SUMO counts it
_CLOCK_TICK = 1e-3  # SUMO counts milliseconds


@dataclass
class Running:
    """libsumo with a scenario loaded. `done` and `total` count simulated seconds, for the progress shown."""

    sumo: Any
    line: Line
    total: float
    done: float = 0.0

    @property
    def now(self) -> float:
        return float(self.sumo.simulation.getTime())

    def load(self, scenario: Scenario, seed: int) -> None:
        if self.sumo.simulation.isLoaded():
            self.sumo.close()
        self.sumo.start(scenario.arguments(seed, self.line.scratch))

    def steps(self, until: float) -> Iterator[float]:
        """Step up to a time, giving the time after each step."""
        step = self.sumo.simulation.getDeltaT()
        while self.now < until - _CLOCK_TICK / 2:
            self.sumo.simulation.step()
            self.done += step
            self.line.beat(min(self.done / max(self.total, step), 1.0))
            yield self.now

    def edge_lengths(self) -> dict[str, float]:
        """Of the edges with lanes: a zone is an edge without."""
        lanes = (lane for lane in self.sumo.lane.getIDList() if lane.endswith("_0") and not is_internal(lane))
        return {edge_and_index(lane)[0]: self.sumo.lane.getLength(lane) for lane in lanes}

    def advance(self, until: float) -> None:
        for _ in self.steps(until):
            pass


def start_sumo(line: Line, total: float) -> Running:
    import libsumo

    return Running(libsumo, line, total)


def edge_and_index(lane: str) -> tuple[str, int]:
    edge, _, index = lane.rpartition("_")
    return edge, int(index)


def is_internal(edge_or_lane: str) -> bool:
    return edge_or_lane.startswith(":")
