"""Cells that are at least as wide as a range, so that all particles within it are in neighbouring cells."""

from __future__ import annotations

import math

import numpy as np

from lbframe.domain.particles.room import Room

#: Cells beyond this many for each particle, and for each site, cost more to clear than they save.
_CELLS_A_PARTICLE, _CELLS_A_SITE = 2, 0.25


def cell_counts(room: Room, dimension: int, width: float, particles: int) -> np.ndarray:
    """Along each axis, 1 or at least 3: with 2, a cell's neighbour on both sides would be the same."""
    sites = math.prod(room.sides.tolist())
    most = max(_CELLS_A_PARTICLE * particles, min(_CELLS_A_SITE * sites, 64 * particles))
    counts = (room.sides / max(width, (sites / most) ** (1 / dimension))).astype(np.int64)
    return np.where((counts >= 3) & (np.arange(3) < dimension), counts, 1)


def cell_along(room: Room, counts: np.ndarray, axis: int, coordinate: float) -> int:
    turns = (coordinate + 0.5) * room.inverse_sides[axis]
    return min(int((turns - np.floor(turns)) * counts[axis]), counts[axis] - 1)


def cell_of(room: Room, counts: np.ndarray, point: np.ndarray) -> int:
    cell = 0
    for axis in range(3):
        cell = cell * counts[axis] + cell_along(room, counts, axis, point[axis])
    return cell


def neighbours(counts: np.ndarray, axis: int, cell: int) -> tuple[int, int]:
    """The start and the stop of the cells around one, itself included. Pass each through `cyclic`."""
    return (cell - 1, cell + 2) if counts[axis] > 1 else (0, 1)


def cyclic(counts: np.ndarray, axis: int, cell: int) -> int:
    return cell + counts[axis] * ((cell < 0) - (cell >= counts[axis]))
