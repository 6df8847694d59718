"""What a replay found, and the file that stores it beside its result."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

from tron_nlp.files.errors import InputError, located
from tron_nlp.files.schema import Checked, from_table
from tron_nlp.files.storage import stored_path, write_folder
from tron_nlp.files.text import PathLike, read_stored_json
from tron_nlp.microsim.edges import trial_of
from tron_nlp.microsim.trial import LONGEST_DRIVE
from tron_nlp.protocol.result import Result

FORMAT = 2
REPLAY_FILE = "replay.json"
PLANS = ("none", "cordon", "plan")


@dataclass(frozen=True, kw_only=True)
class SeedRun(Checked):
    """One plan with one seed of SUMO.

    Args:
        seed: SUMO's seed.
        route_vehicles: The vehicles on the route at the replay's `times`.
        clear_time: From when the route was empty, for `hold` or up to the horizon, in seconds; None if it never was.
        ambulance_time: The seconds that its drive took, up to the replay's `longest_drive`.
        delay: The vehicle-hours that everyone else lost, against doing nothing. None in replays of release 0.2.0.
        leaves: When the ambulance left each road of the route, as far as it came. Default: not known.
        wait: The seconds of its drive before it found a gap to set out in. Default: not known.
    """

    seed: int
    route_vehicles: tuple[int, ...]
    clear_time: float | None
    ambulance_time: float
    delay: float | None = None
    leaves: tuple[float, ...] = ()
    wait: float | None = None


@dataclass(frozen=True, kw_only=True)
class ReplayedPlan(Checked):
    """One plan in SUMO, and in the model.

    Args:
        runs: One for each seed.
        sets_out: When the ambulance set out, in seconds.
        model_route_vehicles: The model's vehicles on the route at the replay's `times`; empty for a rule.
        model_clear_time: In seconds; None if the model's route is not clear in time.
        model_ambulance_time: In seconds, if the model gives one.
        model_delay: In vehicle-hours, if the model gives one.
        model_leaves: When the model's ambulance leaves each road of the route, under the aim "arrival".
    """

    runs: tuple[SeedRun, ...]
    sets_out: float
    model_route_vehicles: tuple[float, ...] = ()
    model_clear_time: float | None = None
    model_ambulance_time: float | None = None
    model_delay: float | None = None
    model_leaves: tuple[float, ...] = ()

    @property
    def vehicles_left(self) -> float:
        """On the route at the horizon: the mean over the seeds."""
        return fmean(run.route_vehicles[-1] for run in self.runs)

    @property
    def ambulance_time(self) -> float:
        """The mean over the seeds, in seconds."""
        return fmean(run.ambulance_time for run in self.runs)

    @property
    def delay(self) -> float | None:
        """Everyone else's, against doing nothing: the mean over the seeds, in vehicle-hours."""
        return _mean([run.delay for run in self.runs])

    @property
    def wait(self) -> float | None:
        """For a gap to set out in, as a part of the drive: the mean over the seeds, in seconds."""
        return _mean([run.wait for run in self.runs])

    @property
    def clear_time(self) -> float | None:
        """The mean over the seeds in which the route was clear, in seconds."""
        return _mean([run.clear_time for run in self.runs])

    def summary(self) -> dict[str, Any]:
        """Means over the seeds, their standard deviations as `…_spread`, and the model's figures."""
        return {
            "vehicles_left": self.vehicles_left,
            "vehicles_left_spread": _spread([run.route_vehicles[-1] for run in self.runs]),
            "ambulance_time": self.ambulance_time,
            "ambulance_time_spread": _spread([run.ambulance_time for run in self.runs]),
            "ambulance_sets_out": self.sets_out,
            "ambulance_wait": self.wait,
            "delay": self.delay,
            "delay_spread": _spread([run.delay for run in self.runs]),
            "clear_time": self.clear_time,
            "seeds_clear": sum(run.clear_time is not None for run in self.runs),
            "model_vehicles_left": self.model_route_vehicles[-1] if self.model_route_vehicles else None,
            "model_ambulance_time": self.model_ambulance_time,
            "model_clear_time": self.model_clear_time,
            "model_delay": self.model_delay,
        }


@dataclass(frozen=True, kw_only=True, repr=False)
class Replay(Checked):
    """A result's plan in SUMO, beside doing nothing, a cordon, and the greens that towns give today.

    Args:
        none: With nothing done.
        cordon: With the plan of the method `cordon`.
        plan: With the result's timetable.
        times: SUMO's steps from 0 to the horizon, in seconds.
        scenario: The scenario's file name; empty if the network and the traffic were built from the case.
        at: The start of the plans on the scenario's clock, in seconds; None without a scenario.
        sumo_version: That of libsumo.
        fingerprint: Of the route and the timetable, so that a report never shows another plan's replay.
        interrupted: Whether Ctrl-C left some seeds out.
        preempt: With each signal on the route green from 200 m ahead of the ambulance; None if it has no signals.
        netconvert_version: That of the program which built the network; empty for a scenario.
        longest_drive: The seconds after which an ambulance counts as stuck.
        clears_first: Whether the aim was to empty the route before the drive.
        distances: From the route's start to the end of each of its roads, in metres.
    """

    none: ReplayedPlan
    cordon: ReplayedPlan
    plan: ReplayedPlan
    times: tuple[float, ...]
    scenario: str
    at: float | None
    sumo_version: str
    fingerprint: str
    interrupted: bool = False
    preempt: ReplayedPlan | None = None
    netconvert_version: str = ""
    longest_drive: float = LONGEST_DRIVE
    clears_first: bool = True
    distances: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, plan in self.rows.items():
            if [run.seed for run in plan.runs] != list(self.seeds):
                raise InputError(f"{name}: it needs a run for each of the plan's seeds")
            lengths = {len(run.route_vehicles) for run in plan.runs}
            lengths |= {len(plan.model_route_vehicles)} if name in PLANS else set()
            if not plan.runs or not self.times or lengths != {len(self.times)}:
                raise InputError(f"{name}: it needs runs, each with one count for each of the times")
            if max(len(plan.model_leaves), *(len(run.leaves) for run in plan.runs)) > len(self.distances):
                raise InputError(f"{name}: the ambulance leaves more roads than the route has")

    def __repr__(self) -> str:
        left = ", ".join(f"{name} {plan.vehicles_left:.3g}" for name, plan in self.plans.items())
        return f"<Replay over {len(self.seeds)} seeds; vehicles left: {left}>"

    @property
    def plans(self) -> dict[str, ReplayedPlan]:
        return {name: getattr(self, name) for name in PLANS}

    @property
    def rows(self) -> dict[str, ReplayedPlan]:
        """The plans, with `preempt` before the last where the route has signals."""
        rows = {"none": self.none, "cordon": self.cordon, "preempt": self.preempt, "plan": self.plan}
        return {name: row for name, row in rows.items() if row}

    @property
    def gain(self) -> float | None:
        """The seconds of driving that the plan saves: the mean over the seeds that are not locked with nothing done.

        None if all are, or if the plan's ambulance sets out at another time.
        """
        if self.plan.sets_out != self.none.sets_out:
            return None
        pairs = zip(self.none.runs, self.plan.runs, strict=True)
        return _mean([idle.ambulance_time - run.ambulance_time for idle, run in pairs if self._arrived(idle)])

    def seeds_arrived(self, row: ReplayedPlan) -> int:
        """In how many seeds the ambulance arrived within `longest_drive`.

        Args:
            row: One of `rows`.
        """
        return sum(map(self._arrived, row.runs))

    def _arrived(self, run: SeedRun) -> bool:
        return run.ambulance_time < self.longest_drive

    @property
    def seeds(self) -> tuple[int, ...]:
        return tuple(run.seed for run in self.plan.runs)

    def summary(self) -> dict[str, Any]:
        """What `tron-nlp replay --json` prints."""
        setting = {"seeds": list(self.seeds), "scenario": self.scenario or None, "at": self.at}
        versions = {"sumo_version": self.sumo_version, "netconvert_version": self.netconvert_version or None}
        rows = {name: row.summary() | {"seeds_arrived": self.seeds_arrived(row)} for name, row in self.rows.items()}
        return rows | {"gain": self.gain} | setting | versions

    def text(self) -> str:
        """The content of `replay.json`."""
        return json.dumps({"format": FORMAT} | asdict(self), ensure_ascii=False, separators=(",", ":")) + "\n"

    def save(self, folder: PathLike) -> None:
        """Write `replay.json`. The next report that is written there shows it.

        Args:
            folder: The result's folder.
        """
        write_folder(folder, {REPLAY_FILE: self.text()})


def load_replay(folder: PathLike) -> Replay:
    """Open the replay that is stored beside a result.

    Args:
        folder: The result's folder, or its `replay.json`.
    """
    folder = Path(folder).parent if Path(folder).name == REPLAY_FILE else folder
    with located(path := stored_path(folder, REPLAY_FILE)):
        return from_table(Replay, read_stored_json(path, FORMAT))


def fingerprint(result: Result) -> str:
    goal, trial = result.problem.goal, trial_of(result)
    closures = [(row.road, round(row.up, 3), round(row.down, 3)) for row in result.timetable]
    more = [] if trial.clears_first else [trial.departure, trial.barriers, trial.greens]
    return hashlib.sha256(json.dumps([goal.route, goal.horizon, closures, *more]).encode()).hexdigest()


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _spread(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return stdev(known) if len(known) > 1 else None
