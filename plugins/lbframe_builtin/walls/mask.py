"""Solids of any shape."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lbframe import InputFile, System, Wall
from lbframe_builtin.array_files import check_finite, is_npy, is_png, read_npy, read_png


class Mask(Wall):
    """Resting solids from a file, in which non-zero means solid. Populations bounce back off them."""

    name = "mask"

    file: InputFile
    """A `.npy` array of the lattice's shape or, in two dimensions, a PNG with x to the right and y upwards,
    in which black is fluid."""

    def solid(self, system: System, positions: Sequence[np.ndarray]) -> np.ndarray:
        return self._array(system)[tuple(x % side for x, side in zip(positions, system.shape, strict=True))]

    def check(self, system: System) -> None:
        self._array(system)

    def _array(self, system: System) -> np.ndarray:
        def read(path: Path) -> np.ndarray:
            if not is_png(path) and not is_npy(path):
                raise ValueError("neither a .npy file nor a PNG")
            values = (read_png if is_png(path) else read_npy)(path, system.shape)
            check_finite(values)
            if np.all(values):
                raise ValueError("it has no fluid: zero, or black, means fluid, and anything else solid")
            return np.ascontiguousarray(values != 0)

        return self.file.array(read, f"mask {system.shape}")
