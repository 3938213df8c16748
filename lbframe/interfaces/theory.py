"""What an observable is handed to predict itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from lbframe.errors import NotPredictedError
from lbframe.interfaces.particle_group import ParticleGroup


class Theory(ABC):
    """The stationary fluctuations of a homogeneous system's populations.

    A mode is one whole number an axis, and stands for the wave vector `k = 2π mode / shape`.
    With particles it tells of one of them instead. What it cannot tell raises `TheoryError`.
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

    def mobility(self, group: ParticleGroup) -> np.ndarray:
        """The matrix that takes a steady force on a particle to its velocity relative to the mean fluid, `(d, d)`."""
        raise NotPredictedError("there is no theory of a particle's mobility here")

    def diffusion(self, group: ParticleGroup) -> np.ndarray:
        """A free particle's diffusion coefficient along each axis."""
        raise NotPredictedError("there is no theory of a particle's diffusion here")

    def particle_temperature(self, group: ParticleGroup) -> np.ndarray:
        """`m <δv²> / kT` along each axis."""
        raise NotPredictedError("there is no theory of a particle's temperature here")
