"""A potential: an energy, from which lbframe takes the force."""

import numpy as np
from pydantic import Field

from lbframe import PairPotential, System, Value


class Yukawa(PairPotential):
    """The screened repulsion of two like charges in an electrolyte.

    U = kT (contact / r) exp(−r / screening)
    """

    name = "yukawa"

    contact: float = Field(default=1.0, gt=0)
    """The distance at which the unscreened energy is `kT`: the Bjerrum length times the charges."""
    screening: float = Field(default=0.4, gt=0)
    """The Debye length."""

    def energy(self, system: System, distance: Value) -> Value:
        return system.kT * self.contact / distance * np.exp(-distance / self.screening)

    def cutoff(self, system: System) -> float:
        return 7 * self.screening
