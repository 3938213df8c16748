"""How much a flow without noise changes while it is measured. Its samples alone may be too few to tell."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lbframe.domain.flips import has_moving_walls
from lbframe.interfaces.block import Block
from lbframe.interfaces.initial_state import flow_of
from lbframe.interfaces.system import System
from lbframe.simulation.breakdown import Stepper
from lbframe.spec.model import RunSpec

#: The flow is noted this share of its age before the first sample, so that even one sample spans a change.
_LEAD = 1 / 16
#: A fluid that comes to rest is measured against this share of what set it moving.
_AT_REST = 0.01
_ROUND_OFF = 1e-13


@dataclass(frozen=True)
class Drift:
    #: The largest change at any site, as a share of the flow's largest speed.
    change: float
    #: The steps between which it took place.
    first: int
    last: int


class Settling:
    """Keeps the flow from shortly before the first sample of a mean, to compare with the latest."""

    def __init__(self, spec: RunSpec, stepper: Stepper) -> None:
        self._stepper, self._system = stepper, spec.system
        first_sample = spec.warmup + min(o.every for o in spec.observables if o.keeps == "mean")
        #: The step at which `note` must be called.
        self.step = first_sample - math.ceil(_LEAD * first_sample)
        self._first_sample = first_sample
        self._noted = np.zeros((1 + spec.lattice.dimension, *stepper.block.shape))

    @staticmethod
    def applies(spec: RunSpec) -> bool:
        has_mean = any(observable.keeps == "mean" for observable in spec.observables)
        return has_mean and not spec.system.kT and not spec.system.is_homogeneous

    def note(self) -> None:
        for piece in self._stepper.block.pieces():
            self._noted[:, piece.within(self._stepper.block)] = self._present(piece)

    def site_arrays(self) -> dict[str, np.ndarray]:
        """What a checkpoint must hold, as writable arrays that end in the block's shape."""
        return {"settling": self._noted} if self._stepper.time > self.step else {}

    def drift(self) -> Drift | None:
        """None before the first sample. All ranks take part."""
        system, block, now = self._system, self._stepper.block, self._stepper.time
        if now < self._first_sample:
            return None
        change = self._largest(self._present(piece) - self._noted[:, piece.within(block)] for piece in block.pieces())
        speed = self._largest(self._present(piece)[1:] for piece in block.pieces())
        if system.is_forced or has_moving_walls(system):
            cause = self._largest(self._present(piece)[0] for piece in block.pieces())
        else:
            cause = self._largest(_as_speeds(system, piece, *flow_of(system, piece)) for piece in block.pieces())
        share = change / max(speed, _AT_REST * cause, change) if change > _ROUND_OFF else 0.0
        return Drift(share, self.step, now)

    def _present(self, piece: Block) -> np.ndarray:
        return _as_speeds(self._system, piece, *self._system.flow(self._stepper.read(piece), piece))

    def _largest(self, arrays: Iterable[np.ndarray]) -> float:
        return max(self._stepper.ranks.everyones(max(float(abs(array).max()) for array in arrays)))


def _as_speeds(system: System, piece: Block, density: np.ndarray, velocity: Iterable[np.ndarray]) -> np.ndarray:
    """The density's departure, as the speed of a sound wave of that height, and then the velocity; 0 in solids."""
    height = math.sqrt(system.lattice.cs2) * (density / system.density - 1)
    return np.array([np.where(system.fluid(piece), field, 0.0) for field in (height, *velocity)])
