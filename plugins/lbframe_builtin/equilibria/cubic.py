"""The exponential equilibrium on D3Q15 and D3Q19, from one unknown an axis.

Their weights are D3Q27's times `1 + κ r(c_x) r(c_y) r(c_z)`, with `r(0) = −1/2` and `r(±1) = 1`. So, with `p` a
distribution on −1, 0 and 1 that has the mean `v` and the mean square `(1 + 2t) / 3`,

    f⁰_i / ρ = (1 + κ Π r) Π p(c_ia) / N,      N = 1 + κ t_x t_y t_z,      D_x = 1 + κ t_y t_z

has the sum 1 and the mean `u_x = v_x D_x / N`, whatever `t` is. It is exponential where `t (2 + t) = 3 v²`.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from lbframe import Lattice, Value, dot, rough

#: Beyond this residual the unknowns have not converged. It allows for float32's rounding.
_LARGEST_RESIDUAL = 4e-6


def _weight_ratio(c: Sequence[int], kappa: float) -> float:
    return 1 + kappa * math.prod(1 if n else -0.5 for n in c)


@functools.lru_cache(maxsize=16)
def cubic_parameter(lattice: Lattice) -> float | None:
    """`κ`: −1 on D3Q19 and 2 on D3Q15. None for a lattice of another form."""
    if lattice.dimension != 3 or lattice.reach != 1:
        return None
    weights = dict(zip(map(tuple, lattice.velocities.tolist()), lattice.weights, strict=True))
    kappa = round(8 - 27 * weights.get((0, 0, 0), 0.0), 12)
    for c in product((-1, 0, 1), repeat=3):
        expected = _weight_ratio(c, kappa) * math.prod(1 / 6 if n else 2 / 3 for n in c)
        if not math.isclose(weights.get(c, 0.0), expected, rel_tol=1e-12, abs_tol=1e-15):
            return None
    return kappa


def cubic_distribution(lattice: Lattice, kappa: float, velocity: Sequence[Value]) -> list[Value]:
    targets = [3 * u * u for u in velocity]
    guess = _Guess.at([np.sqrt(1 + target) - 1 for target in targets], kappa)  # right if a component of `u` is zero
    guess = _Guess.at([t - t * a * (1 - t) * (2 - 3 * a) for t, a in zip(guess.t, guess.a, strict=True)], kappa)
    for _ in range(2 if abs(kappa) <= 1 else 3):
        guess = _Guess.at(guess.improved(targets), kappa)

    # A last, simple step takes out most of the rounding of the others, which may thus be rough.
    guess = _Guess.at([rough(t) for t in guess.t], kappa)
    residuals = guess.residuals(targets)
    guess = _Guess.at([t + r * (1 - t) / 2 for t, r in zip(guess.t, residuals, strict=True)], kappa)

    # Each axis is taken times its `D`, so that one division serves all.
    parts = zip(velocity, guess.t, guess.a, strict=True)
    axes = [on_three_velocities(1 + a, u * guess.n, (1 + 2 * t) / 3 * (1 + a)) for u, t, a in parts]
    total = guess.n * math.prod(1 + a for a in guess.a)
    scale = np.where(dot(residuals, residuals) < _LARGEST_RESIDUAL**2, 1 / total, np.nan)
    axes[0] = {n: scale * share for n, share in axes[0].items()}
    return [
        _weight_ratio(c, kappa) * math.prod(axis[n] for axis, n in zip(axes, c, strict=True))
        for c in lattice.velocities
    ]


def on_three_velocities(total: Value, first: Value, second: Value) -> dict[int, Value]:
    """The shares of −1, 0 and 1 that have this sum, and this first and second moment."""
    return {-1: (second - first) / 2, 0: total - second, 1: (second + first) / 2}


class _Guess(NamedTuple):
    t: list[Value]
    #: `D − 1` of each axis, and `N`.
    a: list[Value]
    n: Value

    @classmethod
    def at(cls, t: list[Value], kappa: float) -> _Guess:
        a = [kappa * t[axis - 1] * t[axis - 2] for axis in range(3)]
        return cls(t, a, 1 + a[0] * t[0])

    def residuals(self, targets: Sequence[Value]) -> list[Value]:
        """`3 u² N² − t (2 + t) D²` of each axis."""
        parts = zip(targets, self.t, self.a, strict=True)
        return [target * self.n * self.n - t * (1 + a) * ((2 + t) * (1 + a)) for target, t, a in parts]

    def improved(self, targets: Sequence[Value]) -> list[Value]:
        """`t` after a step of Newton's method. The Jacobian is a diagonal matrix plus one of rank 1."""
        steps, couplings = [], []
        for target, residual, t, a in zip(targets, self.residuals(targets), self.t, self.a, strict=True):
            inverse = 1 / ((1 + a) * (1 + t - a))
            steps.append(residual * inverse / 2)
            couplings.append(((2 + t) * (1 + a) - target * self.n) * inverse)
        common = dot(self.a, steps) / (1 + dot(self.a, couplings))
        return [t + step - coupling * common for t, step, coupling in zip(self.t, steps, couplings, strict=True)]
