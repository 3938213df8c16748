"""The phase that copies the particles into a batch of samples."""

from __future__ import annotations

import numpy as np

from lbframe.compiler.functions import Turn, share
from lbframe.step.particles.state import POSITION, VELOCITY, State
from lbframe.step.particles.suspension import Suspension
from lbframe.step.sampling import AtCadence, Cadence, sample_number


def copy_particles(
    turn: Turn,
    start: int,
    every: int,
    state: State,
    exchanged: np.ndarray,
    vectors: np.ndarray,
    wall_impulses: np.ndarray,
) -> None:
    sample = (sample_number(turn, start, every) - 1) % len(wall_impulses)
    first, last = share(len(state.rows), turn)
    for particle in range(first, last):
        for axis in range(vectors.shape[3]):
            vectors[0, sample, particle, axis] = state.rows[particle, POSITION + axis]
            vectors[1, sample, particle, axis] = state.rows[particle, VELOCITY + axis]
            if len(state.forces):
                vectors[2, sample, particle, axis] = state.forces[particle, axis]
    first, last = share(wall_impulses.shape[1], turn)
    for surface in range(first, last):
        for axis in range(wall_impulses.shape[2]):
            total = 0.0
            for part in (state.taken, exchanged):
                for strip in range(len(part)):
                    total += part[strip, surface, axis]
            wall_impulses[sample, surface, axis] = total


class ParticleSampling(AtCadence):
    """It fills `batch` over and over, so the loop must pause whenever that is full."""

    def __init__(self, suspension: Suspension, cadence: Cadence) -> None:
        vectors = np.zeros((3, cadence.batch, *suspension.positions.shape))
        wall_impulses = np.zeros((cadence.batch, suspension.exchanged.shape[1], vectors.shape[-1]))
        #: By their names in `ParticleSamples`, each with the sample first.
        self.batch = dict(zip(("positions", "velocities", "forces"), vectors, strict=True))
        self.batch["wall_impulses"] = wall_impulses
        super().__init__(cadence, copy_particles, suspension.state, suspension.exchanged, vectors, wall_impulses)
