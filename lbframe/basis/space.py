"""The passage between a lattice's populations and its moments."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from lbframe.arithmetic.linear import LinearMap
from lbframe.arithmetic.symbolic import Value
from lbframe.basis.factor import Factor
from lbframe.basis.moments import Moment

#: A factor is left in float64 on a lattice where float32 would lose more than this.
_SINGLE_PRECISION_LOSS = 1e-5


class MomentSpace:
    """The transforms that follow from a list of moments."""

    def __init__(self, moments: Sequence[Moment], weights: np.ndarray) -> None:
        self.matrix = np.array([moment.values for moment in moments])
        self.conserved = sum(moment.conserved for moment in moments)
        self._weights = weights
        self._inverse = np.vectorize(_as_fraction)(np.linalg.inv(self.matrix))

    @cached_property
    def to_moments(self) -> LinearMap:
        return LinearMap(self.matrix)

    def to_conserved(self, populations: Sequence[Value]) -> list[Value]:
        """The density and the momentum, by the sums that `to_moments` forms, so that a kernel shares them."""
        return self.to_moments(populations)[: self.conserved]

    @cached_property
    def to_populations(self) -> LinearMap:
        return LinearMap(self._inverse)

    def basis(self, weight: np.ndarray) -> np.ndarray:
        """The rows `m[..., a, i]`, orthonormal under `weight[..., i]`, as Gram-Schmidt gives them."""
        root = np.sqrt(weight)[..., np.newaxis]
        orthogonal, triangle = np.linalg.qr(root * self.matrix.T)
        signs = np.sign(np.diagonal(triangle, axis1=-2, axis2=-1))[..., np.newaxis, :]
        return np.swapaxes(orthogonal * signs / root, -1, -2)

    def factor(self, weight: Sequence[Value]) -> Factor:
        """The same orthogonalisation in site arithmetic, for the non-conserved moments."""
        entries = iter(self._inverse_gram([1 / w for w in weight]))
        modes = len(self.matrix) - self.conserved
        return Factor.from_inverse_gram([[next(entries) for _ in range(a + 1)] for a in range(modes)])

    @cached_property
    def _inverse_gram(self) -> LinearMap:
        duals = self._inverse.T[self.conserved :]
        rows, columns = np.tril_indices(len(duals))
        return LinearMap(duals[rows] * duals[columns])

    @cached_property
    def survives_single_precision(self) -> bool:
        """Whether this lattice's factors are well enough conditioned to be computed in float32."""
        uneven = self._weights[:, np.newaxis] * np.random.default_rng(0).uniform(0.5, 1.5, (len(self.matrix), 8))
        with np.errstate(all="ignore"):
            single = self.factor(list(uneven.astype(np.float32))).length
        return np.allclose(single, self.factor(list(uneven)).length, rtol=_SINGLE_PRECISION_LOSS, atol=0)


def _as_fraction(entry: float) -> float:
    """The inverse of a matrix of whole numbers is rational: restore the zeros and halves that it lost."""
    nearest = float(Fraction(entry).limit_denominator(10_000))
    return nearest if abs(nearest - entry) < 1e-13 else entry
