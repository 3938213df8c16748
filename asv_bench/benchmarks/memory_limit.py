"""The speed at which this machine can read and rewrite a lattice's populations, with no arithmetic."""

from __future__ import annotations

import numba
import numpy as np

_RUN = 64


@numba.njit
def _sweep(populations: np.ndarray, steps: int) -> None:
    """A short run of each direction in turn, so that as many streams are in flight as in the kernel."""
    for _ in range(steps):
        for run in range(populations.shape[1]):
            for direction in range(populations.shape[0]):
                for site in range(_RUN):
                    populations[direction, run, site] += 1.0


class MemorySweep:
    def __init__(self, q: int, sites: int, steps: int) -> None:
        runs = -(-sites // _RUN) | 1  # odd, so that the directions fall into different cache sets
        store = np.zeros(q * runs * _RUN + 8)
        self.populations = store[-store.ctypes.data % 64 // 8 :][: len(store) - 8].reshape(q, runs, _RUN)
        self.steps = steps
        self()

    def __call__(self) -> float:
        _sweep(self.populations, self.steps)
        return self.populations[0].size * self.steps
