"""The ambulance's trip under every aim. Under "arrival" it is the model's own; else it follows a run that is over.

Then the ambulance has the speed that the flux law gives the cell it is in. It runs red lights, but passes no queue.
The plan's last barriers stay up after the horizon, and one on the route opens if its queue stops the ambulance.
"""

import copy
import math
from dataclasses import replace

import numpy as np

from tron_nlp.files import limits
from tron_nlp.files.schema import Array
from tron_nlp.model.journey import Trip
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.delay import delay_of
from tron_nlp.sweep.engine import make_engine
from tron_nlp.sweep.simulation import Simulation

_LONGEST_DRIVE = 600.0  # seconds, as in a replay
_LONGEST_IN_FREE_DRIVES = 5.0  # without units, or on a route that takes minutes even when it is empty
_SPARE_WORK = 1e8  # steps of one cell past the horizon, or as many as up to it. Beyond them the traffic stands as it is
_STEPS_AT_A_TIME = 8  # so a barrier opens within as many


def longest_drive(problem: Problem) -> float:
    """What a drive counts as, at most."""
    if problem.map.units == "si" and 2 * problem.aim.free_drive <= _LONGEST_DRIVE:
        return _LONGEST_DRIVE
    return _LONGEST_IN_FREE_DRIVES * problem.aim.free_drive


def trip(run: Simulation, sets_out: float) -> Trip:
    """`sets_out` is the aim's departure."""
    if run.trip:
        return run.trip
    leaves = leaving_times(run, sets_out)
    delay = delay_of(run.problem, run.control) if run.problem.map.units == "si" else None
    return Trip(min(round(leaves[-1] - sets_out, 9), longest_drive(run.problem)), delay, leaves)


def leaving_times(run: Simulation, sets_out: float) -> tuple[float, ...]:
    """When it leaves each road of the route, after the call."""
    if run.trip:
        return run.trip.leaves
    leaves = _times_of_leaving(run.problem, run.control, sets_out)
    leaves += [longest_drive(run.problem)] * (len(run.problem.route) - len(leaves))
    return tuple(sets_out + time for time in leaves)


def _times_of_leaving(problem: Problem, control: Array, sets_out: float) -> list[float]:
    """From the departure, for the roads that it leaves within the longest drive."""
    leaves: list[float] = []
    allowed, mesh = longest_drive(problem), problem.mesh
    traffic = _Traffic(_prolonged(problem, sets_out + allowed), control, round(sets_out / mesh.time_step))
    time, until = 0.0, mesh.time_step  # `until` ends the traffic's present step
    for road, following in zip(problem.route, [*problem.route[1:], None], strict=True):
        law, cells = problem.laws[road], range(mesh.offsets[road], mesh.offsets[road + 1])
        for cell in cells:
            ahead = float(mesh.cell_lengths[road])
            while (speed := max(0.0, float(law.speed(traffic.density(cell))))) * (until - time) < ahead:
                if until >= allowed:
                    return leaves
                if following is not None and traffic.density(cells[-1]) > law.critical_density:
                    traffic.control[:, following] = 0
                ahead -= speed * (until - time)
                time, until = until, until + mesh.time_step if traffic.advance() else allowed
            time += ahead / speed
        leaves.append(min(time, allowed))
    return leaves


class _Traffic:
    """The densities from one step on, simulated only as far as they are asked for."""

    def __init__(self, problem: Problem, control: Array, step: int) -> None:
        self.control = control[np.minimum(np.arange(problem.mesh.intervals), len(control) - 1)]
        self._problem, self._engine = problem, make_engine(problem, 0.0, "auto", None)
        self._states = self._engine.rows(_STEPS_AT_A_TIME + 1)
        pair = self._engine.rows(2)
        pair[0] = self._engine.initial_state()
        self._engine.advance(self.control, 0, step, pair)
        self._states[0], self._step, self._row, self._last_row = pair[step % 2], step, 0, 0

    def density(self, cell: int) -> float:
        return float(self._states[self._row, cell] * self._problem.max_density[cell])

    def advance(self) -> bool:
        """Go on by one step, if there is one."""
        if self._step == self._problem.mesh.steps:
            return False
        if self._row == self._last_row:
            self._states[0] = self._states[self._row]
            self._row, self._last_row = 0, min(_STEPS_AT_A_TIME, self._problem.mesh.steps - self._step)
            self._engine.advance(self.control, self._step, self._last_row, self._states)
        self._step, self._row = self._step + 1, self._row + 1
        return True


def _prolonged(problem: Problem, until: float) -> Problem:
    """The problem on the same grid in time, with more intervals. Checking it anew would take longer than the drive."""
    mesh = problem.mesh
    spare = max(mesh.intervals, int(_SPARE_WORK / (mesh.cells * mesh.steps_per_interval)))
    most = min(limits.STEPS.most // mesh.steps_per_interval, mesh.intervals + spare)
    if (intervals := min(math.ceil(until / mesh.interval_length), most)) <= mesh.intervals:
        return problem
    longer, horizon = copy.copy(problem), intervals * mesh.interval_length
    vars(longer).update(
        goal=replace(problem.goal, horizon=horizon), mesh=replace(mesh, horizon=horizon, intervals=intervals)
    )
    return longer
