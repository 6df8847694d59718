"""A simulation at a bounded number of times."""

from dataclasses import dataclass

import numpy as np

from tron_nlp.files.schema import Array, Indices
from tron_nlp.problem.columns import MeasureKind
from tron_nlp.problem.control import UP
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.simulation import Simulation

_MOST_FRAMES = 301
_MOST_VALUES = 12_000_000
_FEWEST_FRAMES = 7


@dataclass(frozen=True, eq=False)
class Frames:
    run: Simulation
    steps: Indices
    occupancy: Array  # ρ / ρ_max: (frames, cells)

    @property
    def times(self) -> Array:
        return self.run.problem.mesh.times[self.steps]

    def roads_with(self, kind: MeasureKind, frame: int) -> Indices:
        """The horizon counts with the last interval."""
        mesh = self.run.problem.mesh
        interval = min(self.steps[frame] // mesh.steps_per_interval, mesh.intervals - 1)
        return roads_with(kind, self.run.problem, self.run.control[interval])

    def ambulance(self, frame: int) -> tuple[int, float] | None:
        """Its road, and the share of that which it has driven; None unless the model has it on its way."""
        problem, trip, time = self.run.problem, self.run.trip, self.times[frame]
        if trip is None or not problem.goal.depart <= time < trip.leaves[-1]:
            return None
        legs = np.interp(time, (problem.goal.depart, *trip.leaves), np.arange(len(problem.route) + 1))
        leg = min(int(legs), len(problem.route) - 1)
        return int(problem.route[leg]), round(float(legs) - leg, 3)

    def shortened(self, most: int) -> "Frames":
        kept = _spread(len(self.steps) - 1, most)
        return Frames(self.run, self.steps[kept], self.occupancy[kept])


def roads_with(kind: MeasureKind, problem: Problem, row: Array) -> Indices:
    """The roads that have a barrier up, or a green, in this row of a control."""
    columns = problem.columns
    if kind == "barrier":
        return np.flatnonzero(columns.barriers(row) > UP)
    return np.array([columns[green].road for green in np.flatnonzero((row > UP) & ~columns.counted)], dtype=np.int64)


def frames_of(run: Simulation, steps: Indices | None = None) -> Frames:
    """The run at these steps, or at even intervals from the start to the horizon."""
    problem = run.problem
    if steps is None:
        steps = _spread(problem.mesh.steps, min(_MOST_FRAMES, _MOST_VALUES // problem.mesh.cells))
    occupancy = run.density_at(steps)
    occupancy /= problem.max_density
    return Frames(run, steps, occupancy)


def last_frame(run: Simulation) -> Frames:
    return Frames(run, np.array([run.problem.mesh.steps]), run.final_density[np.newaxis] / run.problem.max_density)


def stills_of(frames: Frames, idle: Simulation) -> tuple[Frames, Frames]:
    """One frame with the plan and one without: halfway through the model's drive, or else at the horizon."""
    run = frames.run
    if run.trip is None:
        return last_frame(run), last_frame(idle)
    frame = [int(np.abs(frames.times - (run.problem.goal.depart + run.trip.drive / 2)).argmin())]
    still = Frames(run, frames.steps[frame], frames.occupancy[frame])
    return still, still if idle is run else frames_of(idle, still.steps)


def _spread(last: int, most: int) -> Indices:
    """Whole numbers from 0 to `last`, with equal gaps where that costs few of them."""
    gaps = min(last, max(most, _FEWEST_FRAMES) - 1)
    gaps = next((count for count in range(gaps, 2 * gaps // 3, -1) if last % count == 0), gaps)
    return np.linspace(0, last, gaps + 1).round().astype(np.int64)
