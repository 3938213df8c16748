"""Where the particles are at step 0. Those that a spec only counts are put down one by one, at random."""

from __future__ import annotations

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from lbframe.compiler.functions import BoundFunction, Turn
from lbframe.domain.particles.cells import cell_along, cell_counts, cell_of, cyclic, neighbours
from lbframe.domain.particles.room import OPEN, Room, in_three_axes, nearest_image, room_of, surface_around, surface_at
from lbframe.errors import SpecError
from lbframe.interfaces.particle_group import ParticleGroup, given_positions
from lbframe.interfaces.read_only import read_only
from lbframe.interfaces.system import System
from lbframe.physics.landscape import bond_landscape, pair_landscape, wall_landscape
from lbframe.physics.random import Stream, site_uniforms

#: The box counts as full after this many tries in a row that got no further.
_PATIENCE = 20_000
#: A chain's end that is stuck for this many tries is taken back, by more beads each time.
_STUCK = 50
_TRIES_AT_ONCE, _BOND_LENGTHS = 1 << 16, 1024
#: Places in `progress`: the next particle, the furthest one reached, and the tries since that one was.
_NEXT, _FURTHEST, _TRIES = range(3)


class _Crowd(NamedTuple):
    positions: np.ndarray
    #: Half the distance that each keeps from those of its own chain, and from others.
    sizes: np.ndarray
    #: Cell lists: each cell's latest particle, and the one before each particle; or -1.
    counts: np.ndarray
    latest: np.ndarray
    earlier: np.ndarray


class _Newcomers(NamedTuple):
    start: int
    stop: int
    chain_length: int
    dimension: int
    #: The distance that they keep from flat walls.
    clearance: float
    bond_lengths: np.ndarray


def starting_positions(system: System) -> np.ndarray:
    """`(N, 3)`. Raises `SpecError` if they do not fit. The last answer is kept, since a spec is judged and then run."""
    key = system.seed, system.kT, system.lattice, system.shape, system.walls, system.particles, system.potentials
    known, positions = system._shared.get("positions", (None, None))
    if known != key:
        positions = read_only(_placed(system))
        system._shared["positions"] = key, positions
    return positions


def _placed(system: System) -> np.ndarray:
    positions, sizes = np.zeros((system.particle_count, 3)), np.zeros((system.particle_count, 2))
    for group in system.particles:
        if (given := given_positions(group)) is not None:
            positions[system.members[group.label]] = in_three_axes(given)
    if not any(group.count for group in system.particles):
        return positions
    for group in system.particles:
        core = pair_landscape(system, group).contact / 2
        sizes[system.members[group.label]] = core, max(core, group.radius or 0)
    room = room_of(system)
    counts = cell_counts(room, system.lattice.dimension, 2 * sizes.max(), len(sizes))
    crowd = _Crowd(positions, sizes, counts, np.full(counts.prod(), -1), np.full(len(sizes), -1))
    for members in (system.members[group.label] for group in system.particles if not group.count):
        BoundFunction(enter_all, room, crowd, members.start, members.stop)(Turn(0, 1, 0))
    largest_first = sorted(system.particles, key=lambda group: -sizes[system.members[group.label].start, 1])
    for group in (group for group in largest_first if group.count):
        _place_group(system, group, room, crowd)
    return positions


def _place_group(system: System, group: ParticleGroup, room: Room, crowd: _Crowd) -> None:
    members, number, bond = system.members[group.label], system.particles.index(group), bond_landscape(system, group)
    core, size = 2 * crowd.sizes[members.start]
    lengths = bond.quantiles(_BOND_LENGTHS) if bond else np.full(1, max(core, 1.0))
    clearance = wall_landscape(system, group).contact if np.any(room.planes != OPEN) else 0.0
    newcomers = _Newcomers(
        members.start, members.stop, group.chain_length, system.lattice.dimension, clearance, lengths
    )
    uniforms = np.empty((min(_TRIES_AT_ONCE, 2 * group.size + 64), 4))
    progress = np.array([members.start, members.start, 0])
    place = BoundFunction(try_places, room, crowd, newcomers, uniforms, progress)
    for round_ in count():
        uniform = site_uniforms(system.seed, Stream.PLACEMENT, number << 40 | round_, np.arange(len(uniforms)))
        uniforms[:] = np.transpose([uniform(word, 0, 32) for word in range(4)])
        place(Turn(0, 1, 0))
        if progress[_NEXT] == members.stop:
            return
        if progress[_TRIES] >= _PATIENCE:
            apart = f" {size:.3g} apart" if size else ""
            apart += f" and {clearance:.3g} from the walls" if clearance else ""
            raise SpecError(
                f"particles.{number}.count = {group.count}: only about {progress[_FURTHEST] - members.start:,} fit, "
                f"when they are placed at random{apart}. Use fewer or smaller particles or a larger box, or give "
                "`positions`, which may be packed more densely"
            )


def enter(room: Room, crowd: _Crowd, particle: int) -> None:
    cell = cell_of(room, crowd.counts, crowd.positions[particle])
    crowd.earlier[particle], crowd.latest[cell] = crowd.latest[cell], particle


def enter_all(turn: Turn, room: Room, crowd: _Crowd, start: int, stop: int) -> None:
    for particle in range(start, stop):
        enter(room, crowd, particle)


def try_places(
    turn: Turn, room: Room, crowd: _Crowd, newcomers: _Newcomers, uniforms: np.ndarray, progress: np.ndarray
) -> None:
    """One try for each row of `uniforms`."""
    for row in range(len(uniforms)):
        particle = progress[_NEXT]
        if particle == newcomers.stop or progress[_TRIES] >= _PATIENCE:
            return
        head = particle - (particle - newcomers.start) % newcomers.chain_length
        _propose(room, crowd.positions, newcomers, particle, particle == head, uniforms[row])
        progress[_TRIES] += 1
        if _is_free(room, crowd, newcomers.clearance, particle, head):
            enter(room, crowd, particle)
            progress[_NEXT] += 1
            if progress[_NEXT] > progress[_FURTHEST]:
                progress[_FURTHEST], progress[_TRIES] = progress[_NEXT], 0
        elif progress[_TRIES] % _STUCK == 0:
            progress[_NEXT] = max(head, particle - progress[_TRIES] // _STUCK)
            for taken in range(particle - 1, progress[_NEXT] - 1, -1):
                crowd.latest[cell_of(room, crowd.counts, crowd.positions[taken])] = crowd.earlier[taken]


def _propose(
    room: Room, positions: np.ndarray, newcomers: _Newcomers, particle: int, is_head: bool, uniforms: np.ndarray
) -> None:
    """Anywhere in the box, or a bond away from the bead before."""
    if is_head:
        for axis in range(newcomers.dimension):
            positions[particle, axis] = uniforms[axis] * room.sides[axis] - 0.5
        return
    length = newcomers.bond_lengths[int(uniforms[3] * len(newcomers.bond_lengths))]
    height = 2 * uniforms[1] - 1 if newcomers.dimension == 3 else 0.0
    angle = 2 * math.pi * uniforms[0] if newcomers.dimension > 1 else math.pi * (uniforms[0] < 0.5)
    across = math.sqrt(1 - height**2)
    direction = across * math.cos(angle), across * math.sin(angle), height
    for axis in range(newcomers.dimension):
        positions[particle, axis] = positions[particle - 1, axis] + length * direction[axis]


def _is_free(room: Room, crowd: _Crowd, clearance: float, particle: int, head: int) -> bool:
    point, counts = crowd.positions[particle], crowd.counts
    if surface_around(room, point) != OPEN:
        return False
    for axis in range(3):
        for side in range(2):
            if room.planes[axis, side] != OPEN and abs(point[axis] + 0.5 - side * room.sides[axis]) < clearance:
                return False
    if particle > head and room.solids.size and _crosses_solid(room, crowd.positions[particle - 1], point):
        return False
    if not crowd.sizes[particle, 1]:
        return True
    x0, x1 = neighbours(counts, 0, cell_along(room, counts, 0, point[0]))
    y0, y1 = neighbours(counts, 1, cell_along(room, counts, 1, point[1]))
    z0, z1 = neighbours(counts, 2, cell_along(room, counts, 2, point[2]))
    for x in range(x0, x1):
        for y in range(y0, y1):
            row = (cyclic(counts, 0, x) * counts[1] + cyclic(counts, 1, y)) * counts[2]
            for z in range(z0, z1):
                other = crowd.latest[row + cyclic(counts, 2, z)]
                while other >= 0:
                    if _overlap(room, crowd, particle, other, head):
                        return False
                    other = crowd.earlier[other]
    return True


def _crosses_solid(room: Room, start: np.ndarray, end: np.ndarray) -> bool:
    """It goes from cell to cell through their faces, as particles do."""
    x, y, z = math.floor(start[0] + 0.5), math.floor(start[1] + 0.5), math.floor(start[2] + 0.5)
    steps = 1 + int(4 * max(abs(end[0] - start[0]), abs(end[1] - start[1]), abs(end[2] - start[2])))
    for step in range(1, steps + 1):
        last_y, last_z = y, z
        x = math.floor(start[0] + (end[0] - start[0]) * step / steps + 0.5)
        y = math.floor(start[1] + (end[1] - start[1]) * step / steps + 0.5)
        z = math.floor(start[2] + (end[2] - start[2]) * step / steps + 0.5)
        if max(surface_at(room, x, last_y, last_z), surface_at(room, x, y, last_z), surface_at(room, x, y, z)) != OPEN:
            return True
    return False


def _overlap(room: Room, crowd: _Crowd, particle: int, other: int, head: int) -> bool:
    """Bonded beads are as far apart as their potentials like."""
    is_of_own_chain = head <= other < particle
    if is_of_own_chain and other == particle - 1:
        return False
    square, kind = 0.0, 0 if is_of_own_chain else 1
    for axis in range(3):
        square += nearest_image(room, axis, crowd.positions[particle, axis] - crowd.positions[other, axis]) ** 2
    return square < (crowd.sizes[particle, kind] + crowd.sizes[other, kind]) ** 2
