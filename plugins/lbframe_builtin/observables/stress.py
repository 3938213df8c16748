"""The viscous stress."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lbframe import Samples, after_collision


def viscous_stress(samples: Samples, reduce: Callable[[np.ndarray], np.ndarray] = lambda field: field) -> np.ndarray:
    """`σ_ab = −Σ_i c_ia c_ib ((f + f') / 2 − f⁰)_i`, as `(n, a, b, ...)`, with `f'` after the collision.

    It is the momentum flux half-way through the collision, less its equilibrium, so it holds for any rule and
    any rate. `reduce` is a linear map of the sites, applied early to save work.
    """
    system, c = samples.system, samples.system.lattice.velocities
    populations = samples.populations.swapaxes(0, 1)
    half_collided = (populations + after_collision(system, populations, samples.block)) / 2
    departure = half_collided - system.gas.populations(samples.density, list(samples.velocity.swapaxes(0, 1)))
    return np.moveaxis(np.tensordot(-np.einsum("ia,ib->abi", c, c), reduce(departure), axes=1), 2, 0)
