"""The phases in which particles take turns to trade momentum with the sites that they touch.

A solid site is infinitely heavy and moves with its wall: it adds to the fluid's velocity but not to the inverse mass,
and its share of the impulse goes to the wall.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lbframe.compiler.formula import ROW, Rows, evaluate
from lbframe.compiler.fours import Four, entry, four, load, multiply_add, scaled, store
from lbframe.compiler.functions import Index, Turn, share
from lbframe.domain.particles.room import OPEN, Room, surface_at, wrapped
from lbframe.step.particles.formulas import (
    FRACTIONS,
    INVERSE_REDUCED_MASS,
    NOISE,
    OWN_FRICTION,
    OWN_INVERSE_MASS,
    WEIGHTS,
)
from lbframe.step.particles.sorting import sort_by_bin
from lbframe.step.particles.state import FRICTION, INVERSE_MASS, POSITION, VELOCITY, State


class Queue(NamedTuple):
    """The particles of slab `s`, in the order of their turns, are `order[first[s] : first[s + 1]]`."""

    slab_of_layer: np.ndarray
    slabs: np.ndarray
    first: np.ndarray
    order: np.ndarray


class Stencil(NamedTuple):
    #: `range(width)` along each axis. A tuple's length is a constant, so the loops over it are unrolled.
    x: tuple[int, ...]
    y: tuple[int, ...]
    z: tuple[int, ...]
    leads: np.ndarray
    #: As in `Grid`.
    addresses: np.ndarray
    weighing: Rows
    impulse: Rows
    #: Each thread's own: the first site along each axis for a row of particles, and one's weight on each surface.
    first_sites: np.ndarray
    shares: np.ndarray


def line_up(turn: Turn, state: State, room: Room, lead: float, queue: Queue) -> None:
    if turn.thread:
        return
    for particle in range(len(state.rows)):
        layer = wrapped(room, 0, math.floor(state.rows[particle, POSITION] - lead))
        queue.slabs[particle] = queue.slab_of_layer[np.uint64(layer)]
    sort_by_bin(queue.slabs, queue.first, queue.order)


def take_turns(
    turn: Turn,
    state: State,
    room: Room,
    stencil: Stencil,
    queue: Queue,
    slabs: np.ndarray,
    seed: int,
    taken: np.ndarray,
) -> None:
    """For some slabs of one parity. `taken` gets the momentum that goes to each surface, `[slab, surface, axis]`."""
    given, first_sites = stencil.weighing.given[turn.thread], stencil.first_sites[turn.thread]
    first, last = share(len(slabs), turn)
    for slab in slabs[first:last]:
        for surface in range(taken.shape[1]):
            taken[slab, surface, 0] = taken[slab, surface, 1] = taken[slab, surface, 2] = 0
        for begin in range(queue.first[slab], queue.first[slab + 1], ROW):
            particles = queue.order[begin : min(begin + ROW, queue.first[slab + 1])]
            for n in range(len(particles)):
                given[0, n] = particles[n]
                for axis in range(3):
                    shifted = state.rows[particles[n], POSITION + axis] - stencil.leads[axis]
                    first_sites[n, axis] = math.floor(shifted)
                    given[FRACTIONS + axis, n] = shifted - np.floor(shifted)
            evaluate(stencil.weighing, turn.thread, len(particles), seed, turn.time)
            for n in range(len(particles)):
                _take_turn(turn.thread, state.rows[particles[n]], room, stencil, np.uint64(n), taken[slab])


def _take_turn(thread: int, row: np.ndarray, room: Room, stencil: Stencil, n: Index, taken: np.ndarray) -> None:
    found, first, shares = stencil.weighing.found[thread], stencil.first_sites[thread, n], stencil.shares[thread]
    touches_walls = len(taken) > 0 and _weigh_walls(room, stencil, first, found, n, shares)
    xs, ys, zs = (
        stencil.addresses[0, wrapped(room, 0, first[0]) :],
        stencil.addresses[1, wrapped(room, 1, first[1]) :],
        stencil.addresses[2, wrapped(room, 2, first[2]) :],
    )
    fluid = _gather(stencil, found, n, xs, ys, zs)

    given, impulse = stencil.impulse.given[thread], stencil.impulse.found[thread]
    for axis in range(3):
        given[axis, 0], given[NOISE + axis, 0] = row[VELOCITY + axis] - entry(fluid, axis), found[axis, n]
        for surface in range(len(taken) if touches_walls else 0):
            given[axis, 0] -= shares[surface] * room.velocities[surface, axis]
    given[INVERSE_REDUCED_MASS, 0] = row[INVERSE_MASS] + entry(fluid, 3)
    given[OWN_INVERSE_MASS, 0], given[OWN_FRICTION, 0] = row[INVERSE_MASS], row[FRICTION]
    evaluate(stencil.impulse, thread, 1, 0, 0)

    _scatter(stencil, found, n, xs, ys, zs, four(-impulse[0, 0], -impulse[1, 0], -impulse[2, 0], 0.0))
    for axis in range(3):
        row[VELOCITY + axis] += impulse[axis, 0] * row[INVERSE_MASS]
        for surface in range(len(taken) if touches_walls else 0):
            taken[surface, axis] -= shares[surface] * impulse[axis, 0]


def _weight_rows(stencil: Stencil) -> tuple[int, int, int]:
    return WEIGHTS, WEIGHTS + len(stencil.x), WEIGHTS + len(stencil.x) + len(stencil.y)


def _gather(stencil: Stencil, found: np.ndarray, n: Index, xs: np.ndarray, ys: np.ndarray, zs: np.ndarray) -> Four:
    """`Σ w u`, and `Σ w²/ρ`."""
    wx, wy, wz = _weight_rows(stencil)
    total = zero = four(0.0, 0.0, 0.0, 0.0)
    for i in range(len(stencil.x)):
        plane = zero
        for j in range(len(stencil.y)):
            line = zero
            for k in range(len(stencil.z)):
                line = multiply_add(_with_square(found[wz + k, n]), load(xs[i] + ys[j] + zs[k]), line)
            plane = multiply_add(_with_square(found[wy + j, n]), line, plane)
        total = multiply_add(_with_square(found[wx + i, n]), plane, total)
    return total


def _with_square(weight: float) -> Four:
    return four(weight, weight, weight, weight * weight)


def _scatter(
    stencil: Stencil, found: np.ndarray, n: Index, xs: np.ndarray, ys: np.ndarray, zs: np.ndarray, momentum: Four
) -> None:
    """`u += w momentum / ρ`."""
    wx, wy, wz = _weight_rows(stencil)
    for k in range(len(stencil.z)):
        plane, z = scaled(found[wz + k, n], momentum), zs[k]
        for i in range(len(stencil.x)):
            line, xz = scaled(found[wx + i, n], plane), xs[i] + z
            for j in range(len(stencil.y)):
                site = load(xz + ys[j])
                inverse = entry(site, 3)
                store(
                    xz + ys[j],
                    multiply_add(scaled(found[wy + j, n], line), four(inverse, inverse, inverse, inverse), site),
                )


def _weigh_walls(
    room: Room, stencil: Stencil, first: np.ndarray, found: np.ndarray, n: Index, shares: np.ndarray
) -> bool:
    """Whether any site may be solid. If so, `shares` gets each surface's weight."""
    widths, rows, is_near = (
        (len(stencil.x), len(stencil.y), len(stencil.z)),
        _weight_rows(stencil),
        room.solids.size > 0,
    )
    for axis in range(3):
        is_near |= room.faces[axis, 0] != OPEN and not 0 <= first[axis] <= room.sides[axis] - widths[axis]
    if not is_near:
        return False
    for surface in range(len(room.velocities)):
        shares[surface] = 0
    for i in range(widths[0]):
        for j in range(widths[1]):
            for k in range(widths[2]):
                surface = surface_at(room, first[0] + i, first[1] + j, first[2] + k)
                if surface != OPEN:
                    shares[surface] += found[rows[0] + i, n] * found[rows[1] + j, n] * found[rows[2] + k, n]
    # The grid is periodic, so a site beyond a face is there the fluid at the opposite one.
    for axis in range(3):
        for step in range(widths[axis] if room.faces[axis, 0] != OPEN else 0):
            if not 0 <= first[axis] + step < room.sides[axis]:
                found[rows[axis] + step, n] = 0
    return True
