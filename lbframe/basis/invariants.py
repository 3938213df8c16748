"""What a periodic box conserves: mass, momentum, and on even sides some staggered momenta."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from lbframe.basis.space import MomentSpace


@dataclass(frozen=True)
class Invariant:
    """Conserved moments whose amplitude at one wave vector can at most change sign."""

    #: The wave vector over π: 0 or 1 an axis.
    staggering: tuple[int, ...]
    #: The moments' values on the velocities, a row each.
    moments: np.ndarray

    def signs(self, positions: Sequence[np.ndarray]) -> np.ndarray:
        """The wave, +1 or −1, at these sites."""
        return 1 - 2 * (np.asarray(sum(s * x for s, x in zip(self.staggering, positions, strict=True))) % 2)

    def projector(self, weight: np.ndarray) -> np.ndarray:
        """The matrix that picks out of `δf` the part that carries these moments, orthogonal under `weight`."""
        carriers = weight[:, np.newaxis] * self.moments.T
        return carriers @ np.linalg.solve(self.moments @ carriers, self.moments)


def invariants(space: MomentSpace, shape: tuple[int, ...]) -> list[Invariant]:
    """Streaming gives each population at `k = π` a sign. A moment survives if all of its share one."""
    conserved = space.matrix[: space.conserved]
    found = []
    for staggering in product(*([0, 1] if side % 2 == 0 else [0] for side in shape)):
        flips = staggering @ conserved[1:] % 2
        kept = [row for row in conserved if np.ptp(flips[row != 0]) == 0]
        if kept:
            found.append(Invariant(staggering, np.array(kept)))
    return found
