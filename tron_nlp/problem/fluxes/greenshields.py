"""Greenshields' flux, the paper's: speed falls in a straight line with density."""

from dataclasses import dataclass

import numpy as np

from tron_nlp.problem.fluxes.law import NUMBERS, Arithmetic, FluxLaw, Minimum, Quantity


@dataclass(frozen=True)
class Greenshields(FluxLaw):
    """f(ρ) = v_max ρ (1 − ρ / ρ_max)."""

    max_speed: Quantity = 1
    max_density: Quantity = 1

    @property
    def capacity(self) -> Quantity:
        return self.max_speed * self.max_density / 4

    @property
    def critical_density(self) -> Quantity:
        return self.max_density / 2

    @property
    def fastest_wave(self) -> float:
        return float(self.max_speed)

    def supply(self, density: Quantity, minimum: Minimum = np.minimum) -> Quantity:
        return self.demand(self.max_density - density, minimum)  # the parabola is symmetric

    def speed(self, density: Quantity) -> Quantity:
        return self.max_speed * (1 - density / self.max_density)

    def free_density(self, flow: Quantity) -> Quantity:
        return self.critical_density * (1 - np.sqrt(1 - np.clip(flow / self.capacity, 0, 1)))

    def face_flux(self, left: Quantity, right: Quantity, arithmetic: Arithmetic = NUMBERS) -> Quantity:
        """Local Lax-Friedrichs: (f(a) + f(b)) / 2 − S (b − a) / 2, with S = max(|f′(a)|, |f′(b)|).

        In occupancies the chord's slope is m = 1 − a − b, and f′ is m ± (b − a). So this is f(a) − (b − a) (S − m) / 2.
        Exactly, S = |m| + |b − a|, which leaves f(upwind cell) − (b − a) |b − a| / 2: the cheapest to differentiate.
        """
        a, b, scale = left / self.max_density, right / self.max_density, self.max_speed * self.max_density
        jump = b - a
        if arithmetic.exact:
            upwind = arithmetic.where(1 - a <= b, right, left)
            return self.flux(upwind) - scale * arithmetic.copysign(0.5, jump) * jump**2
        return self.flux(left) - scale * jump * arithmetic.half_excess(1 - a - b, jump)


PAPER_LAW = Greenshields()  # on occupancy
