"""The f-norm of the entropic equilibrium on a product lattice, in closed form.

The weight is a product over the axes, so its orthogonal polynomials are products of the one-dimensional

    1,      c − u,      c² − β c − α.

Only the stresses are left to orthogonalise, since shear and bulk mix `c_x²`, `c_y²` and `c_z²`.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from lbframe import Factor, Lattice, Value, dot
from lbframe_builtin.equilibria.entropic import mean_square


@functools.lru_cache(maxsize=16)
def monomial_form(lattice: Lattice) -> tuple[list[tuple[int, ...]], np.ndarray] | None:
    """The non-conserved monomials' powers, and the matrix that takes the moments to them.

    The stresses come first. None if some ghost is not a plain monomial.
    """
    relaxing = [moment for moment in lattice.moments if not moment.conserved]
    values = {n: tuple(np.prod(lattice.velocities**n, axis=1)) for n in product(range(3), repeat=lattice.dimension)}
    by_values = {column: power for power, column in values.items()}
    if any(moment.values not in by_values for moment in relaxing if moment.kind == "ghost"):
        return None
    powers = [n for n in values if sum(n) == 2] + [by_values[m.values] for m in relaxing if m.kind == "ghost"]
    moments, monomials = np.array([m.values for m in relaxing]), np.array([values[n] for n in powers])
    matrix = np.linalg.lstsq(moments.T, monomials.T)[0].T
    return (
        (powers, np.where(abs(matrix) < 1e-12, 0, matrix.round(15)))
        if np.allclose(matrix @ moments, monomials)
        else None
    )


def _along_axis(u: Value) -> tuple[list[list[Value]], list[Value]]:
    """The coefficients of the three polynomials, and their squared norms."""
    square = mean_square(u)
    variance = square - u * u
    beta = u * (1 - square) / variance
    alpha = square - beta * u
    return [[1.0, 0.0, 0.0], [-u, 1.0, 0.0], [-alpha, -beta, 1.0]], [1.0, variance, (1 - square) * alpha]


def product_factor(powers: list[tuple[int, ...]], to_monomials: np.ndarray, velocity: Sequence[Value]) -> Factor:
    coefficients, norms = zip(*map(_along_axis, velocity), strict=True)
    stresses = sum(sum(power) == 2 for power in powers)

    def over_axes(factors: Sequence[Sequence[Value]], power: tuple[int, ...]) -> Value:
        return math.prod(factor[n] for factor, n in zip(factors, power, strict=True))

    inverse_norms = [1 / over_axes(norms, power) for power in powers[:stresses]]
    block = to_monomials[:stresses, :stresses].T
    stress = Factor.from_inverse_gram(
        [[dot(a * b, inverse_norms) for b in block[: n + 1]] for n, a in enumerate(block)]
    )

    length, mixing = list(stress.length), list(stress.mixing)
    roots = [[norm**0.5 for norm in axis] for axis in norms]
    for index, power in enumerate(powers[stresses:], stresses):
        polynomials = [axis[n] for axis, n in zip(coefficients, power, strict=True)]
        terms = [over_axes(polynomials, lower) for lower in powers[:index]]
        mixing.append([dot(column[:index], terms) for column in to_monomials.T[:index]])
        length.append(over_axes(roots, power))
    return Factor(length, mixing).roughly()
