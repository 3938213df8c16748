"""The velocities at which a norm exists, and what is done beyond them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from lbframe.arithmetic.symbolic import Value, dot
from lbframe.interfaces.norm import LocalNorm, Norm, existence_of
from lbframe.interfaces.system import System

#: Clamping stays this far inside the range, where the weights are safely above zero.
_MARGIN = 0.95
_SPEEDS = 50


def clamps(norm: Norm) -> bool:
    return isinstance(norm, LocalNorm) and norm.out_of_range == "clamp"


def safe_speed(system: System) -> float:
    """The speed up to which the norm exists in every direction, found by a scan."""
    lattice = system.lattice
    steps = range(-3, 4) if lattice.dimension > 2 else range(-12, 13)
    rays = np.array([ray for ray in product(steps, repeat=lattice.dimension) if max(map(abs, ray)) == steps[-1]])
    rays = (rays / np.linalg.norm(rays, axis=1, keepdims=True)).T[..., np.newaxis]
    low, high = 0.0, float(lattice.reach)
    for _ in range(2):
        speeds = np.linspace(low, high, _SPEEDS)
        with np.errstate(all="ignore"):
            exists = existence_of(system.norm, system.gas, list(rays * speeds))
        exists = np.broadcast_to(exists, (len(rays[0]), len(speeds)))
        failing = np.flatnonzero(~exists.all(axis=0))
        if not failing.size:
            return high
        low, high = float(speeds[max(failing[0] - 1, 0)]), float(speeds[failing[0]])
    # Rounded down to two digits, which also covers the directions between the rays.
    unit = 10.0 ** (math.floor(math.log10(low)) - 1) if low else 1.0
    return math.floor(0.998 * low / unit) * unit


def clamped(system: System, velocity: Sequence[Value], in_range: Value) -> list[Value]:
    """`velocity` where the norm exists, and elsewhere the same direction at a safe speed."""
    shrink = _MARGIN * safe_speed(system) / np.sqrt(dot(velocity, velocity))
    return [np.where(in_range, u, u * shrink) for u in velocity]
