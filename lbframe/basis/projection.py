"""Gram-Schmidt on the leading moments alone. What is orthogonal to them is left as one remainder."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from lbframe.arithmetic.expression import opaque, settled
from lbframe.arithmetic.linear import LinearMap
from lbframe.arithmetic.symbolic import Value, dot
from lbframe.basis.space import MomentSpace


class Projection:
    """The first `leading` moments, conserved ones included, as modes that are orthogonal under `weight`.

    Their Gram matrix is `L D Lᵀ`, with `L` a unit triangle. The modes are those of a `Factor`.
    """

    def __init__(self, space: MomentSpace, weight: Sequence[Value], leading: int) -> None:
        self._space, self._weight = space, [*map(opaque, weight)]
        gram, self._polynomial = _maps(space, leading)
        entries = iter(gram(self._weight))
        self._lower: list[list[Value]] = []
        self._inverse_pivots: list[Value] = []
        for _ in range(leading):
            overlaps = self.to_modes([settled(next(entries)) for _ in self._lower])
            self._lower.append([x * inverse for x, inverse in zip(overlaps, self._inverse_pivots, strict=True)])
            self._inverse_pivots.append(1 / _less(settled(next(entries)), self._lower[-1], overlaps))

    def to_modes(self, moments: Sequence[Value]) -> list[Value]:
        """`L⁻¹` times the leading moments."""
        modes: list[Value] = []
        for moment, row in zip(moments, self._lower, strict=False):
            modes.append(_less(moment, row, modes))
        return modes

    def normalised(self, modes: Sequence[Value]) -> list[Value]:
        """The modes over their lengths."""
        return [mode * np.sqrt(inverse) for mode, inverse in zip(modes, self._inverse_pivots, strict=True)]

    def to_moments(self, modes: Sequence[Value]) -> list[Value]:
        """The leading moments of these modes."""
        return [dot([1, *row], [modes[a], *modes[:a]]) for a, row in enumerate(self._lower)]

    def remaining_moments(self, modes: Sequence[Value]) -> list[Value]:
        """The other moments of the populations that consist of these modes."""
        coefficients: list[Value] = []
        for a in reversed(range(len(modes))):
            column = [row[a] for row in self._lower[:a:-1]]
            coefficients.append(_less(modes[a] * self._inverse_pivots[a], column, coefficients))
        polynomial = self._polynomial(coefficients[::-1])
        return self._space.to_moments([w * p for w, p in zip(self._weight, polynomial, strict=True)])[len(modes) :]


def _less(value: Value, left: Sequence[Value], right: Sequence[Value]) -> Value:
    """`value − left · right`, a term at a time, which the kernel does in one instruction each."""
    return dot([1, *(-x for x in left)], [value, *right])


@functools.lru_cache(maxsize=16)
def _maps(space: MomentSpace, leading: int) -> tuple[LinearMap, LinearMap]:
    """From the weights to the lower triangle of the Gram matrix, and from a polynomial's coefficients to its values."""
    moments = space.matrix[:leading]
    rows, columns = np.tril_indices(leading)
    return LinearMap(moments[rows] * moments[columns]), LinearMap(moments.T)
