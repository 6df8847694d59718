"""A SUMO scenario as a map and recordings of its traffic."""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tron_nlp.files.errors import InputError
from tron_nlp.importers.graph.streets import Notes
from tron_nlp.importers.options import Options
from tron_nlp.importers.scenario.changes import listed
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
    scenario: Scenario, options: Options, route: Sequence[str], progress: Callable[[float], None] | None, notes: Notes
) -> tuple[Recording, ...]:
    """The recordings hold only the vehicles that drive among the cars."""
    at = scenario.start_time(options.at)
    seeds, until = range(options.seed, options.seed + SEEDS), at + max(options.horizon, _LONGEST_CYCLE)
    recordings = tuple(
        replace(run, trips=tuple(trip for trip in run.trips if not trip.keeps_apart))
        for run in record_traffic(scenario, at, until, seeds, progress=progress)
    )
    if not any(trip.place or at < trip.due <= until for run in recordings for trip in run.trips):
        first = scenario.first_departure()
        hint = f"its first trip is at {first:g} s, so choose a later" if at < first < math.inf else "choose another"
        raise InputError(f"{scenario.path}: no vehicle drives between {at:g} s and {until:g} s; {hint} --at")
    present = sum(trip.place is not None for run in recordings for trip in run.trips) / SEEDS
    notes.say(
        f"Measured the traffic in SUMO from {at:g} s on, as the mean of the seeds {seeds[0]} to {seeds[-1]}. "
        f"{present:,.0f} vehicles are then under way."
    )
    for remark in scenario.remarks:
        notes.say(remark)
    if at + options.horizon > scenario.end:
        notes.say(f"Warning: the scenario ends at {scenario.end:g} s, before the horizon. It was run on past its end.")
    if stuck := max(run.stuck for run in recordings):
        notes.say(
            f"Warning: up to {stuck:,} vehicles stood for over {scenario.patience:g} s. "
            "`sumo -c` would teleport them; here they wait."
        )
    _note_other_traffic(recordings, route, notes)
    return recordings


def _note_other_traffic(recordings: Sequence[Recording], route: Sequence[str], notes: Notes) -> None:
    for kind in sorted({kind for run in recordings for kind in run.others}):
        shared = {edge for run in recordings for edge in run.others.get(kind, ())}
        if not shared:
            notes.say(f"Traffic of the class {kind} keeps out of the cars' lanes, and is left out.")
            continue
        on_route = shared.intersection(route)
        notes.say(
            f"{'Warning: traffic' if on_route else 'Traffic'} of the class {kind} is left out, though it shares "
            f"the cars' lane on {listed(on_route or shared)}{' of the route' * bool(on_route)}. "
            "The case has only the speeds and queues that it causes."
        )
