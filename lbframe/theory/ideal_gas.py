"""What the fluctuations should be."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from lbframe.basis.invariants import Invariant
from lbframe.errors import TheoryError
from lbframe.interfaces.coupling import stirs_staggered_momenta
from lbframe.interfaces.particle_group import ParticleGroup
from lbframe.interfaces.potential import ExternalPotential
from lbframe.interfaces.system import System
from lbframe.theory.zone import ZoneTheory


def free_share(system: System, mass: float) -> float:
    """The share of its thermal motion that a fixed total momentum leaves to a part of this mass."""
    if any(isinstance(potential, ExternalPotential) for potential in system.potentials):
        return 1.0
    return 1 - mass / (system.density * system.sites + sum(group.mass * group.size for group in system.particles))


class IdealGas(ZoneTheory):
    """Independent Poisson populations, `<δf_i δf_j> = μ f⁰_i δ_ij`, less what a closed box cannot vary."""

    def spectrum(self, modes: np.ndarray) -> np.ndarray:
        variances = self.system.particle_mass * self.system.mean_populations
        if not np.all(variances > 0):
            raise TheoryError("an equilibrium population is negative, so there is no such ideal gas")
        spectrum = np.tile(np.diag(variances).astype(complex), (len(modes), 1, 1))
        for at, invariant in self.frozen(modes):
            spectrum[at] -= self._frozen_part(invariant, variances) * variances
        return spectrum

    def _frozen_part(self, invariant: Invariant, variances: np.ndarray) -> np.ndarray:
        """Particles trade momentum with the fluid, and with most stencils staggered momentum too."""
        system, projector = self.system, invariant.projector(variances)
        if not system.particles:
            return projector
        if any(invariant.staggering):
            return projector * (not stirs_staggered_momenta(system.coupling))
        of_mass = Invariant(invariant.staggering, invariant.moments[:1]).projector(variances)
        return projector - free_share(system, system.density * system.sites) * (projector - of_mass)

    def particle_temperature(self, group: ParticleGroup) -> np.ndarray:
        return np.full(self.system.lattice.dimension, free_share(self.system, group.mass))

    def propagator(self, modes: np.ndarray) -> NoReturn:
        raise TheoryError("Poisson statistics say nothing of time")
