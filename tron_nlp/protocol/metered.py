"""An objective whose evaluations go into a solve's ledger."""

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files.schema import Array
from tron_nlp.protocol.ledger import Ledger
from tron_nlp.sweep.objective import Objective


class MeteredObjective(Objective):
    """Wraps an objective: each evaluation honours the time limit, and is counted.

    `exact` says that it is the solve's own problem on the exact model, whose costs the scorer need not find again.
    """

    def __init__(self, objective: Objective, ledger: Ledger, *, exact: bool) -> None:
        self.problem, self.penalty = objective.problem, objective.penalty
        self._objective, self._ledger, self._exact = objective, ledger, exact
        self._has_batched = False

    @property
    def backend(self) -> str:
        return self._objective.backend

    def route_cost(self, control: ArrayLike | None) -> float:
        self._ledger.check()
        cost = self._objective.route_cost(control)
        self._ledger.simulations += 1
        return cost

    def route_cost_and_gradient(self, control: ArrayLike | None) -> tuple[float, Array]:
        self._ledger.check()
        cost, gradient = self._objective.route_cost_and_gradient(control)
        self._ledger.gradients += 1
        if self._exact:
            self._ledger.evaluated = np.array(control, dtype=float), cost
        return cost, gradient

    def weighted_gradient(self, control: ArrayLike | None, factors: ArrayLike) -> Array:
        self._ledger.check()
        gradient = self._objective.weighted_gradient(control, factors)
        self._ledger.gradients += 1
        return gradient

    def route_costs(self, controls: ArrayLike) -> Array:
        self._before_batch(controls)
        costs = self._objective.route_costs(controls)
        self._ledger.simulations += len(costs)
        return costs

    def route_vehicles(self, controls: ArrayLike, steps: int | None = None) -> Array:
        self._before_batch(controls)
        vehicles = self._objective.route_vehicles(controls, steps)
        self._ledger.simulations += len(vehicles)
        return vehicles

    def sweep_seconds(self) -> float:
        return self._objective.sweep_seconds()

    def _before_batch(self, controls: ArrayLike) -> None:
        self._ledger.check()
        if not self._has_batched and np.shape(controls)[:1] != (1,):
            with self._ledger.clock.apart("compiling"):
                self._objective.route_costs(np.zeros((0, *self.problem.control_shape), dtype=bool))
            self._has_batched = True
