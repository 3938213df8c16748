"""The f-norm of the entropic equilibrium on a product lattice, in closed form.

The weight is a product over the axes, so its orthogonal polynomials are products of the one-dimensional

    1,      c − u,      c² − (2u c + (2 − s)/3) / s,      with s = sqrt(1 + 3u²),

whose squared norms are 1, `s (2 − s) / 3` and `2 (2 − s)² / (9 s)`.
Only the stresses are left to orthogonalise, since shear and bulk mix `c_x²`, `c_y²` and `c_z²`.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from itertools import product, zip_longest

import numpy as np

from lbframe import Factor, Lattice, Value, dot
from lbframe_builtin.equilibria.entropic import axis_root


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
    """The coefficients of the three polynomials, and their norms."""
    s = axis_root(u)
    inverse_root = 1 / np.sqrt(s)
    inverse = inverse_root * inverse_root
    coefficients = [[1.0, 0.0, 0.0], [-u, 1.0, 0.0], [-(2 - s) / 3 * inverse, -2 * u * inverse, 1.0]]
    return coefficients, [1.0, np.sqrt(s * (2 - s)) / math.sqrt(3), math.sqrt(2) / 3 * (2 - s) * inverse_root]


def _over_axes(factors: Sequence[Sequence[Value]], power: tuple[int, ...]) -> Value:
    return math.prod(factor[n] for factor, n in zip(factors, power, strict=True))


def _stress_factor(moments: np.ndarray, norms: list[Value]) -> tuple[list[Value], list[list[Value]]]:
    """Gram-Schmidt on the stresses, given as rows over monomials that are orthogonal with these norms."""
    length: list[Value] = []
    mixing: list[list[Value]] = []
    done: list[tuple[list[Value], list[Value], Value]] = []
    for a, moment in enumerate(moments):
        if np.count_nonzero(moment) == 1 and np.count_nonzero(moments @ abs(moment)) == 1:  # it mixes with nothing
            length.append(dot(abs(moment), norms))
            mixing.append([0.0] * a)
            continue
        mode, row = [c * norm for c, norm in zip(moment, norms, strict=True)], [*[0.0] * a, 1.0]
        for other, other_row, inverse_norm in done:
            overlap = dot(mode, other) * inverse_norm * inverse_norm
            mode = [entry - overlap * x for entry, x in zip(mode, other, strict=True)]
            row = [entry - overlap * x for entry, x in zip_longest(row, other_row, fillvalue=0.0)]
        done.append((mode, row, 1 / np.sqrt(dot(mode, mode))))
        length.append(np.sqrt(dot(mode, mode)))
        mixing.append(row[:a])
    return length, mixing


def product_factor(powers: list[tuple[int, ...]], to_monomials: np.ndarray, velocity: Sequence[Value]) -> Factor:
    coefficients, axis_norms = zip(*map(_along_axis, velocity), strict=True)
    norms = [_over_axes(axis_norms, power) for power in powers]
    stresses = sum(sum(power) == 2 for power in powers)
    length, mixing = _stress_factor(np.linalg.inv(to_monomials[:stresses, :stresses]).round(12), norms[:stresses])
    for index, power in enumerate(powers[stresses:], stresses):
        polynomials = [axis[n] for axis, n in zip(coefficients, power, strict=True)]
        terms = [_over_axes(polynomials, lower) for lower in powers[:index]]
        mixing.append([dot(column[:index], terms) for column in to_monomials.T[:index]])
    return Factor(length + norms[stresses:], mixing)
