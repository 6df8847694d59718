"""What the plan does for an ambulance that sets out as early as the aim allows, as the sheet orders it."""

from dataclasses import dataclass

import numpy as np

from tron_nlp.protocol.ambulance import leaving_times
from tron_nlp.protocol.delay import delay_of
from tron_nlp.report.words import Gain
from tron_nlp.sweep.simulation import Simulation


@dataclass(frozen=True)
class Advice:
    """Times are from the call."""

    gain: Gain
    sets_out: float
    passage: dict[str, tuple[float, float]]  # when it enters and leaves each road of the route
    waited_arrival: float | None = None  # if it waited until the route is clear
    prompt_arrival: float | None = None  # if it set out at once, with nothing done

    @property
    def arrives(self) -> float:
        return self.sets_out + self.gain.drive


def advice_of(run: Simulation, idle: Simulation) -> Advice:
    """Nobody overtakes, so no later departure brings the ambulance in sooner."""
    problem, sets_out = run.problem, run.problem.aim.earliest_departure

    def arrival(traffic: Simulation, departure: float) -> float:
        return leaving_times(traffic, departure)[-1]

    leaves = leaving_times(run, sets_out)
    passage = dict(zip(problem.goal.route, zip((sets_out, *leaves), leaves, strict=False), strict=True))
    idle_arrival = leaves[-1] if idle is run else arrival(idle, sets_out)
    gain = Gain(problem, leaves[-1] - sets_out, idle_arrival - sets_out, _delay(run, leaves[-1]))
    if run.trip:
        return Advice(gain, sets_out, passage)
    waits = run.clear_time is not None and problem.aim.departure(run.clear_time) > sets_out
    waited = arrival(run, problem.aim.departure(run.clear_time)) if waits else None
    return Advice(gain, sets_out, passage, waited, arrival(idle, 0.0) if sets_out else None)


def _delay(run: Simulation, arrives: float) -> float | None:
    """On the sheet, no barrier outlasts the drive."""
    if run.trip:
        return run.trip.delay
    is_needed = run.problem.mesh.interval_times[:-1] < arrives
    return delay_of(run.problem, run.control * is_needed[:, np.newaxis]) if run.problem.map.units == "si" else None
