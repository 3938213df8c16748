"""Uniformly distributed noise."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lbframe import Noise, Value


class Uniform(Noise):
    """Uniform noise within ±√3: faster, with the same covariances but other higher moments."""

    name = "uniform"
    bits = (16, 16)

    def draw(self, uniforms: Sequence[Value]) -> list[Value]:
        return [np.sqrt(12) * (u - 0.5) for u in uniforms]
