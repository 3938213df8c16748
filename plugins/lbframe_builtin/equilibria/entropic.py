"""The equilibrium of exponential form."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from lbframe import Equilibrium, Lattice, LinearMap, Value, dot, rough
from lbframe_builtin.equilibria.cubic import cubic_distribution, cubic_parameter, on_three_velocities

#: The last Newton step is taken to first order, so the form is exponential up to half its square.
_LARGEST_LAST_STEP = 1e-3


class Entropic(Equilibrium):
    """The distribution of greatest entropy: with `f-local`, it makes Poisson statistics exact.

        f⁰_i / ρ = w_i exp(b·c_i) / Σ_j w_j exp(b·c_j),      with b such that the mean of c is u

    Only for this form is the linearised collision self-adjoint under the weight `f⁰`. The price is an error
    of order `u⁴` in the pressure. Where `b` cannot be found, the result is NaN.
    """

    name = "entropic"

    def distribution(self, lattice: Lattice, velocity: Sequence[Value]) -> list[Value]:
        if is_product(lattice):
            factors = [axis_distribution(u) for u in velocity]
            return [math.prod(factor[n] for factor, n in zip(factors, c, strict=True)) for c in lattice.velocities]
        if kappa := cubic_parameter(lattice):
            return cubic_distribution(lattice, kappa, velocity)
        return _by_newton(lattice, velocity)


def is_product(lattice: Lattice) -> bool:
    """Whether the lattice is D1Q3 along each axis, as D2Q9 and D3Q27 are."""
    weights = np.where(lattice.velocities == 0, 2 / 3, 1 / 6).prod(axis=1)
    return lattice.reach == 1 and np.allclose(lattice.weights, weights, rtol=1e-12, atol=0)


def axis_root(u: Value) -> Value:
    """The one root in the closed form."""
    return np.sqrt(1 + 3 * u * u)


def axis_distribution(u: Value) -> dict[int, Value]:
    """The closed form on the velocities −1, 0 and 1, positive for `|u| < 1`."""
    return on_three_velocities(1, u, (2 * axis_root(u) - 1) / 3)


def _by_newton(lattice: Lattice, velocity: Sequence[Value]) -> list[Value]:
    """Newton's method for `exp(b)`. The last step squares the error, so the others may be rough."""
    if lattice.reach == 1 and math.isclose(lattice.cs2, 1 / 3):  # the product form is off only at order u⁵
        shares = [axis_distribution(u) for u in velocity]
        growth, steps = [4 * share[1] / share[0] for share in shares], 2
    else:
        growth, steps = [np.exp(u / lattice.cs2) for u in velocity], 5
    for _ in range(steps):
        step = _newton_step(lattice, velocity, growth).step
        growth = [g * (1 + db * (1 + db / 2)) for g, db in zip(growth, step, strict=True)]

    tilted, scale, mean, step = _newton_step(lattice, velocity, [rough(g) for g in growth])
    scale = np.where(dot(step, step) < _LARGEST_LAST_STEP**2, scale, np.nan)
    # To first order in the step, which gives the density and the velocity exactly.
    offset, step = scale * (1 - dot(step, mean)), [scale * db for db in step]
    return [share * (offset + dot(c, step)) for share, c in zip(tilted, lattice.velocities, strict=True)]


class _Newton(NamedTuple):
    #: The weights `w exp(b·c)`, the inverse of their sum, and the mean of `c` under them.
    tilted: list[Value]
    scale: Value
    mean: list[Value]
    #: Δb.
    step: list[Value]


def _newton_step(lattice: Lattice, velocity: Sequence[Value], growth: Sequence[Value]) -> _Newton:
    """At `exp(b) = growth`."""
    axes = range(lattice.dimension)
    powers = [{n: g**n if n else 1.0 for n in range(-lattice.reach, lattice.reach + 1)} for g in growth]
    tilted = [
        w * math.prod(powers[a][c[a]] for a in axes) for w, c in zip(lattice.weights, lattice.velocities, strict=True)
    ]
    total, *sums = _low_moments(lattice)(tilted)
    mean = [sums[a] / total for a in axes]
    covariance = {}
    for (a, b), product in zip(combinations_with_replacement(axes, 2), sums[len(axes) :], strict=True):
        covariance[a, b] = product / total - mean[a] * mean[b]
    return _Newton(tilted, 1 / total, mean, _solve(covariance, [u - m for u, m in zip(velocity, mean, strict=True)]))


@functools.lru_cache(maxsize=16)
def _low_moments(lattice: Lattice) -> LinearMap:
    """The sums of 1, `c_a` and `c_a c_b`."""
    c = lattice.velocities.T
    return LinearMap(np.array([np.ones(lattice.q), *c, *(a * b for a, b in combinations_with_replacement(c, 2))]))


def _solve(upper: dict[tuple[int, int], Value], right: list[Value]) -> list[Value]:
    """Gaussian elimination of a symmetric positive matrix, given by its upper triangle."""
    size = len(right)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            ratio = upper[pivot, row] / upper[pivot, pivot]
            right[row] = right[row] - ratio * right[pivot]
            for column in range(row, size):
                upper[row, column] = upper[row, column] - ratio * upper[pivot, column]
    for row in reversed(range(size)):
        right[row] = (right[row] - dot([upper[row, n] for n in range(row + 1, size)], right[row + 1 :])) / upper[
            row, row
        ]
    return right
