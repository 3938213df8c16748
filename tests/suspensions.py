"""Specs with particles, and the couplings that the tests set beside the built-in one."""

import warnings

import numpy as np

import lbframe
from support import spec

KT = 1e-4


def suspension(**changes):
    """A site's mass is 1, and one free particle has that too."""
    return spec(shape=[9, 7], density=1, kT=KT, particles=[group()]) | changes


def group(**changes):
    placed = {} if "positions" in changes else {"count": 1}
    return placed | {"mass": 1} | ({} if "radius" in changes else {"friction": 1}) | changes


def simulation(document, threads=1):
    with warnings.catch_warnings(action="ignore", category=lbframe.LbframeWarning):
        return lbframe.Simulation(document, threads)


def momentum(sim):
    """Of the fluid and the particles together."""
    masses = np.repeat([g.mass for g in sim.system.particles], [g.size for g in sim.system.particles])
    populations = np.nansum(sim.populations.reshape(sim.lattice.q, -1), axis=1)
    return populations @ sim.lattice.velocities + masses @ sim.particles.velocities


class Explicit(lbframe.Coupling):
    """The usual coupling: friction at the velocities before the step."""

    name = "explicit"

    def impulse(self, encounter):
        friction = encounter.friction
        return -friction * encounter.relative_velocity + np.sqrt(2 * friction * encounter.kT) * encounter.noise
