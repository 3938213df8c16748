"""The coupling that has no temperature error."""

from __future__ import annotations

import numpy as np

from lbframe import Coupling, Encounter, Value


class Exact(Coupling):
    """An exact Ornstein-Uhlenbeck step of the relative velocity, for any mass and friction.

        J = (−ζ g + sqrt(2 ζ kT) N) / (1 + h),      h = ζ / 2m_r

    It multiplies `g` by `a = (1 − h) / (1 + h)` and adds the variance `(1 − a²) kT / m_r`, so Maxwell's distribution
    stays. Its mean is the friction at the half-way velocities, `−ζ (g + g') / 2`.
    """

    name = "exact"
    is_default = True

    def impulse(self, encounter: Encounter) -> list[Value]:
        friction = encounter.friction
        kick, damping = np.sqrt(2 * friction * encounter.kT), 1 + friction * encounter.inverse_reduced_mass / 2
        pairs = zip(encounter.relative_velocity, encounter.noise, strict=True)
        return [(kick * noise - friction * g) / damping for g, noise in pairs]
