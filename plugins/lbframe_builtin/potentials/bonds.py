"""What holds a chain together."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from lbframe import BondPotential, System, Value


class Spring(BondPotential):
    """A harmonic bond. With no `length`, it makes a Gaussian chain.

    U = k (r − l)² / 2
    """

    name = "spring"

    stiffness: float = Field(gt=0)
    """`k`. In a long chain it must be below the mass."""
    length: float = Field(default=0, ge=0, le=1000)
    """`l`, at which there is no force."""

    def energy(self, system: System, distance: Value) -> Value:
        return self.stiffness / 2 * (distance - self.length) ** 2


class Fene(BondPotential):
    """Warner's finitely extensible bond. With `wca`, it makes Kremer and Grest's chain.

    U = −(k R² / 2) ln(1 − r²/R²)
    """

    name = "fene"

    stiffness: float = Field(gt=0)
    """`k`, which it has at small lengths."""
    limit: float = Field(ge=1e-3, le=1000)
    """`R`. A bond that reaches it is broken, which ends the run."""

    def energy(self, system: System, distance: Value) -> Value:
        return -self.stiffness * self.limit**2 / 2 * np.log(1 - (distance / self.limit) ** 2)
