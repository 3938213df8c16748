"""A lattice's weights against the Maxwellian."""

from __future__ import annotations

import math
from itertools import combinations_with_replacement
from typing import Any

from lbframe.interfaces.lattice import Lattice
from lbframe.testing.failure import ConformanceError, conformance_check
from lbframe.testing.specimen import resolve


@conformance_check
def check_isotropy(lattice: Any, order: int = 4) -> None:
    """The weights have the moments of a Gaussian of variance `cs²`, up to `order`.

    Order 4 is what the Navier-Stokes equations need.
    """
    lattice = resolve(lattice, Lattice)
    for degree in range(1, order + 1):
        for axes in combinations_with_replacement(range(lattice.dimension), degree):
            found = float(lattice.weights @ lattice.velocities[:, axes].astype(float).prod(axis=1))
            expected = math.prod(_gaussian_moment(axes.count(axis), lattice.cs2) for axis in set(axes))
            if abs(found - expected) > 1e-11 * max(lattice.cs2 ** (degree / 2), expected):
                product = " ".join(f"c{lattice.axes[axis]}" for axis in axes)
                raise ConformanceError(
                    f"{lattice.name} is not isotropic at order {degree}: Σ w {product} is {found:.12g}, but with "
                    f"cs² = {lattice.cs2:.12g} it must be {expected:.12g}. Check the weights, and that no velocity "
                    "is missing."
                )
    # Working these out refuses a velocity without an opposite, and moments that are no basis.
    _ = lattice.opposites, lattice.space


def _gaussian_moment(power: int, variance: float) -> float:
    return 0.0 if power % 2 else math.prod(range(1, power, 2)) * variance ** (power // 2)
