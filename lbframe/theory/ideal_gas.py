"""What the fluctuations should be."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from lbframe.errors import TheoryError
from lbframe.theory.zone import ZoneTheory


class IdealGas(ZoneTheory):
    """Independent Poisson populations, `<δf_i δf_j> = μ f⁰_i δ_ij`, less what a closed box cannot vary."""

    def spectrum(self, modes: np.ndarray) -> np.ndarray:
        variances = self.system.particle_mass * self.system.mean_populations
        if not np.all(variances > 0):
            raise TheoryError("an equilibrium population is negative, so there is no such ideal gas")
        spectrum = np.tile(np.diag(variances).astype(complex), (len(modes), 1, 1))
        for at, invariant in self.frozen(modes):
            spectrum[at] -= invariant.projector(variances) * variances
        return spectrum

    def propagator(self, modes: np.ndarray) -> NoReturn:
        raise TheoryError("Poisson statistics say nothing of time")
