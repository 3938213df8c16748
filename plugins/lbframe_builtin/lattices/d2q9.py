"""The square lattice with nine velocities."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

from lbframe import Lattice


class D2Q9(Lattice):
    """Two dimensions: at rest, along the axes and along the diagonals.

    Velocities and moments are in the order of the appendix of Kaehler and Wagner, arXiv:1204.6734:

        6 2 5
        3 0 1
        7 4 8
    """

    name = "D2Q9"
    moment_aliases: ClassVar[Mapping[str, str]] = {"m_xyy": "qx", "m_xxy": "qy", "m_xxyy": "epsilon"}

    def stencil(self) -> dict[tuple[int, ...], float]:
        axes = [(1, 0), (0, 1), (-1, 0), (0, -1)]
        diagonals = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
        return {(0, 0): 4 / 9} | dict.fromkeys(axes, 1 / 9) | dict.fromkeys(diagonals, 1 / 36)
