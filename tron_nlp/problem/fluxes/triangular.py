"""The triangular flux of Newell and Daganzo, the street model's: full speed up to the capacity."""

from dataclasses import dataclass

import numpy as np

from tron_nlp.problem.fluxes.law import FluxLaw, Minimum, Quantity


@dataclass(frozen=True)
class Triangular(FluxLaw):
    """f(ρ) = min(v_max ρ, w (ρ_max − ρ)), where a queue's end moves back at the speed w."""

    backward_speed: Quantity
    capacity: Quantity

    @classmethod
    def of_capacity(cls, max_speed: Quantity, max_density: Quantity, capacity: Quantity) -> "Triangular":
        return cls(max_speed, max_density, capacity / (max_density - capacity / max_speed), capacity)

    @property
    def critical_density(self) -> Quantity:
        return self.capacity / self.max_speed

    @property
    def fastest_wave(self) -> float:
        return float(max(self.max_speed, self.backward_speed))

    def flux(self, density: Quantity) -> Quantity:
        return np.minimum(self.demand(density), self.supply(density))

    def free_flow(self, density: Quantity) -> Quantity:
        return self.max_speed * density

    def demand(self, density: Quantity, minimum: Minimum = np.minimum) -> Quantity:
        return minimum(self.free_flow(density), self.capacity)

    def supply(self, density: Quantity, minimum: Minimum = np.minimum) -> Quantity:
        return minimum(self.backward_speed * (self.max_density - density), self.capacity)

    def speed(self, density: Quantity) -> Quantity:
        congested = np.maximum(density, self.critical_density)
        return self.flux(congested) / congested

    def free_density(self, flow: Quantity) -> Quantity:
        return np.clip(flow, 0, self.capacity) / self.max_speed
