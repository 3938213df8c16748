"""Whether the step can follow the potentials: their forces at the start, and their stiffness."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from lbframe.domain.particles.room import OPEN, faces_of, has_planes
from lbframe.interfaces.particle_group import ParticleGroup, for_each_particle
from lbframe.interfaces.potential import BondPotential, ExternalPotential, PairPotential, Particle
from lbframe.interfaces.system import System
from lbframe.messages import wording
from lbframe.physics.landscape import Landscape, bond_landscape, external_stiffness, pair_landscape, wall_landscape
from lbframe.physics.potentials import Method, cutoff_of, energy_and_repulsion, external_force, meets_walls

#: The step is unstable from this square of a frequency on. The margin is for the rounding of a curvature.
_UNSTABLE = 4 * (1 - 1e-6)
#: Energies, in `kT`, that particles reach all the time, and that they reach now and then.
_COMMON, _RARE = 2, 10
#: A bond that gets this much stiffer than it is at rest is too weak to keep its beads from its limit.
_ABRUPT = 100
_STRENGTHEN = "The bonds are so weak that heat stretches them to their limit: raise their stiffness or that limit"


def force_problems(system: System, positions: np.ndarray) -> list[str]:
    """`positions` are those at the start, `(N, d)`."""
    at_start = [*_broken_bonds(system, positions), *_undefined_forces(system, positions)]
    return at_start or [*_stiffness_problems(system, positions)] or [*_overlaps(system, positions)]


def _undefined_forces(system: System, positions: np.ndarray) -> Iterator[str]:
    for group, (n, potential) in product(system.particles, enumerate(system.potentials)):
        if isinstance(potential, ExternalPotential) and potential.acts_on(group):
            members = system.members[group.label]
            own = list(positions[members].T)
            force = external_force(potential, system, Particle(own, own, group.mass, 0.0))
            for particle in members.start + np.flatnonzero(~np.isfinite(sum(force)))[:1]:
                yield (
                    f"potentials.{n} ({potential.name}): it has no finite energy or force where particle {particle} "
                    f"starts, at {wording.vector(positions[particle].tolist())}. Give `positions` at which it has"
                )


def _overlaps(system: System, positions: np.ndarray) -> Iterator[str]:
    """Of particles whose positions are given. Those that are placed at random keep their distance."""
    faces, planes = (each[: len(system.shape)] for each in faces_of(system))
    periods = np.where(faces[:, 0] == OPEN, 1, 3) * system.shape
    for n, potential in enumerate(system.potentials):
        groups = [group for group in system.particles if potential.acts_on(group) and not group.count]
        if not isinstance(potential, PairPotential) or not groups:
            continue
        from scipy.spatial import KDTree  # slow to import

        numbers = np.concatenate([np.r_[system.members[group.label]] for group in groups])
        masses = for_each_particle(groups, [group.mass for group in groups])
        points = (positions[numbers] + 0.5) % periods % periods  # the first can round up to the period itself
        apart, nearest = KDTree(points, boxsize=periods).query(points, k=2)
        gaps = np.where(planes != OPEN, np.stack([points, system.shape - points], axis=2), np.inf).min(axis=(1, 2))
        place = f"potentials.{n} ({potential.name})"
        for own in _thrown(system, potential, "energy", apart[:, 1], masses):
            other = numbers[nearest[own][nearest[own] != own][0]]
            yield (
                f"{place}: particles {numbers[own]} and {other} start {apart[own, 1]:.3g} apart, so it would throw "
                "them more than a site in the first step. Move them further apart"
            )
        for own in _thrown(system, potential, "wall_energy", gaps, masses) if meets_walls(potential, system) else ():
            yield (
                f"{place}: particle {numbers[own]} starts {gaps[own]:.3g} from a wall, so it would throw it more than "
                "a site in the first step. Move it further from the wall"
            )


def _thrown(
    system: System, potential: PairPotential, method: Method, distances: np.ndarray, masses: np.ndarray
) -> np.ndarray:
    """The first such particle, if there is one."""
    cutoff = cutoff_of(potential, system)
    energy, repulsion = energy_and_repulsion(potential, system, np.minimum(distances, cutoff), method)
    is_gentle = np.where(distances > 0, abs(repulsion) <= 2 * masses, np.isfinite(energy))
    return np.flatnonzero((distances < cutoff) & ~is_gentle)[:1]


def bond_lengths(system: System, positions: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.diff(positions[system.bonds], axis=1)[:, 0], axis=1)


def _broken_bonds(system: System, positions: np.ndarray) -> Iterator[str]:
    lengths = bond_lengths(system, positions)
    for n, group in enumerate(system.particles):
        members = system.members[group.label]
        own = slice(*np.searchsorted(system.bonds[:, 0], [members.start, members.stop]))
        for potential in (each for each in system.potentials_on(group) if isinstance(each, BondPotential)):
            energy, _ = energy_and_repulsion(potential, system, lengths[own])
            for bond in own.start + np.flatnonzero(~np.isfinite(energy))[:1]:
                first, second = system.bonds[bond]
                yield (
                    f"particles.{n}: the bond between particles {first} and {second} is {lengths[bond]:.4g} long, "
                    f"where `{potential.name}` has no finite energy. Move them, or allow it that length. A chain's "
                    "positions must not be wrapped into the box"
                )


def _squared_frequency(system: System, group: ParticleGroup, positions: np.ndarray, energy: float) -> float:
    """Of the group's fastest vibration, with energies up to so many `kT`."""
    bonds = [each for each in system.potentials_on(group) if isinstance(each, BondPotential)]
    of_bond = Landscape.of(system, bonds).stiffness(energy) if bonds else 0.0
    of_contact = 2 * pair_landscape(system, group).stiffness(energy)
    if bonds and (bond := bond_landscape(system, group)):
        of_bond = max(of_bond, bond.stiffness(energy))
    # A chain's fastest mode has its beads move in turn to either side.
    of_chain = 4 * math.cos(math.pi / (2 * group.chain_length)) ** 2 * of_bond
    of_wall = wall_landscape(system, group).stiffness(energy) if has_planes(system) else 0.0
    return (external_stiffness(system, group, positions) + max(of_chain, of_contact, of_wall)) / group.mass


def _names(system: System, group: ParticleGroup) -> str:
    return " and ".join(dict.fromkeys(f"`{potential.name}`" for potential in system.potentials_on(group)))


def _stiffness_problems(system: System, positions: np.ndarray) -> Iterator[str]:
    for group in (group for group in system.particles if system.potentials_on(group)):
        if (square := _squared_frequency(system, group, positions, _COMMON)) >= _UNSTABLE:
            remedy = (
                f"Lower the stiffness or the energy, or raise the group's `mass` above {group.mass * square / 4:.3g}"
            )
            yield (
                f"potentials: {_names(system, group)} would be too stiff for the step: `{group.label}` would vibrate "
                f"by {math.sqrt(square):.3g} radians a step, and from 2 on that is unstable. "
                + (_STRENGTHEN if _ends_abruptly(system, group, positions) else remedy)
            )


def _ends_abruptly(system: System, group: ParticleGroup, positions: np.ndarray) -> bool:
    least, rare = (_squared_frequency(system, group, positions, energy) for energy in (0, _RARE))
    return group.chain_length > 1 and rare > _ABRUPT * least > 0 and not pair_landscape(system, group).contact


def stiffness_warnings(system: System, group: ParticleGroup, positions: np.ndarray) -> Iterator[str]:
    """The step is exact for a harmonic potential of any stable stiffness, but not for one that stiffens."""
    common, rare = (_squared_frequency(system, group, positions, energy) for energy in (_COMMON, _RARE))
    if rare > max(1.1 * common, 1):
        remedy = f"Raise its `mass` to {group.mass * rare:.2g} or more, or lower `kT` and the energies with it"
        yield (
            f"{_names(system, group)} may be too stiff for the step: at {_RARE} kT, `{group.label}` vibrates by "
            f"{math.sqrt(rare):.2g} radians a step, which heats it and can end the run. "
            f"{_STRENGTHEN if _ends_abruptly(system, group, positions) else remedy}."
        )
