"""A harmonic trap, such as optical tweezers."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from lbframe import ExternalPotential, Particle, System, Value, dot
from lbframe_builtin.vectors import require_one_an_axis


class Trap(ExternalPotential):
    """Holds each particle at its start, which may move.

    U = k |X − X₀ − V t|² / 2
    """

    name = "trap"

    stiffness: float = Field(gt=0)
    """`k`. It must be below 4 times the mass."""
    velocity: tuple[float, ...] | None = None
    """`V`; by default the traps rest."""

    def energy(self, system: System, particle: Particle) -> Value:
        stretch = np.subtract(particle.position, particle.start) - particle.time * self._velocity(system)
        return self.stiffness / 2 * dot(stretch, stretch)

    def drives(self, system: System) -> bool:
        return not np.array_equal(self._velocity(system), system.velocity)

    def check(self, system: System) -> None:
        require_one_an_axis(system, self._velocity(system).tolist(), "velocity")

    def _velocity(self, system: System) -> np.ndarray:
        return np.zeros(system.lattice.dimension) if self.velocity is None else np.array(self.velocity)
