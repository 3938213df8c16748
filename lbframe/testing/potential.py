"""A potential's compiled force against its energy."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lbframe.interfaces.potential import BondPotential, ExternalPotential, PairPotential, Particle, Potential
from lbframe.interfaces.system import System
from lbframe.physics.potentials import cutoff_of, energy_and_repulsion, external_energy
from lbframe.simulation.simulation import Simulation
from lbframe.testing.failure import ConformanceError, conformance_check
from lbframe.testing.specimen import resolve, specimen, suspended

_POINTS, _ALLOWED = 401, 1e-3
#: Particles so heavy that no potential is too stiff for them.
_MASS = 1e30


@conformance_check
def check_potential(potential: Any, lattice: Any, norm: Any, **spec: Any) -> None:
    """Along a path, the work of its compiled force is the fall of its energy. So that energy has no jump."""
    potential = resolve(potential, Potential)
    fluid = specimen(lattice, norm, spec).system
    direction = np.array([0.8, 0.48, 0.36][: fluid.lattice.dimension])
    direction /= np.linalg.norm(direction)
    distances = _distances(potential, fluid)
    side = math.ceil(2 * distances[-1] + 4)
    path = np.outer(distances, direction) + 1
    pair = {"positions": [[1.0] * len(direction), path[0].tolist()], "chain_length": 2, "mass": _MASS}
    labels = potential.groups or ("pair",)
    potential = potential.model_copy(update={"groups": labels[:1]})
    keys = {"shape": [side] * len(direction)} | spec | {"potentials": [potential], "particles": None}
    simulation = Simulation(suspended(lattice, norm, keys, [pair | {"label": labels[0]}]), threads=1)

    forces = []
    for point in path:
        simulation.particles.positions = [np.ones_like(point), point]
        forces.append(simulation.particles.forces[1] @ direction)
    work = np.cumsum(np.diff(distances) * np.add(forces[1:], forces[:-1]) / 2)
    energy = np.broadcast_to(_energy(potential, simulation.system, distances, path), distances.shape)
    misses = abs(work + energy[1:] - energy[0])
    if (wrong := np.flatnonzero(~(misses <= _ALLOWED * np.ptp(energy)))).size:
        raise ConformanceError(
            f"{potential.name}: over a path from {distances[0]:.4g} to {distances[wrong[0] + 1]:.4g} sites, its energy "
            f"falls by {energy[0] - energy[wrong[0] + 1]:.6g}, but its force does the work {work[wrong[0]]:.6g}. "
            "`energy` must have no jump, since that gives no force, and must depend on its arguments alone."
        )


def _distances(potential: Potential, system: System) -> np.ndarray:
    """Of the second particle from the first."""
    if isinstance(potential, PairPotential):
        return np.linspace(0.5, 1 - 1e-9, _POINTS) * cutoff_of(potential, system)
    distances = np.linspace(0.05, 3, _POINTS)
    if isinstance(potential, BondPotential):
        finite = distances[np.isfinite(distances * energy_and_repulsion(potential, system, distances)[0])]
        if finite.size > 1:
            margin = np.ptp(finite) / 10
            return np.linspace(finite[0] + margin, finite[-1] - margin, _POINTS)
    return distances


def _energy(potential: Potential, system: System, distances: np.ndarray, path: np.ndarray) -> np.ndarray:
    if isinstance(potential, ExternalPotential):
        return external_energy(potential, system, Particle(list(path.T), path[0].tolist(), _MASS, 0.0))
    assert isinstance(potential, BondPotential | PairPotential)
    return energy_and_repulsion(potential, system, distances)[0]
