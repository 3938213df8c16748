"""What a force adds to the non-conserved moments: those of `s = (∂f⁰/∂j) F`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lbframe.arithmetic.expression import Expression
from lbframe.arithmetic.polynomial import cheapest, simplified
from lbframe.arithmetic.symbolic import Value, is_zero
from lbframe.basis.projection import Projection
from lbframe.interfaces.equilibrium import Gas
from lbframe.interfaces.system import System

#: An equilibrium's form is tried at this many velocities, spread over all that the lattice can carry.
_TRIALS = 2000
#: Up to this share of the speed of sound it must hold to round-off. Far beyond, an iteration has not quite converged.
_USUAL_SPEED, _ROUND_OFF, _UNCONVERGED = 0.8, 1e-11, 1e-3


def source_moments(system: System, velocity: Sequence[Value], force: Sequence[Value]) -> list[Value]:
    """In general the equilibrium's arithmetic is differentiated. A kernel may have a shorter way."""
    gas, space = system.gas, system.lattice.space
    if all(is_zero(push) for push in force):
        return [0.0] * (gas.lattice.q - space.conserved)
    moments = simplified(space.to_moments(gas.source(velocity, force))[space.conserved :], [*velocity, *force])
    if not isinstance(velocity[0], Expression):
        return moments
    if (key := ("exponential", gas)) not in system._shared:
        system._shared[key] = _is_exponential(gas)
    if not system._shared[key]:
        return moments
    shares = list(gas.distribution(velocity))
    return cheapest([moments, _of_exponential(gas, shares, force)], [*velocity, *force, *shares])


def _of_exponential(gas: Gas, shares: Sequence[Value], force: Sequence[Value]) -> list[Value]:
    """If `f⁰ ∝ w exp(b·c)`, then `s` is `f⁰` times a conserved moment: the one that makes it carry `F` and no mass."""
    space = gas.lattice.space
    conserved = Projection(space, shares, space.conserved)
    return conserved.remaining_moments(conserved.to_modes([0.0, *force]))


def _is_exponential(gas: Gas) -> bool:
    """Whether both ways agree wherever the equilibrium exists."""
    lattice, random = gas.lattice, np.random.default_rng(0)
    directions, force = random.normal(size=(2, lattice.dimension, _TRIALS))
    speeds = np.linspace(0, lattice.reach * np.sqrt(lattice.dimension), _TRIALS)
    velocity = speeds * directions / np.linalg.norm(directions, axis=0)
    with np.errstate(all="ignore"):
        shares = gas.populations(1.0, velocity)
        found = _of_exponential(gas, list(shares), list(force))
        wanted = lattice.space.to_moments(gas.source(list(velocity), list(force)))[lattice.space.conserved :]
        errors = np.max([abs(a - b) / (1 + abs(b)) for a, b in zip(found, wanted, strict=True)], axis=0)
    allowed = np.where(speeds <= _USUAL_SPEED * np.sqrt(lattice.cs2), _ROUND_OFF, _UNCONVERGED)
    return bool(
        np.all((errors <= allowed) | ~np.isfinite(shares).all(axis=0) | (abs(velocity) >= lattice.reach).any(axis=0))
    )
