"""A collision: how each non-conserved mode changes at one site."""

import numpy as np
from pydantic import Field

from lbframe import Collision, Lattice, Site, Value


class TRT(Collision):
    """Two relaxation times: one for the moments of even degree, and one for those of odd degree.

        ΔM = −ω (M − M⁰) + sqrt(ω (2 − ω)) · thermal,      (τ_even − ½)(τ_odd − ½) = magic

    With `magic = 3/16`, bounce-back walls give the exact Poiseuille parabola at any viscosity.
    """

    name = "trt"

    tau: float = Field(default=1.0, gt=0.5)
    """The relaxation time of the even moments, which sets the viscosity `cs² (τ − 1/2)`."""
    magic: float = Field(default=3 / 16, gt=0)
    """The product that fixes the relaxation time of the odd moments."""

    def relaxation_times(self, lattice: Lattice) -> list[float]:
        odd = 0.5 + self.magic / (self.tau - 0.5)
        return [odd if moment.degree % 2 else self.tau for moment in lattice.moments if not moment.conserved]

    def relax(self, site: Site) -> list[Value]:
        return [-m.rate * m.departure + np.sqrt(m.rate * (2 - m.rate)) * m.thermal for m in site.modes]
