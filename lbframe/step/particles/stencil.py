"""Reading the grid through a particle's stencil, and giving it momentum, for a row of particles at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lbframe.compiler.fours import Four, entry, four, load, multiply_add, scaled, store
from lbframe.compiler.functions import Index
from lbframe.domain.particles.room import OPEN, Room, surface_at
from lbframe.step.particles.formulas import WEIGHTS


class Stencil(NamedTuple):
    #: `range(width)` along each axis. A tuple's length is a constant, so the loops over it are unrolled.
    x: tuple[int, ...]
    y: tuple[int, ...]
    z: tuple[int, ...]
    #: The same widths, for loops that are better left as they are; and each axis's lead.
    widths: np.ndarray
    leads: np.ndarray
    #: As in `Grid`.
    addresses: np.ndarray


class Footprints(NamedTuple):
    """Of the row of particles that one thread is working on."""

    #: What the weighing formula has found, `[row, particle]`.
    weights: np.ndarray
    #: The first site along each axis, `[particle, axis]`: as it is, and wrapped into the box.
    first: np.ndarray
    wrapped: np.ndarray


def _weight_rows(stencil: Stencil) -> tuple[int, int, int]:
    return WEIGHTS, WEIGHTS + len(stencil.x), WEIGHTS + len(stencil.x) + len(stencil.y)


def _along(stencil: Stencil, feet: Footprints, n: Index, axis: int) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """The addresses and the weights along an axis, in registers. The last are repeated to fill the widest stencil."""
    last, row = (len(stencil.x), len(stencil.y), len(stencil.z))[axis] - 1, _weight_rows(stencil)[axis]
    a, w, site = stencil.addresses[axis], feet.weights, feet.wrapped[n, axis]
    i, j, k = min(1, last), min(2, last), min(3, last)
    addresses = a[np.uint64(site)], a[np.uint64(site + i)], a[np.uint64(site + j)], a[np.uint64(site + k)]
    return addresses, (w[row, n], w[row + i, n], w[row + j, n], w[row + k, n])


def _with_square(weight: float) -> Four:
    return four(weight, weight, weight, weight * weight)


def gather(stencil: Stencil, feet: Footprints, n: Index) -> Four:
    """`Σ w u`, and `Σ w²/ρ`."""
    (x, wx), (y, wy), (z, wz) = _along(stencil, feet, n, 0), _along(stencil, feet, n, 1), _along(stencil, feet, n, 2)
    total = zero = four(0.0, 0.0, 0.0, 0.0)
    for i in range(len(stencil.x)):
        plane = zero
        for j in range(len(stencil.y)):
            line = zero
            for k in range(len(stencil.z)):
                line = multiply_add(_with_square(wz[k]), load(x[i] + y[j] + z[k]), line)
            plane = multiply_add(_with_square(wy[j]), line, plane)
        total = multiply_add(_with_square(wx[i]), plane, total)
    return total


def scatter(stencil: Stencil, feet: Footprints, n: Index, momentum: Four) -> None:
    """`u += w momentum / ρ`."""
    (x, wx), (y, wy), (z, wz) = _along(stencil, feet, n, 0), _along(stencil, feet, n, 1), _along(stencil, feet, n, 2)
    for i in range(len(stencil.x)):
        for j in range(len(stencil.y)):
            line = scaled(wy[j], scaled(wx[i], momentum))
            for k in range(len(stencil.z)):
                site = load(x[i] + y[j] + z[k])
                inverse = four(entry(site, 3), entry(site, 3), entry(site, 3), entry(site, 3))
                store(x[i] + y[j] + z[k], multiply_add(scaled(wz[k], line), inverse, site))


def weigh_walls(room: Room, stencil: Stencil, feet: Footprints, n: Index, shares: np.ndarray) -> None:
    """`shares` gets each surface's weight."""
    first, widths, rows, is_near = feet.first[n], stencil.widths, _weight_rows(stencil), room.solids.size > 0
    for surface in range(len(shares)):
        shares[surface] = 0
    for axis in range(3):
        is_near |= room.faces[axis, 0] != OPEN and not 0 <= first[axis] <= room.sides[axis] - widths[axis]
    if not is_near:
        return
    for i in range(widths[0]):
        for j in range(widths[1]):
            weight = feet.weights[rows[0] + i, n] * feet.weights[rows[1] + j, n]
            for k in range(widths[2]):
                surface = surface_at(room, first[0] + i, first[1] + j, first[2] + k)
                if surface != OPEN:
                    shares[surface] += weight * feet.weights[rows[2] + k, n]
    # The grid is periodic, so in place of a site beyond a face it has the fluid at the opposite one.
    for axis in range(3):
        for step in range(widths[axis] if room.faces[axis, 0] != OPEN else 0):
            if not 0 <= first[axis] + step < room.sides[axis]:
                feet.weights[rows[axis] + step, n] = 0
