"""The ways in which a solver learns a cost. Each goes into the ledger of its solve."""

from collections.abc import Callable
from dataclasses import astuple
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from tron_nlp.files.schema import Array
from tron_nlp.problem.control import shaped_control
from tron_nlp.protocol.ledger import ONE_PROCESS, Iterate, Ledger
from tron_nlp.sweep.objective import Objective


class OneAccount:
    """A copy is the thing itself, so that what it evaluates is counted. Another process cannot have one."""

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(ONE_PROCESS)


class MeteredObjective(OneAccount, Objective):
    """Wraps an objective: each evaluation honours the limits, and is counted.

    `exact` says that it is the solve's own problem on the exact model, whose costs are those of the history.
    """

    def __init__(self, objective: Objective, ledger: Ledger, *, exact: bool) -> None:
        self.problem, self._penalty, self._lock = objective.problem, objective._penalty, objective._lock
        self._objective, self._ledger, self._exact = objective, ledger, exact
        self._has_batched = False

    @property
    def backend(self) -> str:
        return self._objective.backend

    def route_cost(self, control: ArrayLike | None) -> float:
        self._ledger.pay(simulations=1)
        cost = self._objective.route_cost(control)
        self._remember(control, cost, gradient=False)
        return cost

    def route_cost_and_gradient(self, control: ArrayLike | None) -> tuple[float, Array]:
        self._ledger.pay(gradients=1)
        cost, gradient = self._objective.route_cost_and_gradient(control)
        self._remember(control, cost, gradient=True)
        return cost, gradient

    def weighted_gradient(self, control: ArrayLike | None, factors: ArrayLike) -> Array:
        self._ledger.pay(gradients=1)
        return self._objective.weighted_gradient(control, factors)

    def route_costs(self, controls: ArrayLike) -> Array:
        return self._batch(controls, self._objective.route_costs, whole=True)

    def route_vehicles(self, controls: ArrayLike, steps: int | None = None) -> Array:
        return self._batch(controls, lambda batch: self._objective.route_vehicles(batch, steps), whole=steps is None)

    def sweep_seconds(self) -> float:
        return self._objective.sweep_seconds()

    def _remember(self, control: ArrayLike | None, cost: float, *, gradient: bool) -> None:
        if self._exact:
            copy = shaped_control(self.problem, control).copy()
            self._ledger.paid.add(copy[np.newaxis], gradient=gradient)
            self._ledger.evaluated = copy, cost

    def _batch(self, controls: ArrayLike, run: Callable[[ArrayLike], Array], *, whole: bool) -> Array:
        batch = self._read_batch(controls)
        self._ledger.pay(simulations=len(batch))
        if not self._has_batched and len(batch) > 1:
            with self._ledger.clock.apart("loading"):
                self._objective.route_costs(batch[:0])
            self._has_batched = True
        figures = run(batch)
        if self._exact and whole:
            self._ledger.paid.add(batch.copy())
        return figures


class MeteredIterate(Iterate):
    """What `report` gives back. Before a figure that took the scorer an evaluation is read, `pay` is told its name."""

    __slots__ = ("_pay",)
    _pay: Callable[[str], None]

    @classmethod
    def of(cls, iterate: Iterate, pay: Callable[[str], None]) -> Self:
        metered = cls(**vars(iterate))
        object.__setattr__(metered, "_pay", pay)
        return metered

    def __getattribute__(self, name: str) -> Any:
        if name in ("route_cost", "objective", "lambda_norm", "__dict__") and hasattr(self, "_pay"):
            self._pay(name)
        return super().__getattribute__(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Iterate, astuple(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Iterate) and astuple(self) == astuple(other)

    __hash__ = Iterate.__hash__
