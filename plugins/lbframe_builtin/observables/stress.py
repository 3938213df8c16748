"""The viscous stress."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lbframe import Samples


def viscous_stress(samples: Samples, reduce: Callable[[np.ndarray], np.ndarray] = lambda field: field) -> np.ndarray:
    """`σ_ab = −Σ_i c_ia c_ib (1 − ω/2) (f − f⁰ + s/2)_i`, as `(n, a, b, ...)`.

    It is the momentum flux half-way through the collision, less its equilibrium; shear and bulk each have
    their own `ω`. `reduce` is a linear map of the sites, applied early to save work.
    """
    system, lattice = samples.system, samples.system.lattice
    velocity = list(samples.velocity.swapaxes(0, 1))
    departure = samples.populations.swapaxes(0, 1) - system.gas.populations(samples.density, velocity)
    if system.force:
        with np.errstate(invalid="ignore"):
            for i, source in enumerate(system.gas.source(velocity, system.force_on(samples.block))):
                departure[i] += source / 2

    basis, times = lattice.basis(), system.relaxation_times
    surviving = np.array([0 if moment.conserved else 1 - 0.5 / times[moment.name] for moment in lattice.moments])
    half_collided = (lattice.weights * basis).T * surviving @ basis
    flux = -np.einsum("ia,ib,ij->abj", lattice.velocities, lattice.velocities, half_collided)
    return np.moveaxis(np.tensordot(flux, reduce(departure), axes=1), 2, 0)
