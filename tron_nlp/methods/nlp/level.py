"""One level of a continuation: a mesh, a smoothing, and how IPOPT starts on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.methods.nlp.run import Options, Solution, merged
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task

STIFF = 1.0  # from this weight on, in its unit, the staffing penalty is all but a constraint
_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")


@dataclass(frozen=True, eq=False)
class Start:
    """A control, with the multipliers of the barrier limit where they are known."""

    control: Array
    prices: Array | None = None  # those multipliers per unit of time, over equal parts of the horizon
    settled: bool = False  # whether a level converged on it


@dataclass(frozen=True, eq=False)
class Level:
    task: Task
    target: Controls  # the problem itself, and the form of its barrier limit
    controls: Controls  # those of this level
    smoothing: float
    mu: float  # the first weight of IPOPT's logarithmic terms: the smaller, the more the start is trusted
    tolerance: float
    max_iterations: int
    ipopt: Options  # the user's
    follow: Callable[[Array], object]  # is given the control of each iterate
    unit: float  # of cost: that of doing nothing
    cautious: bool = False  # short steps, which stay in the valley of the start

    @property
    def problem(self) -> Problem:
        return self.controls.problem

    @property
    def posed(self) -> Controls:
        """With ν at least η: Newton's method needs the variation's corner rounded as much as the model's."""
        penalties = self.controls.penalties
        if not penalties.variation or penalties.variation_smoothing >= self.smoothing:
            return self.controls
        return replace(self.controls, penalties=replace(penalties, variation_smoothing=self.smoothing))

    @property
    def staffing_unit(self) -> float:
        """The weight at which one barrier too many, over the whole horizon, costs about as much as doing nothing."""
        return self.unit / self.problem.goal.horizon

    @property
    def stiff(self) -> bool:
        return self.controls.penalised and self.controls.penalties.staffing >= STIFF * self.staffing_unit

    def on(self, problem: Problem) -> "Level":
        return replace(self, controls=replace(self.controls, problem=problem))

    def interior(self, start: Start, controls: Controls) -> tuple[Array, Array]:
        """The start's control on this mesh and μ inside its bounds, and a multiplier for each limit."""
        multipliers = np.zeros(len(controls.limits))
        if start.prices is not None and len(multipliers):
            multipliers = resampled(start.prices, self.problem) * self.problem.mesh.interval_length
        control = np.clip(controls.feasible(resampled(start.control, self.problem)), self.mu, 1 - self.mu)
        return controls.feasible(control * self.problem.controlled), multipliers

    def start(self, solution: Solution) -> Start:
        """What a solution on this level passes on."""
        prices = solution.multipliers / self.problem.mesh.interval_length if len(solution.multipliers) else None
        return Start(
            self.controls.feasible(self.controls.unpack(solution.x)), prices, solution.status == Status.CONVERGED
        )

    def on_target(self, control: Array) -> Array:
        """A control of any level, as one of the problem itself."""
        return self.target.feasible(resampled(control, self.target.problem))

    @property
    def scale(self) -> float:
        """The factor of the objective. It gives a tolerance one meaning on any mesh and in any units.

        The scaled gradient is the L² one of the cost over `unit`, with time in crossings of a mean route road.
        """
        problem = self.problem
        crossing = np.mean([problem.roads[road].length / problem.roads[road].max_speed for road in problem.route])
        return float(crossing / (problem.mesh.interval_length * self.unit))

    def report(self, x: Array) -> None:
        """Report the control in an iterate, on the task's mesh."""
        self.follow(self.on_target(self.controls.unpack(x)))

    def ipopt_options(self, tuning: Options) -> dict[str, Any]:
        own = {
            "tol": self.tolerance,
            "acceptable_iter": 0,
            "max_iter": self.max_iterations,
            "mu_strategy": "monotone",
            "mu_init": self.mu,
            "warm_start_init_point": "yes",
            **{f"warm_start_{push}": self.mu for push in _PUSHES},
            "bound_relax_factor": 0.0,
            "nlp_scaling_method": "none",
            "obj_scaling_factor": self.scale,
            "mumps_scaling": 0,
        }
        return {"ipopt": merged(own, tuning, self.ipopt)}


Method = Callable[[Level, Start], Solution]


def resampled(control: Array, problem: Problem) -> Array:
    """The control on the problem's intervals: each takes the value at its middle."""
    intervals = problem.mesh.intervals
    return control[(2 * np.arange(intervals) + 1) * len(control) // (2 * intervals)]
