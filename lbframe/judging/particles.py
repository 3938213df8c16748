"""What is wrong with a spec's particles and potentials, and what is doubtful."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from lbframe.domain.geometry import closed_axes
from lbframe.domain.particles.placement import starting_positions
from lbframe.domain.particles.room import OPEN, Room, in_three_axes, room_of, surfaces_at
from lbframe.errors import PluginError, SpecError
from lbframe.interfaces.particle_group import MOST_PARTICLES, ParticleGroup, given_positions
from lbframe.interfaces.potential import BondPotential, ExternalPotential, PairPotential
from lbframe.interfaces.system import System
from lbframe.judging.plugins.particles import require_formulas
from lbframe.messages import wording
from lbframe.physics.landscape import Landscape, bond_landscape, external_stiffness, pair_landscape, wall_landscape
from lbframe.physics.potentials import cutoff_of, energy_and_repulsion
from lbframe.theory.radius import friction_of, particle_properties

#: Beyond this, a position keeps fewer than four digits after the point.
_FARTHEST = 1e12
#: The step is unstable from this square of a frequency on. The margin is for the rounding of a curvature.
_UNSTABLE = 4 * (1 - 1e-6)
#: Energies, in `kT`, that particles reach all the time, and that they reach now and then.
_COMMON, _RARE = 2, 10
#: With a greater thermal speed, a long run sees a jump of a whole site.
_FASTEST = 0.12
_LOWEST_SCHMIDT_NUMBER = 10


def particle_problems(system: System) -> list[str]:
    """Checked in rounds, each of which relies on the ones before."""
    if not system.particles:
        return ["potentials: there are no particles for them to act on; add `particles`"] if system.potentials else []
    if problems := [*_potential_problems(system), *_box_problems(system), *_group_problems(system)]:
        return problems
    require_formulas(system)
    try:
        positions = starting_positions(system)[:, : system.lattice.dimension]
    except PluginError:
        raise
    except SpecError as error:
        return list(error.problems)
    return [*_broken_bonds(system, positions)] or [*_stiffness_problems(system, positions)]


def _potential_problems(system: System) -> Iterator[str]:
    groups = {group.label: group for group in system.particles}
    for n, potential in enumerate(system.potentials):
        place = f"potentials.{n} ({potential.name})"
        if not isinstance(potential, ExternalPotential | BondPotential | PairPotential):
            raise PluginError(f"{place}: derive its class from ExternalPotential, BondPotential or PairPotential")
        named = potential.groups or ()
        if unknown := [label for label in named if label not in groups]:
            yield f"{place}: groups: no group has the label `{unknown[0]}`; {wording.did_you_mean(unknown[0], groups)}"
        elif unbound := [label for label in named if not potential.acts_on(groups[label])]:
            yield f"{place}: `{unbound[0]}` has no bonds; give that group a `chain_length` of 2 or more"
        elif not any(map(potential.acts_on, system.particles)):
            yield f"{place}: no group has bonds; give one a `chain_length` of 2 or more"


def _box_problems(system: System) -> Iterator[str]:
    assert system.coupling
    sides = {axis: side for axis, side, is_closed in _axes(system) if not is_closed}
    axis = min(sides, key=sides.__getitem__, default="")
    if axis and sides[axis] < system.coupling.stencil:
        yield (
            f"coupling.stencil = {system.coupling.stencil}: the box has only {sides[axis]} sites along {axis}, so a "
            f"particle would touch one twice; use {system.coupling.stencil} sites or more, or a narrower stencil"
        )
    for n, potential in enumerate(system.potentials):
        if axis and isinstance(potential, PairPotential) and 2 * (cutoff := cutoff_of(potential, system)) > sides[axis]:
            yield (
                f"potentials.{n} ({potential.name}): its cut-off, {cutoff:.4g}, is over half the box's {sides[axis]} "
                f"sites along {axis}, so a particle would meet another twice; use {math.ceil(2 * cutoff)} sites or "
                "more, or a shorter range"
            )


def _axes(system: System) -> Iterator[tuple[str, int, bool]]:
    return zip(system.lattice.axes, system.shape, closed_axes(system), strict=True)


def _group_problems(system: System) -> Iterator[str]:
    room, dimension = room_of(system), system.lattice.dimension
    if system.particle_count > MOST_PARTICLES:
        yield f"particles: there are {system.particle_count:,}, but at most {MOST_PARTICLES:,} are allowed"
    for n, group in enumerate(system.particles):
        try:
            friction_of(system, group)
        except SpecError as error:
            yield from error.problems
        if (given := given_positions(group)) is None:
            continue
        place = f"particles.{n}.positions" + (f": {name}" if (name := getattr(group.positions, "name", "")) else "")
        if given.shape[1] != dimension:
            hint = "; it looks transposed" if len(given) == dimension else ""
            yield (
                f"{place}: it has the shape {given.shape}, but {system.lattice.name} needs a row for each particle "
                f"with {dimension} numbers, for {', '.join(system.lattice.axes)}{hint}"
            )
        elif problem := misplaced(system, room, given, system.members[group.label].start):
            yield f"{place}: {problem}"


def misplaced(system: System, room: Room, positions: np.ndarray, first: int = 0) -> str | None:
    """Why particles cannot be at these finite positions. They are numbered from `first`."""
    if (far := np.flatnonzero(abs(positions).max(axis=1) > _FARTHEST)).size:
        return f"particle {first + far[0]} is over {_FARTHEST:g} sites away; give positions in lattice units"
    surfaces = surfaces_at(room, in_three_axes(np.floor(positions + 0.5).astype(np.int64)))
    if not (inside := np.flatnonzero(surfaces != OPEN)).size:
        return None
    others = f", and so are {len(inside) - 1:,} more" if len(inside) > 1 else ""
    ranges = [f"-0.5 ≤ {axis} < {side - 0.5:g}" for axis, side, is_closed in _axes(system) if is_closed]
    return (
        f"particle {first + inside[0]}, at {wording.vector(positions[inside[0]].tolist())}, is inside the solid "
        f"`{system.surfaces[surfaces[inside[0]]][0].name}`{others}. Move it into the fluid: a solid site fills half a "
        f"site around its index{', and the walls leave ' + ' and '.join(ranges) if ranges else ''}"
    )


def _bond_lengths(system: System, positions: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.diff(positions[system.bonds], axis=1)[:, 0], axis=1)


def _broken_bonds(system: System, positions: np.ndarray) -> Iterator[str]:
    lengths = _bond_lengths(system, positions)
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
    of_wall = wall_landscape(system, group).stiffness(energy) if any(closed_axes(system)) else 0.0
    return (external_stiffness(system, group, positions) + max(of_chain, of_contact, of_wall)) / group.mass


def _names(system: System, group: ParticleGroup) -> str:
    return " and ".join(dict.fromkeys(f"`{potential.name}`" for potential in system.potentials_on(group)))


def _stiffness_problems(system: System, positions: np.ndarray) -> Iterator[str]:
    for group in (group for group in system.particles if system.potentials_on(group)):
        if (square := _squared_frequency(system, group, positions, _COMMON)) >= _UNSTABLE:
            yield (
                f"potentials: {_names(system, group)} would be too stiff for the step: `{group.label}` would vibrate "
                f"by {math.sqrt(square):.3g} radians a step, and from 2 on that is unstable. Lower the stiffness or "
                f"the energy, or raise the group's `mass` above {group.mass * square / 4:.3g}"
            )


def particle_warnings(system: System) -> Iterator[str]:
    """Of a system that has no problems."""
    if not system.particles:
        return
    positions = starting_positions(system)[:, : system.lattice.dimension]
    for group, properties in zip(system.particles, particle_properties(system).values(), strict=True):
        if (speed := math.sqrt(system.kT / group.mass)) > _FASTEST:
            yield (
                f"`{group.label}` has a thermal speed of {speed:.2g} sites a step, so a particle may jump a whole "
                f"site, which ends the run. Raise its `mass` to {system.kT / 0.1**2:.2g} or more, or lower `kT`."
            )
        if properties.schmidt_number < _LOWEST_SCHMIDT_NUMBER:
            yield (
                f"`{group.label}` has a Schmidt number of {properties.schmidt_number:.2g}, where a liquid's is in the "
                "hundreds or more, so the theory of its mobility and radius is only rough. Raise its friction or "
                "radius, or lower `kT`."
            )
        if group.radius and system.coupling and system.coupling.stencil == 2:
            yield (
                f"with a stencil of 2, the radius of `{group.label}` is only a mean: it varies by tens of per cent "
                "over a cell. Use a `coupling.stencil` of 3 or 4."
            )
        if group.chain_length > 1 and not bond_landscape(system, group):
            yield f"nothing holds the chains of `{group.label}` together: add a potential for bonds to `potentials`."
        if system.potentials_on(group):
            yield from _stiffness_warnings(system, group, positions)
    half = min((side / 2 for _, side, is_closed in _axes(system) if not is_closed), default=math.inf)
    is_given = np.repeat([not group.count for group in system.particles], [group.size for group in system.particles])
    for bond in np.flatnonzero((_bond_lengths(system, positions) > half) & is_given[system.bonds[:, 0]])[:1]:
        yield (
            "the bond between particles {} and {} starts longer than half the box. ".format(*system.bonds[bond])
            + "If the chain's positions were wrapped into the box, unwrap them."
        )


def _stiffness_warnings(system: System, group: ParticleGroup, positions: np.ndarray) -> Iterator[str]:
    """The step is exact for a harmonic potential of any stable stiffness, but not for one that stiffens."""
    common, rare = (_squared_frequency(system, group, positions, energy) for energy in (_COMMON, _RARE))
    if rare > max(1.1 * common, 1):
        yield (
            f"{_names(system, group)} may be too stiff for the step: at {_RARE} kT, `{group.label}` vibrates by "
            f"{math.sqrt(rare):.2g} radians a step, which heats it and can end the run. Raise its `mass` to "
            f"{group.mass * rare:.2g} or more, or lower `kT` and the energies with it."
        )
