"""Solid sites, and what happens to the populations that reach them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lbframe.interfaces.plugin import Plugin

if TYPE_CHECKING:
    from lbframe.interfaces.system import System


class Wall(Plugin):
    """A solid. Its surface lies half-way between a solid site and a fluid one."""

    @abstractmethod
    def solid(self, system: System, positions: Sequence[np.ndarray]) -> np.ndarray:
        """Which of the sites at these indices are solid.

        Indices reach one site beyond the box on every side. A wall that is solid there closes the box,
        and a periodic one takes the indices modulo `system.shape`.
        """

    def surface(self, system: System, direction: int) -> int:
        """Which of the wall's `surfaces` a population that travels along `direction` meets."""
        return 0

    def surfaces(self) -> Sequence[str]:
        """Names for the parts of the wall that reflect, and bear a force, each on its own."""
        return [self.name]

    def moves(self, surface: int) -> bool:
        """Whether a surface moves. A moving one takes the links that it shares with a resting one."""
        return False

    def reflection(self, system: System, surface: int, directions: Sequence[int]) -> np.ndarray:
        """The matrix `R[a, b]` at a site whose populations `directions` meet the surface.

        The population that comes back opposite to `directions[a]` is `Σ_b R[a, b]` times the one that
        left along `directions[b]`. The default, the identity, is bounce-back.
        """
        return np.eye(len(directions))


@dataclass(frozen=True)
class Contact:
    """The fluid sites whose populations `directions` meet one surface, and how they come back."""

    #: The surface's place in `System.surfaces`.
    surface: int
    directions: np.ndarray
    reflection: np.ndarray
    #: The sites' indices in the block, an array an axis.
    sites: tuple[np.ndarray, ...]
