"""How the non-conserved modes relax, and which of them get noise."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from lbframe.arithmetic.symbolic import Value
from lbframe.basis.moments import Moment
from lbframe.interfaces.lattice import Lattice
from lbframe.interfaces.plugin import Plugin


@dataclass(frozen=True)
class Mode:
    """One non-conserved moment at a site, made orthogonal to the earlier ones under the norm."""

    moment: Moment
    #: The inverse of its relaxation time.
    rate: Value
    #: Its value less its equilibrium value.
    departure: Value
    #: A fresh random number with the mode's thermal variance; zero when the noise is off.
    thermal: Value


@dataclass(frozen=True)
class Site:
    """What a collision knows of a site."""

    density: Value
    velocity: Sequence[Value]
    modes: Sequence[Mode]


class Collision(Plugin):
    """A rule for the non-conserved modes. It cannot touch mass or momentum."""

    @abstractmethod
    def relaxation_times(self, lattice: Lattice) -> Sequence[float]:
        """One time for each non-conserved moment. They are parameters of the kernel, so a sweep can share it."""

    @abstractmethod
    def relax(self, site: Site) -> Sequence[Value]:
        """The change of each mode in one collision, in site arithmetic."""
