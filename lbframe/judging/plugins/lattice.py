"""A lattice's weights against the Maxwellian."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np

from lbframe.basis.moments import Moment
from lbframe.basis.weights import rounding_errors
from lbframe.errors import PluginError
from lbframe.interfaces.lattice import Lattice, given_weights
from lbframe.interfaces.returns import described
from lbframe.judging.plugins.finding import Finding

#: In units of the speed of sound, and along no line of symmetry.
_VELOCITY = (0.11, -0.07, 0.04)


def typical_velocity(lattice: Lattice) -> np.ndarray:
    return math.sqrt(lattice.cs2) * np.array(_VELOCITY[: lattice.dimension])


def require_moments(lattice: Lattice) -> None:
    """Raise `PluginError` for a velocity without an opposite, or moments that are no basis."""
    _ = lattice.opposites
    aliases = lattice.moment_aliases
    if not isinstance(aliases, Mapping) or not all(isinstance(name, str) for name in (*aliases, *aliases.values())):
        raise PluginError(f"{lattice.name}: `moment_aliases` must be a dictionary from names to names")
    moments = lattice.moments
    if not isinstance(moments, Sequence) or not all(isinstance(moment, Moment) for moment in moments):
        raise PluginError(f"{lattice.name}: `moments` must be a list of lbframe.Moment, but is {described(moments)}")
    _ = lattice.space


def lattice_findings(lattice: Lattice) -> Iterator[Finding]:
    if fault := anisotropy(lattice, 2):
        consequence = (
            "With these weights from `stencil`, the fluid has neither one pressure nor the velocity asked for."
        )
        yield Finding(f"the lattice {fault} {consequence}", is_fatal=True)
        return
    given, remedy = given_weights(lattice), "For exact results, give them as fractions or to 16 digits."
    rounded = f"the lattice {lattice.name}: the weights from `stencil` look rounded"
    fault = anisotropy(lattice, 4)
    if fault:
        consequence = "With these weights from `stencil`, the fluid does not obey the Navier-Stokes equations."
        yield Finding(f"the lattice {fault} {consequence}")
    if not np.array_equal(given, lattice.weights):
        yield Finding(f"{rounded}, and add up to {given.sum():.15g}, so they have been normalised. {remedy}")
    elif not fault and anisotropy(lattice, 4, allow_rounding=False):
        yield Finding(f"{rounded}: they are normalised, but isotropic only as far as their digits go. {remedy}")


def anisotropy(lattice: Lattice, order: int, allow_rounding: bool = True) -> str | None:
    """The first moment of the weights, up to `order`, that is not that of a Gaussian of variance `cs²`."""
    c, weights, given = lattice.velocities.astype(float), lattice.weights, given_weights(lattice)
    errors = rounding_errors(given) + abs(given - weights) if allow_rounding else 0 * weights
    error_of_cs2 = errors @ c[:, 0] ** 2 / lattice.cs2
    for degree in range(1, order + 1):
        for axes in combinations_with_replacement(range(lattice.dimension), degree):
            values = c[:, axes].prod(axis=1)
            found = float(weights @ values)
            expected = math.prod(_gaussian_moment(axes.count(axis), lattice.cs2) for axis in set(axes))
            allowed = 1e-11 * max(lattice.cs2 ** (degree / 2), expected)
            if degree > 2:  # normalising has made the lower ones exact
                allowed += errors @ abs(values) + degree / 2 * error_of_cs2 * expected
            if abs(found - expected) > allowed:
                product = " ".join(f"c{lattice.axes[axis]}" for axis in axes)
                return (
                    f"{lattice.name} is not isotropic at order {degree}: Σ w {product} is {found:.12g}, but with "
                    f"cs² = {lattice.cs2:.12g} it must be {expected:.12g}. Check the weights, and that no velocity "
                    "is missing."
                )
    return None


def _gaussian_moment(power: int, variance: float) -> float:
    return 0.0 if power % 2 else math.prod(range(1, power, 2)) * variance ** (power // 2)
