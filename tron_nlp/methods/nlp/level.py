"""One level of a continuation: a mesh, a smoothing, and how IPOPT starts on them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.methods.nlp.run import Options, merged
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.task import Task

_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")


@dataclass(frozen=True, eq=False)
class Start:
    """A control, with the multipliers of a hard barrier limit where they are known."""

    control: Array
    limit_multipliers: Array | None = None


@dataclass(frozen=True, eq=False)
class Level:
    task: Task
    controls: Controls
    smoothing: float
    mu: float  # the first weight of IPOPT's logarithmic terms: the smaller, the more the start is trusted
    tolerance: float
    max_iterations: int
    ipopt: Options  # the user's
    follow: Callable[[Array], object]  # is given the control of each iterate
    memory: int = 6  # of L-BFGS
    cautious: bool = False  # short first steps, which stay in the valley of the start
    damping: float = 0.0  # on the full transcription: what the Hessian's diagonal gains for each state
    iterations: list[int] = field(default_factory=list)  # of the levels so far, which all share this list

    @cached_property
    def problem(self) -> Problem:
        """With ν at least η: Newton's method needs the variation's corner rounded as much as the model's."""
        problem = self.controls.problem
        if not problem.penalties.variation:
            return problem
        return problem.with_settings(variation_smoothing=max(problem.penalties.variation_smoothing, self.smoothing))

    def on(self, problem: Problem) -> "Level":
        return replace(self, controls=replace(self.controls, problem=problem))

    def interior(self, start: Start) -> tuple[Array, Array]:
        """The start's control on this mesh and μ inside its bounds, and a multiplier for each limit."""
        control = self.controls.feasible(resampled(start.control, self.problem))
        known, count = start.limit_multipliers, len(self.controls.limits)
        multipliers = known if known is not None and len(known) == count else np.zeros(count)
        return self.controls.feasible(np.clip(control, self.mu, 1 - self.mu) * self.problem.controlled), multipliers

    def report(self, x: Array) -> None:
        """Report the control in an iterate, on the task's mesh."""
        self.follow(resampled(self.controls.feasible(self.controls.unpack(x)), self.task.problem))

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
            "obj_scaling_factor": _objective_scale(self.problem),
            "mumps_scaling": 0,
        }
        return {"ipopt": merged(own, tuning, self.ipopt)}


def resampled(control: Array, problem: Problem) -> Array:
    """The control on the problem's intervals: each takes the value at its middle."""
    intervals = problem.mesh.intervals
    return control[(2 * np.arange(intervals) + 1) * len(control) // (2 * intervals)]


def _objective_scale(problem: Problem) -> float:
    """Gives a tolerance one meaning on any mesh and in any units.

    The scaled gradient is the L² one of the route's mean ρ / ρ_max, with time in crossings of a mean route road.
    """
    crossing = np.mean([problem.roads[road].length / problem.roads[road].max_speed for road in problem.route])
    jammed = (problem.cost_weights * problem.max_density).sum()
    return float(crossing / (problem.mesh.interval_length * jammed))
