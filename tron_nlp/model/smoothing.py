"""The non-smooth operations, exact or smoothed over a width η."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import casadi as ca

Expression = Any  # a CasADi SX or MX, or a number


def maximum(a: Expression, b: Expression) -> Expression:
    """The exact max, with the derivative of `a` at a tie."""
    return ca.if_else(a >= b, a, b)


@dataclass(frozen=True)
class Smoothing:
    """Each method is exact where `width` is None, and twice differentiable otherwise."""

    width: Expression = None
    single: bool = False  # whether the expressions will run in single precision

    where = staticmethod(ca.if_else)
    copysign = staticmethod(ca.copysign)

    @property
    def exact(self) -> bool:
        return self.width is None

    @property
    def eta(self) -> Expression:
        return 0 if self.exact else self.width

    def minimum(self, *values: Expression) -> Expression:
        """The min of values ≥ 0. Exact: a tie takes the first one's derivative, where `fmin` would take half.

        Smoothed: 2ab / (a + b + √((a − b)² + η²)), which lies in [0, min(a, b)].
        """
        if self.exact:
            return reduce(lambda a, b: ca.if_else(a <= b, a, b), values)
        return reduce(lambda a, b: 2 * a * b / (a + b + ca.sqrt((a - b) ** 2 + self.eta**2)), values)

    def admitted(self, demand: Expression, supply: Expression) -> Expression:
        """minimum(demand, supply) / demand, which is finite at 0."""
        if self.exact:
            return self.minimum(1, supply / maximum(demand, 1e-12))
        return 2 * supply / (demand + supply + ca.sqrt((demand - supply) ** 2 + self.eta**2))

    def positive(self, x: Expression) -> Expression:
        """max(x, 0); the smoothed value lies above it."""
        return maximum(x, 0) if self.exact else (x + ca.sqrt(x**2 + self.eta**2)) / 2

    def half_excess(self, mean: Expression, spread: Expression) -> Expression:
        """(S − mean) / 2, where S = max |mean ± spread| ≤ 1. The smoothed S lies between the exact one and 1."""
        margins = (1 - ca.sqrt(x**2 * (1 - self.eta**2) + self.eta**2) for x in (mean + spread, mean - spread))
        return 0.5 * (1 - mean) - self.minimum(*(0.5 * margin for margin in margins))

    def at_most(self, a: Expression, b: Expression) -> Expression:
        """1 where a ≤ b, else 0. The smoothed step is η^(3/4) wide, so a tie blurred by η still gives 1 − O(η)."""
        return a <= b if self.exact else 1 / (1 + self.positive(a - b) ** 4 / self.eta**3)

    def reciprocal(self, x: Expression) -> Expression:
        """1 / x, and 0 where x is 0 but for rounding."""
        if self.exact:
            usable = ca.fabs(x) > (1e-5 if self.single else 1e-10)
            return ca.if_else(usable, 1 / ca.if_else(usable, x, 1), 0)
        return x / (x**2 + self.eta**2)
