"""The default moments of a velocity set: polynomials in the order in which they are orthogonalised."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, count, product
from typing import Literal

import numpy as np

AXES = "xyz"

Kind = Literal["density", "momentum", "shear", "bulk", "ghost"]


@dataclass(frozen=True)
class Moment:
    """A polynomial of the lattice velocity: its name, its role, its degree and its value on each velocity."""

    name: str
    kind: Kind
    degree: int
    values: tuple[float, ...]

    @property
    def conserved(self) -> bool:
        return self.kind in ("density", "momentum")


def default_moments(velocities: np.ndarray) -> list[Moment]:
    """Density, momentum, shear, bulk, then monomials by degree, keeping each that adds something new."""
    return list(_default_moments(tuple(map(tuple, velocities.tolist()))))


@functools.lru_cache(maxsize=16)
def _default_moments(velocities: tuple[tuple[int, ...], ...]) -> list[Moment]:
    moments: list[Moment] = []
    orthonormal = np.empty((0, len(velocities)))
    for candidate in _candidates(np.array(velocities, dtype=float).T):
        remainder = values = np.array(candidate.values)
        for _ in range(2):  # a second pass removes the round-off of the first
            remainder = remainder - orthonormal.T @ (orthonormal @ remainder)
        if np.linalg.norm(remainder) > 1e-9 * np.linalg.norm(values):
            orthonormal = np.vstack([orthonormal, remainder / np.linalg.norm(remainder)])
            moments.append(candidate)
        if len(moments) == len(velocities):
            break
    return moments


def moments_problem(moments: Sequence[Moment], velocities: np.ndarray) -> str | None:
    """What keeps a lattice's own list of moments from being used, if anything does."""
    q, conserved = len(velocities), [np.ones(len(velocities)), *velocities.T]
    if len(moments) != q or any(len(moment.values) != q for moment in moments):
        return f"there must be {q} moments, each with a value on each of the {q} velocities"
    if len({moment.name for moment in moments}) < q:
        return "each moment needs a name of its own"
    if [moment.conserved for moment in moments] != [n < len(conserved) for n in range(q)]:
        return "the density and the momentum along each axis must come first, and be the only conserved moments"
    for moment, values in zip(moments, conserved, strict=False):
        if not np.array_equal(moment.values, values):
            return f"the moment `{moment.name}` must have the values {values.astype(int).tolist()}, unnormalised"
    matrix = np.array([moment.values for moment in moments], dtype=float)
    matrix /= np.maximum(np.linalg.norm(matrix, axis=1, keepdims=True), 1e-300)
    for n, moment in enumerate(moments):
        if np.linalg.matrix_rank(matrix[: n + 1]) <= n:
            return f"the moment `{moment.name}` is a combination of the ones before it"
    return None


def _candidates(c: np.ndarray) -> Iterator[Moment]:
    def moment(name: str, kind: Kind, degree: int, values: np.ndarray) -> Moment:
        return Moment(name, kind, degree, tuple(values.tolist()))

    dimension = len(c)
    yield moment("rho", "density", 0, np.ones(c.shape[1]))
    for axis in range(dimension):
        yield moment(f"j{AXES[axis]}", "momentum", 1, c[axis])
    if dimension > 1:
        yield moment("pi_minus", "shear", 2, c[0] ** 2 - c[1] ** 2)
    if dimension > 2:
        yield moment("pi_zz", "shear", 2, 2 * c[2] ** 2 - c[0] ** 2 - c[1] ** 2)
    for a, b in combinations(range(dimension), 2):
        yield moment(f"pi_{AXES[a]}{AXES[b]}", "shear", 2, c[a] * c[b])
    yield moment("pi_plus", "bulk", 2, (c**2).sum(axis=0))
    for degree in count(3):
        powers = (p for p in product(range(degree + 1), repeat=dimension) if sum(p) == degree)
        for power in sorted(powers, key=max):
            name = "".join(letter * n for letter, n in zip(AXES, power, strict=False))
            yield moment(f"m_{name}", "ghost", degree, np.prod(c.T**power, axis=1))
