"""What an observable is handed to predict itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np


class Theory(ABC):
    """The stationary fluctuations of a homogeneous system's populations.

    A mode is one whole number an axis, and stands for the wave vector `k = 2π mode / shape`.
    """

    @abstractmethod
    def spectrum(self, modes: np.ndarray) -> np.ndarray:
        """`<δf_i(k) δf_j(−k)> / N` for modes shaped `(n, d)`: complex, `(n, q, q)`."""

    @abstractmethod
    def propagator(self, modes: np.ndarray) -> np.ndarray:
        """The matrix that takes the mean of `δf(k)` one step on: complex, `(n, q, q)`."""

    @abstractmethod
    def spectra(self) -> Iterator[np.ndarray]:
        """`spectrum` in chunks, over the half of the zone that `numpy.fft.rfftn` gives, in its order."""

    @property
    @abstractmethod
    def covariance(self) -> np.ndarray:
        """`<δf_i δf_j>` at one site, `(q, q)`."""
