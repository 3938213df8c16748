"""Where the fluid meets the walls."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from lbframe.errors import PluginError
from lbframe.interfaces.block import Block
from lbframe.interfaces.system import System
from lbframe.interfaces.wall import Contact


def find_contacts(system: System, block: Block) -> list[Contact]:
    """The block's fluid sites, grouped by the surface that they touch and the directions that meet it."""
    groups: dict[tuple[int, tuple[int, ...]], list[np.ndarray]] = defaultdict(list)
    for piece in block.pieces() if system.walls else ():
        owners = _owners(system, piece)
        for surface in range(len(system.surfaces)):
            meets = owners == surface
            sites = np.array(np.nonzero(meets.any(axis=0)))
            patterns, which = np.unique(meets[(slice(None), *sites)], axis=1, return_inverse=True)
            sites[0] += piece.start - block.start
            order = np.argsort(which.ravel(), kind="stable")
            members = np.split(sites[:, order], np.cumsum(np.bincount(which.ravel()))[:-1], axis=1)
            for pattern, part in zip(patterns.T, members, strict=False):
                groups[surface, tuple(np.flatnonzero(pattern).tolist())].append(part)

    # Plain bounce-back treats each link alone. Merging it by direction spares a porous solid a group for
    # each of its thousands of patterns.
    contacts = []
    bounced: dict[tuple[int, int], list[np.ndarray]] = defaultdict(list)
    for (surface, directions), parts in sorted(groups.items()):
        matrix = _reflection(system, surface, directions)
        if np.array_equal(matrix, np.eye(len(directions))):
            for direction in directions:
                bounced[surface, direction] += parts
        else:
            contacts.append(Contact(surface, np.array(directions), matrix, tuple(np.hstack(parts))))
    for (surface, direction), parts in sorted(bounced.items()):
        contacts.append(Contact(surface, np.array([direction]), np.eye(1), tuple(np.hstack(parts))))
    return contacts


def _owners(system: System, piece: Block) -> np.ndarray:
    """For each direction and fluid site, the surface that the population meets, or -1."""
    owners = np.full((system.lattice.q, *piece.shape), -1, dtype=np.int32)
    fluid = system.fluid(piece)
    moving_first = sorted(enumerate(system.surfaces), key=lambda entry: not entry[1][0].moves(entry[1][1]))
    for i, c in enumerate(system.lattice.velocities):
        targets = [position + step for position, step in zip(piece.positions, c, strict=True)]
        wrapped = [target % side for target, side in zip(targets, system.shape, strict=True)]
        facing = [(number, wall) for number, (wall, surface) in moving_first if wall.surface(system, i) == surface]
        met = [(number, wall, fluid & np.asarray(wall.solid(system, targets), dtype=bool)) for number, wall in facing]
        # A wall that closes the box stands in front of another's periodic image.
        for number, wall, meets in met:
            owners[i][meets & ~np.asarray(wall.solid(system, wrapped), dtype=bool) & (owners[i] < 0)] = number
        for number, _, meets in met:
            owners[i][meets & (owners[i] < 0)] = number
    return owners


def _reflection(system: System, surface: int, directions: tuple[int, ...]) -> np.ndarray:
    wall, number = system.surfaces[surface]
    matrix = np.asarray(wall.reflection(system, number, directions), dtype=float)
    if matrix.shape != (len(directions),) * 2 or not np.isfinite(matrix).all():
        raise PluginError(f"{wall.name}: `reflection` must give a finite square matrix, a row a direction")
    return matrix
