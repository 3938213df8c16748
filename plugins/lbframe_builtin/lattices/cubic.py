"""The three lattices whose velocities lie on the cube of a site's neighbours."""

from __future__ import annotations

from itertools import product

from lbframe import Lattice


def _shells(weights: dict[int, float]) -> dict[tuple[int, ...], float]:
    """The velocities whose squared lengths have a weight, by length and then in lexicographic order."""
    cube = list(product((-1, 0, 1), repeat=3))
    return {c: weight for length, weight in weights.items() for c in cube if sum(map(abs, c)) == length}


class D3Q15(Lattice):
    """Three dimensions: at rest, to the faces and to the corners of the cube."""

    name = "D3Q15"

    def stencil(self) -> dict[tuple[int, ...], float]:
        return _shells({0: 2 / 9, 1: 1 / 9, 3: 1 / 72})


class D3Q19(Lattice):
    """Three dimensions: at rest, to the faces and to the edges of the cube."""

    name = "D3Q19"

    def stencil(self) -> dict[tuple[int, ...], float]:
        return _shells({0: 1 / 3, 1: 1 / 18, 2: 1 / 36})


class D3Q27(Lattice):
    """Three dimensions: the whole cube."""

    name = "D3Q27"

    def stencil(self) -> dict[tuple[int, ...], float]:
        return _shells({0: 8 / 27, 1: 2 / 27, 2: 1 / 54, 3: 1 / 216})
