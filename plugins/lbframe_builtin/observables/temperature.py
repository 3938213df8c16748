"""The temperature that equipartition assigns to the fluctuations of the velocity."""

from __future__ import annotations

import numpy as np

from lbframe import Samples


def momentum_fluctuations(samples: Samples) -> np.ndarray:
    """`sqrt(ρ) δu = (δj − u δρ) / sqrt(ρ)` about the mean flow, as `(n, d, *shape)`; 0 in solids.

    By equipartition each component has the variance `kT`.
    """
    density, velocity = samples.mean_flow
    lattice, fluctuations = samples.system.lattice, samples.fluctuations
    carriers = np.vstack([np.ones(lattice.q), lattice.velocities.T])
    conserved = carriers @ fluctuations.reshape(*fluctuations.shape[:2], -1)
    conserved = conserved.reshape(len(fluctuations), -1, *samples.block.shape)
    with np.errstate(invalid="ignore"):
        return (conserved[:, 1:] - velocity * conserved[:, :1]) / np.sqrt(density)
