"""The collision's Jacobian and its noise, by differentiating the code that the kernel is made from."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lbframe.arithmetic.dual import Dual, slope_of, value_of
from lbframe.errors import TheoryError
from lbframe.interfaces.norm import existence_of
from lbframe.interfaces.system import System
from lbframe.physics.collide import Inputs, collide
from lbframe.physics.relaxation import relaxation_rates


@dataclass(frozen=True)
class Linearisation:
    """`δf' = jacobian δf + ξ`, with `<ξ ξᵀ> = noise`."""

    jacobian: np.ndarray
    noise: np.ndarray


def linearise(system: System) -> Linearisation:
    """About the spec's density and velocity. Walls, the force and the initial state play no part."""
    q, rates = system.lattice.q, relaxation_rates(system)
    directions = np.eye(q + len(rates))
    inputs = Inputs(
        populations=[Dual(f, slope) for f, slope in zip(system.mean_populations, directions, strict=False)],
        rates=rates,
        force=[0.0] * system.lattice.dimension,
        noise=[Dual(0.0, slope) for slope in directions[q:]],
        particle_mass=system.particle_mass,
    )
    points = system.norm.linearisation_points(system.velocity, math.sqrt(system.kT / system.density))
    jacobian, noise, total = np.zeros((q, q)), np.zeros((q, q)), sum(share for share, _ in points)
    for share, velocity in points:
        velocity = list(np.array(velocity, dtype=float))
        with np.errstate(all="ignore"):
            if not existence_of(system.norm, system.gas, velocity):
                raise TheoryError("the velocity is at or beyond the edge of the norm's range, where theory fails")
            outcome = collide(system, inputs, velocity).populations
        slopes = np.array([slope_of(f) for f in outcome])
        if not np.isfinite(slopes).all():
            raise TheoryError("the collision has no derivative at equilibrium, so there is no linear theory")
        if not np.allclose([value_of(f) for f in outcome], system.mean_populations, rtol=0, atol=1e-9 * system.density):
            raise TheoryError("the collision does not leave the equilibrium unchanged, so there is no linear theory")
        jacobian += share / total * slopes[:, :q]
        noise += share / total * slopes[:, q:] @ slopes[:, q:].T
    return Linearisation(jacobian, noise)
