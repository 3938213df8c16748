"""The modes that a norm gives the collision, against its weight."""

from __future__ import annotations

from typing import Any

import numpy as np

from lbframe.judging.plugins.norm import orthonormality_faults
from lbframe.testing.failure import conformance_check, fail_on_first
from lbframe.testing.specimen import specimen

#: Velocities are drawn at these multiples of the speed of sound, to reach beyond most norms' range.
_SPEEDS = np.geomspace(0.02, 1.5, 12)


@conformance_check
def check_orthonormality(lattice: Any, norm: Any, **spec: Any) -> None:
    """Wherever the norm `exists`, its weights are positive and its `factor` makes modes orthonormal under them."""
    system = specimen(lattice, norm, spec).system
    directions = np.random.default_rng(0).normal(size=(len(_SPEEDS), system.lattice.dimension))
    drawn = directions * (_SPEEDS * np.sqrt(system.lattice.cs2) / np.linalg.norm(directions, axis=1))[:, np.newaxis]
    fail_on_first(orthonormality_faults(system, np.array([0 * drawn[0], system.velocity, *drawn])))
