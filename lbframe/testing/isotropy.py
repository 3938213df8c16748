"""A lattice's weights against the Maxwellian."""

from __future__ import annotations

from typing import Any

from lbframe.interfaces.lattice import Lattice
from lbframe.judging.plugins.lattice import anisotropy, require_moments
from lbframe.testing.failure import ConformanceError, conformance_check
from lbframe.testing.specimen import resolve


@conformance_check
def check_isotropy(lattice: Any, order: int = 4) -> None:
    """The weights have the moments of a Gaussian of variance `cs²`, up to `order`.

    Order 4 is what the Navier-Stokes equations need. Weights that are rounded are judged as far as their digits go.
    """
    lattice = resolve(lattice, Lattice)
    if fault := anisotropy(lattice, order):
        raise ConformanceError(fault)
    require_moments(lattice)
