"""The SUMO benchmark's routes, plans and replays, kept in a folder between runs."""

import hashlib
import json
import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from tron_nlp import microsim
from tron_nlp.files.storage import write_file

T = TypeVar("T")

WARM_UP = 900.0
ROUTE_SEED, ROUTE_SECONDS = 1, 240.0
SUBLANE = 0.8  # metres; drivers can make way only where SUMO cuts lanes lengthwise


@dataclass(frozen=True)
class Town:
    """A scenario, and the folder for what is kept of it."""

    path: Path
    cache: Path

    @property
    def label(self) -> str:
        return self.path.parent.name if self.path.stem in ("run", "osm", "sumo", "test") else self.path.stem

    @property
    def at(self) -> float:
        return microsim.read_scenario(self.path).begin + WARM_UP

    def routes(self, load: str) -> list[list[str]]:
        if not (file := self._file("routes", load)).exists():
            recordings = microsim.record_traffic(self.path, self.at, self.at + ROUTE_SECONDS, [ROUTE_SEED])
            write_file(file, json.dumps(microsim.busiest_routes(recordings, load=load)))
        return json.loads(file.read_text())

    def kept(self, make: Callable[[], T], *key: object) -> T:
        if not (file := self._file("plans", *key)).exists():
            write_file(file, pickle.dumps(make()))
        return pickle.loads(file.read_bytes())

    def play(self, trials: list[microsim.Trial], seed: int) -> None:
        """Those that are not kept yet. They share their warm-up."""
        for blue_light in False, True:
            due = [one for one in dict.fromkeys(trials) if one.blue_light == blue_light]
            if due := [one for one in due if not self._file("replays", one, seed).exists()]:
                scenario = microsim.read_scenario(self.path)
                if blue_light:
                    scenario = replace(scenario, options=(("lateral-resolution", str(SUBLANE)), *scenario.options))
                for trial, (outcome,) in zip(due, microsim.run_trials(scenario, self.at, due, [seed]), strict=True):
                    write_file(self._file("replays", trial, seed), pickle.dumps(outcome))

    def outcome(self, trial: microsim.Trial, seed: int) -> microsim.Outcome:
        return pickle.loads(self._file("replays", trial, seed).read_bytes())

    def _file(self, kind: str, *key: object) -> Path:
        (folder := self.cache / kind).mkdir(parents=True, exist_ok=True)
        return folder / f"{self.label}-{hashlib.sha256(repr((str(self.path), *key)).encode()).hexdigest()[:16]}"
