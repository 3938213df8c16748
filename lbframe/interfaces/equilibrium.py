"""The distribution that the collision relaxes towards."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lbframe.arithmetic.dual import Dual, slope_of
from lbframe.arithmetic.sites import on_sites, returned_values
from lbframe.arithmetic.symbolic import Value
from lbframe.arithmetic.vector import site_vector
from lbframe.interfaces.lattice import Lattice
from lbframe.interfaces.plugin import Plugin
from lbframe.messages.blame import call


class Equilibrium(Plugin):
    """The equilibrium populations of a fluid of unit density."""

    @abstractmethod
    def distribution(self, lattice: Lattice, velocity: Sequence[Value]) -> Sequence[Value]:
        """`f⁰_i / ρ` for each direction, in site arithmetic. Its sum is 1 and its mean is `velocity`."""


@dataclass(frozen=True)
class Gas:
    """A lattice with an equilibrium on it."""

    lattice: Lattice
    equilibrium: Equilibrium

    def distribution(self, velocity: Sequence[Value]) -> Sequence[Value]:
        """`f⁰_i / ρ` at `velocity`, one site value a direction."""
        lattice, source = self.lattice, f"{self.equilibrium.name}: `distribution`"

        def checked(vector: Sequence[Value]) -> list[Value]:
            shares = call(self.equilibrium, "distribution", lattice, vector)
            return returned_values(shares, source, lattice.q, f"velocities of {lattice.name}")

        return site_vector(on_sites(checked, velocity))

    def source(self, velocity: Sequence[Value], force: Sequence[Value]) -> list[Value]:
        """What a force density adds to the populations in a step: `(∂f⁰/∂j) F`."""

        def slopes(both: Sequence[Value]) -> list[Value]:
            moving = map(Dual, both[: len(velocity)], both[len(velocity) :])
            return [slope_of(share) for share in self.distribution(list(moving))]

        return on_sites(slopes, [*velocity, *force])

    def populations(self, density: Value, velocity: Sequence[Value] | np.ndarray) -> np.ndarray:
        """`f⁰_i` as one array, the directions first."""
        with np.errstate(all="ignore"):
            shares = self.distribution([np.asarray(u, dtype=float) for u in velocity])
            return np.array(np.broadcast_arrays(*(density * share for share in shares)))
