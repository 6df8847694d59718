"""What a flux law is."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

Quantity = Any  # a number, an array or a CasADi expression
Minimum = Callable[[Quantity, Quantity], Quantity]  # the model passes its own, exact or smoothed
Arithmetic = Any  # the model's `Smoothing`, or `NUMBERS`

NUMBERS = SimpleNamespace(exact=True, minimum=np.minimum, where=np.where, copysign=np.copysign)


@dataclass(frozen=True)
class FluxLaw:
    """A concave flux f(ρ) that vanishes on an empty and on a jammed road. A law gives `speed` and `critical_density`.

    Write them in plain arithmetic, so that the same lines serve numbers, arrays and CasADi expressions. The flux must
    scale with the road: f(ρ) = max_speed × max_density × g(ρ / max_density).

    Args:
        max_speed: The speed on an empty road.
        max_density: The density of a jam.
    """

    max_speed: Quantity
    max_density: Quantity

    def speed(self, density: Quantity) -> Quantity:
        """f(ρ) / ρ."""
        raise NotImplementedError

    @property
    def critical_density(self) -> Quantity:
        """The density of the largest flux."""
        raise NotImplementedError

    @property
    def fastest_wave(self) -> float:
        """max |f′|, which bounds the time step. A concave flux has it on the empty road or on the jammed one."""
        gap = 1e-7 * self.max_density
        return float(max(self.max_speed, self.flux(self.max_density - gap) / gap))

    def flux(self, density: Quantity) -> Quantity:
        """f(ρ)."""
        return density * self.speed(density)

    def demand(self, density: Quantity, minimum: Minimum = np.minimum) -> Quantity:
        """The most that a cell can send: f(min(ρ, critical density))."""
        return self.flux(minimum(density, self.critical_density))

    def supply(self, density: Quantity, minimum: Minimum = np.minimum) -> Quantity:
        """The most that a cell can take: f(max(ρ, critical density))."""
        jam = self.max_density
        return self.flux(jam - minimum(jam - density, jam - self.critical_density))

    def face_flux(self, left: Quantity, right: Quantity, arithmetic: Arithmetic = NUMBERS) -> Quantity:
        """The flux between two cells of a road. Godunov's is the smaller of the demand behind and the supply ahead."""
        return arithmetic.minimum(self.demand(left, arithmetic.minimum), self.supply(right, arithmetic.minimum))

    def free_density(self, flow: Quantity) -> Quantity:
        """The lower density that carries a flow; the critical one past the capacity."""
        densities = np.linspace(0, self.critical_density, 1001)
        return np.interp(flow, self.flux(densities), densities)
