"""A force field that the user supplies."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from lbframe import Block, Force, InputFile, System
from lbframe_builtin.array_files import check_finite, read_npy


class ForceFile(Force):
    """A force density for each site, from a file."""

    name = "file"

    file: InputFile
    """A `.npy` array of shape `(d, *shape)`."""

    def field(self, system: System, block: Block) -> list[np.ndarray]:
        return list(self._array(system)[:, block.layers])

    def check(self, system: System) -> None:
        self._array(system)

    def _array(self, system: System) -> np.ndarray:
        shape = (system.lattice.dimension, *system.shape)

        def read(path: Path) -> np.ndarray:
            force = np.ascontiguousarray(read_npy(path, shape), dtype=float)
            check_finite(force)
            return force

        return self.file.array(read, f"force {shape}")
