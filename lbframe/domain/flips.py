"""Removing the modes that change sign at every step.

Streaming and bounce-back turn `Σ (−1)^x j_x` into its negative, and no collision touches it. Each pore has such
a sum of its own, and narrow gaps have others. Whatever a start or a moving wall puts into them stays, and an even
cadence would record it as a steady flow. All of them are found, without knowing the geometry, by

    flipping part of j(t) = (j(t) − 4 j(t−1) + 6 j(t−2) − 4 j(t−3) + j(t−4)) / 16

which is zero for a steady flow, and of fourth order in the time step for a smooth one.
"""

from __future__ import annotations

import numpy as np

from lbframe.basis.invariants import invariants
from lbframe.domain.geometry import closed_axes, is_plain_channel
from lbframe.domain.storage import Storage
from lbframe.interfaces.block import Block
from lbframe.interfaces.initial_state import flow_of
from lbframe.interfaces.system import System
from lbframe.interfaces.wall import moves_of

_WEIGHTS = np.array([1, -4, 6, -4, 1]) / 16
#: Later removals come at twice the age. Each is just past a multiple of 10, far from a default cadence's next sample.
FIRST_REMOVAL = 71
#: A removal disturbs thermal fluctuations for a few steps, so a noisy run has few, and only early. One is enough
#: for a fluid at rest, but what it leaves of a flow's mode can still exceed the noise.
_NOISY_AT_REST, _NOISY_IN_MOTION = 1, 3
#: Without noise they go on beyond the last step that a run can reach.
_WITHOUT_NOISE = 57
_ROUND_OFF = 1e-12


def has_moving_walls(system: System) -> bool:
    return any(moves_of(wall, surface) for wall, surface in system.surfaces)


def removal_steps(system: System) -> list[int]:
    """The steps on leaving which the flipping part is taken out. Empty if the flow cannot gain one."""
    if not _flow_may_flip(system):
        return []
    count = _WITHOUT_NOISE
    if system.kT:
        count = _NOISY_IN_MOTION if _starts_in_motion(system) else _NOISY_AT_REST
    return [(FIRST_REMOVAL - 1) * 2**doublings + 1 for doublings in range(count)]


def noise_excites_flips(system: System) -> bool:
    """Whether noise may leak into a flipping mode, which then wanders far more slowly than any other.

    It does so through throats and moving walls. In a plain channel, only a sliding plate on an even side has one.
    """
    if not system.kT or not system.walls:
        return False
    if is_plain_channel(system):
        return has_moving_walls(system) and any(side % 2 == 0 for side in system.shape)
    return True


def _flow_may_flip(system: System) -> bool:
    initial = system.initial
    if not system.walls:
        return not initial.is_uniform and _has_staggered_momentum(system)
    if not initial.is_uniform or (initial.is_thermal and system.kT):
        return True
    force_varies = any(np.ndim(push) for push in system.force_on(Block(system.shape, 0, 1)))
    if is_plain_channel(system) and not force_varies:  # the flow stays the same along the walls
        return bool(np.any(np.compress(closed_axes(system), system.velocity)))
    # What a force puts into modes that do decay, but slowly, is far below any noise.
    return _starts_in_motion(system) or (system.is_forced and not system.kT)


def _starts_in_motion(system: System) -> bool:
    return has_moving_walls(system) or any(system.velocity) or not system.initial.is_uniform


def _has_staggered_momentum(system: System) -> bool:
    """Of the start in a periodic box, where the flipping modes are known."""
    staggered = invariants(system.lattice.space, system.shape)[1:]
    sums = [np.zeros(len(invariant.moments)) for invariant in staggered]
    for piece in Block.whole(system.shape).pieces() if staggered else ():
        density, velocity = flow_of(system, piece)
        populations = system.gas.populations(density, [np.broadcast_to(u, piece.shape) for u in velocity])
        for total, invariant in zip(sums, staggered, strict=True):
            signed = populations * invariant.signs(piece.positions)
            total += invariant.moments @ signed.reshape(len(signed), -1).sum(axis=1)
    return any(abs(total).max() > _ROUND_OFF * system.density * system.sites for total in sums)


class FlipFilter:
    """Watches the momentum over the few steps before each removal."""

    def __init__(self, system: System, storage: Storage) -> None:
        self._system, self._storage = system, storage
        self._removals = removal_steps(system)
        self._flipping: np.ndarray | None = None

    def next_visit(self, time: int) -> int | None:
        """The first step from `time` on that must not be left without a call of `visit`."""
        removal = self._next_removal(time)
        return None if removal is None else max(time, removal - len(_WEIGHTS) + 1)

    def visit(self, time: int) -> None:
        """Take in the state at `time`, which is about to be left, and correct it if a removal is due."""
        removal, lattice = self._next_removal(time), self._system.lattice
        if removal is None or removal - time >= len(_WEIGHTS):
            return
        flipping = self._sums()
        directions = [self._storage.direction(i, time) for i in range(lattice.q)]
        for c, populations in zip(lattice.velocities, directions, strict=True):
            for axis in np.flatnonzero(c):
                flipping[axis] += _WEIGHTS[removal - time] * c[axis] * populations
        if time < removal:
            return
        for c, weight, populations in zip(lattice.velocities, lattice.weights, directions, strict=True):
            for axis in np.flatnonzero(c):
                populations -= weight * c[axis] / lattice.cs2 * flipping[axis]
        self._flipping = None

    def forget(self, time: int) -> None:
        """The populations were replaced at `time`: the start is gone, and so is what has been watched."""
        if not has_moving_walls(self._system):
            self.switch_off()
        elif self._flipping is not None:
            self._removals = [removal for removal in self._removals if removal >= time + len(_WEIGHTS)]
        self._flipping = None

    def switch_off(self) -> None:
        self._removals = []

    def site_arrays(self, time: int) -> dict[str, np.ndarray]:
        """What a checkpoint at `time` must hold, as writable arrays that end in the block's shape."""
        removal = self._next_removal(time)
        is_watching = removal is not None and removal - time < len(_WEIGHTS) - 1
        return {"flipping": self._sums()} if is_watching else {}

    def _next_removal(self, time: int) -> int | None:
        return next((removal for removal in self._removals if removal >= time), None)

    def _sums(self) -> np.ndarray:
        if self._flipping is None:
            self._flipping = np.zeros((self._system.lattice.dimension, *self._storage.layout.block.shape))
        return self._flipping
