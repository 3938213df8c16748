"""Results that have an entry for each group of particles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lbframe import System


def group_means(values: np.ndarray, sizes: Sequence[int]) -> np.ndarray:
    """From `(n, N, d)` to `(n, groups, d)`."""
    starts = np.cumsum(sizes) - sizes
    return np.add.reduceat(values, starts, axis=1) / np.reshape(sizes, (-1, 1))


def sizes_of(system: System) -> list[int]:
    return [group.size for group in system.particles]


def masses_of(system: System) -> np.ndarray:
    """As a column."""
    return np.array([[group.mass] for group in system.particles])


def by_group_and_component(system: System) -> dict[str, list[str]]:
    return {"group": list(system.members), "component": list(system.lattice.axes)}
