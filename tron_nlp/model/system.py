"""A problem's traffic as a dynamical system: all that the engines, the NLP and the bound ask of a model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.model.journey import Journey, journey_of
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.topology import Crossing


class Traffic(NamedTuple):
    """Vehicles by road."""

    entered: Array
    left: Array
    started: Array  # the part of `entered` that came from no other road
    ended: Array  # the part of `left` that went on to no other road
    waiting: Array  # those that were due, and could not enter


@dataclass(frozen=True, eq=False)
class System(ABC):
    """A state begins with the occupancies ρ / ρ_max of the cells, and ends with the arrays of any `journey`.

    Only `step` needs CasADi.
    """

    problem: Problem

    road_work: ClassVar[int]  # what it takes to draw a road's traffic and lay it out, in steps of one cell
    meant_for_streets: ClassVar[bool] = False  # whether its plans are for real streets, where a dispatcher waits

    @cached_property
    def journey(self) -> Journey | None:
        return journey_of(self.problem)

    @property
    @abstractmethod
    def initial_state(self) -> Array:
        """A journey's usual account is 0 here. An engine's own `initial_state` has it."""

    @property
    @abstractmethod
    def schedule(self) -> Array:
        """(steps, channels): what changes with time, whatever the plan."""

    @property
    @abstractmethod
    def totals_shape(self) -> tuple[int, int]:
        """Of the flows that a run adds up."""

    @abstractmethod
    def step(self, smoothed: bool) -> Any:
        """The CasADi function (state, control, the step's row of the schedule, η) → (the next state, its totals)."""

    @abstractmethod
    def traffic(self, totals: Array, state: Array) -> Traffic:
        """What a run's totals, and the state at its end, say in vehicles."""

    @abstractmethod
    def most_outflow(self, roads: list[int]) -> Array:
        """[step, road]: the flow that its junction could take from it, whatever the barriers."""

    @abstractmethod
    def least_inflow(self, roads: list[int]) -> Array:
        """[step, road]: the flow that no barrier keeps off it, up to its capacity."""

    def diverts_anywhere(self, crossing: Crossing) -> bool:
        """Whether a barrier can send traffic into a turn that has no share."""
        return False

    def clipped(self, state: Any, eta: Any) -> Any:
        """The nearest state, as a CasADi expression, at which the smoothed step has no pole.

        A smoothed min has a pole where both its arguments are near −η / 2, that close to an empty or jammed road.
        """
        seen, cells = type(state)(state), slice(self.problem.mesh.cells)
        seen[cells] = state[cells].fmax(-eta / 4).fmin(1 + eta / 4)
        return seen

    @property
    def size(self) -> int:
        return len(self.initial_state)

    def weights(self, cell_weights: Array) -> Array:
        """w, for which w · state is `cell_weights` · ρ."""
        return np.pad(cell_weights * self.problem.max_density, (0, self.size - len(cell_weights)))

    @property
    def cost_weights(self) -> Array:
        """w, for which the route cost is Σ aim.step_weights[n] w · stateⁿ."""
        return self.journey.cost_weights(self.size) if self.journey else self.weights(self.problem.cost_weights)
