"""Lattice weights as papers print them: to a few digits, so that their sums are not exact."""

from __future__ import annotations

from decimal import Decimal
from itertools import combinations

import numpy as np

#: Weights with fewer decimals than this are taken at their word.
FEWEST_DECIMALS = 6
_ROUND_OFF = 1e-12


def rounding_errors(weights: np.ndarray) -> np.ndarray:
    """The most that printing can have changed each weight: one unit of its last decimal."""
    decimals = [-int(Decimal(repr(weight)).as_tuple().exponent) for weight in weights.tolist()]
    return 10.0 ** -np.maximum(decimals, FEWEST_DECIMALS)


def can_be_normalised(weights: np.ndarray) -> bool:
    return bool(abs(weights.sum() - 1) <= len(weights) * 10.0**-FEWEST_DECIMALS)


def normalised(weights: np.ndarray, velocities: np.ndarray) -> np.ndarray:
    """The weights with the sums restored on which an equilibrium's mass and momentum rest. Exact ones stay."""
    errors = rounding_errors(weights)
    if abs(weights.sum() - 1) > _ROUND_OFF:
        weights = weights / weights.sum()
    # Rounding keeps the second moment isotropic only if the velocities have the symmetry of a cube.
    c = velocities.T
    shears = [c[0] ** 2 - other**2 for other in c[1:]] + [a * b for a, b in combinations(c, 2)]
    vanishing = np.reshape(shears, (-1, len(weights)))
    excess = vanishing @ weights
    if np.all(abs(excess) <= _ROUND_OFF) or np.any(abs(excess) > abs(vanishing) @ errors + _ROUND_OFF):
        return weights
    multipliers = np.linalg.lstsq(vanishing * weights @ vanishing.T, excess)[0]
    weights = weights * (1 - multipliers @ vanishing)
    return weights / weights.sum()
