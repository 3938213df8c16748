"""The mobility of one particle in a periodic box, and the radius that it amounts to.

With `A = D C` the fluid's propagator, `S = ∂f⁰/∂j`, and `w(k)` the transform of the particle's weights,

    μ = 1/ζ + Σ_{k≠0} |w(k)|² (c − u)ᵀ [(1 − A exp(i k·u))⁻¹ − 1/2] S / (N ρ)

is the half-way velocity over a steady force. The particle moves with the fluid, and much more slowly than momentum
diffuses.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lbframe.arithmetic.dual import Dual, slope_of
from lbframe.arithmetic.vector import site_vector
from lbframe.errors import TheoryError
from lbframe.interfaces.coupling import Coupling, Encounter, impulse_of, lead_of, weight_table
from lbframe.interfaces.system import System
from lbframe.theory.linear import LinearTheory
from lbframe.theory.zone import half_zone_modes

#: Gauss and Legendre's points on each half of a cell, for means over it.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)
_FRACTIONS, _SHARES = np.concatenate([_NODES + 1, _NODES + 3]) / 4, np.tile(_NODE_WEIGHTS, 2) / 4


class Waves(NamedTuple):
    """Some modes of the fluid, as a particle that moves with it meets them."""

    modes: np.ndarray
    #: `|w(k)|² / (N ρ)`, doubled where a mode stands for its mirror image too.
    strengths: np.ndarray
    #: `A exp(i k·u)`.
    propagators: np.ndarray


def waves(
    system: System, position: Sequence[float] | None = None, is_cancelled: Callable[[], bool] = lambda: False
) -> Iterator[Waves]:
    """All but `k = 0`, in chunks. Without a `position`, the strengths are the means over a cell."""
    assert system.coupling
    theory, coupling = LinearTheory(system), system.coupling
    fractions = [None] * len(system.shape) if position is None else [(x - lead_of(coupling)) % 1 for x in position]
    powers = [_power(coupling, side, fraction) for side, fraction in zip(system.shape, fractions, strict=True)]
    for modes, multiplicities in half_zone_modes(system, is_cancelled):
        modes, multiplicities = modes[modes.any(axis=1)], multiplicities[modes.any(axis=1)]
        power = math.prod(along[n] for along, n in zip(powers, modes.T, strict=True))
        signed = (modes / system.shape + 0.5) % 1 - 0.5
        carried = np.exp(2j * np.pi * signed @ system.velocity)[:, np.newaxis, np.newaxis]
        yield Waves(modes, multiplicities * power / (system.sites * system.density), carried * theory.propagator(modes))


def _power(coupling: Coupling, side: int, fraction: float | None) -> np.ndarray:
    """`|w(k)|²` of one axis."""
    fractions, shares = (_FRACTIONS, _SHARES) if fraction is None else (np.array([fraction]), np.ones(1))
    phases = np.exp(-2j * np.pi * np.outer(np.arange(coupling.stencil), np.arange(side)) / side)
    return shares @ abs(weight_table(coupling, fractions) @ phases) ** 2


def pushed_and_felt(system: System) -> tuple[np.ndarray, np.ndarray]:
    """`S`, which is `(q, d)`; and `(c − u)ᵀ`, which takes `δf` to `ρ δu`."""
    units = np.eye(system.lattice.dimension)
    pushed = np.array([system.gas.source(list(system.velocity), list(unit)) for unit in units], dtype=float).T
    return pushed, (system.lattice.velocities - system.velocity).T


def fluid_mobility(
    system: System, position: Sequence[float] | None = None, is_cancelled: Callable[[], bool] = lambda: False
) -> np.ndarray:
    """The sum over the modes, `(d, d)`."""
    (pushed, felt), total = pushed_and_felt(system), np.zeros((system.lattice.dimension,) * 2)
    for _, strengths, propagators in waves(system, position, is_cancelled):
        try:
            responses = np.linalg.solve(np.eye(system.lattice.q) - propagators, pushed[np.newaxis]) - pushed / 2
        except np.linalg.LinAlgError:
            raise TheoryError("a mode of the fluid never decays, so a particle has no steady velocity") from None
        total += felt @ np.tensordot(strengths, responses.real, axes=1)
    return np.where(abs(total) > 1e-12 * abs(total).max(initial=0), total, 0.0)  # what symmetry forbids


class Exchange(NamedTuple):
    """A coupling to first order, `J = −drag g + noise N`, as the mean over a cell."""

    drag: float
    noise: float
    inverse_reduced_mass: float

    @property
    def slip(self) -> float:
        """The half-way relative velocity over a steady force. It is `1/ζ` for the built-in coupling."""
        return 1 / self.drag - self.inverse_reduced_mass / 2


def linear_exchange(system: System, mass: float, friction: float) -> Exchange:
    assert system.coupling
    squares = _SHARES @ (weight_table(system.coupling, _FRACTIONS) ** 2).sum(axis=1)
    inverse, others = 1 / mass + squares**system.lattice.dimension / system.density, [0.0] * (len(system.shape) - 1)
    velocity, noise = (site_vector([Dual(0.0, slope), *others]) for slope in np.eye(2))
    impulse = impulse_of(system.coupling, Encounter(velocity, noise, mass, friction, inverse, system.kT))
    by_velocity, by_noise = np.broadcast_to(slope_of(impulse[0]), 2)
    if not (0 < -by_velocity < np.inf and np.isfinite(by_noise)):
        raise TheoryError(f"the coupling {system.coupling.name} has no finite drag at a small relative velocity")
    return Exchange(float(-by_velocity), float(by_noise), float(inverse))
