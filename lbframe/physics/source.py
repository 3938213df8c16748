"""What a force adds to the non-conserved moments: those of `s = (∂f⁰/∂j) F`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lbframe.arithmetic.expression import Expression
from lbframe.arithmetic.polynomial import cheapest, simplified
from lbframe.arithmetic.symbolic import Value, is_zero
from lbframe.basis.projection import Projection
from lbframe.interfaces.equilibrium import Gas

#: An equilibrium's form is tried at these multiples of the speed of sound, along random directions.
_SPEEDS = np.linspace(0, 0.8, 33)


def source_moments(gas: Gas, velocity: Sequence[Value], force: Sequence[Value]) -> list[Value]:
    """In general the equilibrium's arithmetic is differentiated. A kernel may have a shorter way."""
    space = gas.lattice.space
    if all(is_zero(push) for push in force):
        return [0.0] * (gas.lattice.q - space.conserved)
    moments = simplified(space.to_moments(gas.source(velocity, force))[space.conserved :], [*velocity, *force])
    if not isinstance(velocity[0], Expression) or not _is_exponential(gas):
        return moments
    shares = list(gas.distribution(velocity))
    return cheapest([moments, _of_exponential(gas, shares, force)], [*velocity, *force, *shares])


def _of_exponential(gas: Gas, shares: Sequence[Value], force: Sequence[Value]) -> list[Value]:
    """If `f⁰ ∝ w exp(b·c)`, then `s` is `f⁰` times a conserved moment: the one that makes it carry `F` and no mass."""
    space = gas.lattice.space
    conserved = Projection(space, shares, space.conserved)
    return conserved.remaining_moments(conserved.to_modes([0.0, *force]))


def _is_exponential(gas: Gas) -> bool:
    """Whether both ways agree to round-off, at speeds beyond those of any run."""
    lattice = gas.lattice
    directions, force = np.random.default_rng(0).normal(size=(2, lattice.dimension, len(_SPEEDS)))
    velocity = np.sqrt(lattice.cs2) * _SPEEDS * directions / np.linalg.norm(directions, axis=0)
    with np.errstate(all="ignore"):
        found = _of_exponential(gas, list(gas.populations(1.0, velocity)), list(force))
        wanted = lattice.space.to_moments(gas.source(list(velocity), list(force)))[lattice.space.conserved :]
    return all(np.allclose(a, b, rtol=1e-11, atol=1e-11) for a, b in zip(found, wanted, strict=True))
