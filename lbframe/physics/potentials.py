"""Forces from energies, by dual numbers. It serves traced values and arrays alike."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Literal

import numpy as np

from lbframe.arithmetic.dual import Dual, slope_of, value_of
from lbframe.arithmetic.sites import as_array, as_sites, returned_values
from lbframe.arithmetic.symbolic import Value
from lbframe.arithmetic.vector import site_vector
from lbframe.errors import PluginError
from lbframe.interfaces.potential import BondPotential, ExternalPotential, PairPotential, Particle, Potential
from lbframe.interfaces.returns import described, real_array
from lbframe.interfaces.system import System
from lbframe.messages.blame import call

CentralPotential = BondPotential | PairPotential
Method = Literal["energy", "wall_energy"]


def _energy(potential: Potential, method: Method, system: System, argument: Value) -> Value:
    with np.errstate(all="ignore"):
        returned = call(potential, method, system, argument)
    try:
        return returned_values([returned], "")[0]
    except PluginError:
        raise PluginError(
            f"{potential.name}: `{method}` must return one number in site arithmetic, but returned "
            f"{described(returned)}. Sum a vector with lbframe.dot or np.sum."
        ) from None


def _where_finite(energy: Value, force: Value) -> Value:
    """NaN elsewhere. The slope of a logarithm is finite even where the logarithm is not."""
    return as_array(np.where(abs(energy) < np.inf, force, np.nan))


def _in_site_values(particle: Particle) -> Particle:
    position, start = (site_vector(map(as_sites, vector)) for vector in (particle.position, particle.start))
    return Particle(position, start, as_sites(particle.mass), as_sites(particle.time))


def external_energy(potential: ExternalPotential, system: System, particle: Particle) -> Value:
    """Here and below, the particle's fields may be arrays over particles."""
    return as_array(_energy(potential, "energy", system, _in_site_values(particle)))


def external_force(potential: ExternalPotential, system: System, particle: Particle) -> list[Value]:
    particle, force = _in_site_values(particle), []
    for axis in range(len(particle.position)):
        moved = site_vector(Dual(x, float(other == axis)) for other, x in enumerate(particle.position))
        energy = _energy(potential, "energy", system, dataclasses.replace(particle, position=moved))
        slope = slope_of(energy)
        # It is NaN at the tip of a cone, such as a distance from the start, where every particle begins.
        force.append(_where_finite(value_of(energy), np.where(slope == slope, -slope, 0.0)))
    return force


def energy_and_repulsion(
    potential: CentralPotential, system: System, distance: Value, method: Method = "energy"
) -> Sequence[Value]:
    """`U` and `−dU/dr`."""
    energy = _energy(potential, method, system, Dual(as_sites(distance), 1.0))
    return as_array(value_of(energy)), _where_finite(value_of(energy), -slope_of(energy))


def cutoff_of(potential: PairPotential, system: System) -> float:
    """`potential.cutoff`, checked."""
    returned = call(potential, "cutoff", system)
    cutoff = real_array(returned)
    if cutoff is None or cutoff.ndim or not 0 < cutoff < np.inf:
        raise PluginError(f"{potential.name}: `cutoff` must return a positive number, not {described(returned)}")
    return float(cutoff)


def meets_walls(potential: Potential, system: System) -> bool:
    """Whether it has an energy with flat walls."""
    if not isinstance(potential, PairPotential):
        return False
    return call(potential, "wall_energy", system, as_sites(np.array([cutoff_of(potential, system)]))) is not None
