"""A SUMO scenario as a map and recordings of its traffic."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tron_nlp.files.errors import InputError
from tron_nlp.importers.graph.streets import Notes
from tron_nlp.importers.options import Options
from tron_nlp.microsim.recorder import record_traffic
from tron_nlp.microsim.recording import Recording
from tron_nlp.microsim.scenario import Scenario

SEEDS = 3  # the fewest that give a spread worth the name

_LONGEST_CYCLE = 200.0  # seconds; the lights are watched for so long, however short the horizon


def is_scenario(source: Any) -> bool:
    """By its name, or by the root of its XML."""
    if not isinstance(source, str | os.PathLike):
        return False
    if Path(source).name.lower().endswith((".sumocfg", ".sumo.cfg")):
        return True
    if not os.path.isfile(source) or not os.access(source, os.R_OK):
        return False
    with open(source, "rb") as file:
        head = re.sub(rb"(?s)<\?.*?\?>|<!--.*?(-->|\Z)", b"", file.read(20_000).replace(b"\0", b""))
    return re.match(rb"[^<]{0,1000}<(sumoC|c)onfiguration[\s>]", head) is not None


def record(
    scenario: Scenario, options: Options, progress: Callable[[float], None] | None, notes: Notes
) -> tuple[Recording, ...]:
    at = scenario.start_time(options.at)
    seeds, until = range(options.seed, options.seed + SEEDS), at + max(options.horizon, _LONGEST_CYCLE)
    recordings = record_traffic(scenario, at, until, seeds, progress=progress)
    if not any(trip.place or at < trip.due <= until for run in recordings for trip in run.trips):
        raise InputError(f"{scenario.path}: no vehicle drives between {at:g} s and {until:g} s; choose another --at")
    present = sum(trip.place is not None for run in recordings for trip in run.trips) / SEEDS
    notes.say(
        f"Measured the traffic in SUMO from {at:g} s on, as the mean of the seeds {seeds[0]} to {seeds[-1]}. "
        f"{present:,.0f} vehicles are then under way."
    )
    return recordings
