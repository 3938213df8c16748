"""The particles at a batch of steps, as an observable is handed them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lbframe.interfaces.particle_group import for_each_particle
from lbframe.interfaces.plugin import Plugin
from lbframe.interfaces.read_only import read_only
from lbframe.interfaces.returns import of_each_sample
from lbframe.interfaces.system import System
from lbframe.messages.blame import call

PER_SAMPLE = "steps", "positions", "velocities", "forces", "wall_impulses"


@dataclass(frozen=True)
class ParticleSamples:
    """All `N` particles at `n` steps, on any rank. `system.members` has each group's. The arrays are read-only."""

    system: System
    #: The step of each sample, warm-up included.
    steps: np.ndarray
    #: `(n, N, d)` each. The positions are not wrapped into the box, and the forces are the potentials'.
    positions: np.ndarray
    velocities: np.ndarray
    forces: np.ndarray
    #: The momentum that each of `system.surfaces` took from the particles in the last step, `(n, surfaces, d)`.
    wall_impulses: np.ndarray

    def __post_init__(self) -> None:
        for name in PER_SAMPLE:
            object.__setattr__(self, name, read_only(getattr(self, name)))

    @property
    def masses(self) -> np.ndarray:
        """`(N,)`."""
        groups = self.system.particles
        return for_each_particle(groups, [group.mass for group in groups])

    @property
    def thermal_velocities(self) -> np.ndarray:
        """The velocities before the potentials' last half kick. These have Maxwell's distribution in any potential."""
        if not self.system.potentials:
            return self.velocities
        return self.velocities - self.forces / (2 * self.masses[:, np.newaxis])


def particle_terms(observable: Plugin, particles: ParticleSamples | None) -> dict[str, np.ndarray]:
    """A compiled observable's `of_particles`, checked."""
    if particles is None:
        return {}
    returned = call(observable, "of_particles", particles)
    return of_each_sample(observable.name, "of_particles", returned, len(particles.steps))
