"""Normally distributed noise."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lbframe import Noise, Value


class Gaussian(Noise):
    """Normal noise, by Box and Muller's transform.

    Each pair takes 32 random bits: 20 for its radius and 12 for its angle. The smallest uniform number is
    2⁻²¹, so the tail ends at `sqrt(42 ln 2)`, or 5.4 standard deviations.
    """

    name = "gaussian"
    is_default = True
    bits = (20, 12)

    def draw(self, uniforms: Sequence[Value]) -> list[Value]:
        radius, angle = np.sqrt(-2 * np.log(uniforms[0])), 2 * np.pi * uniforms[1]
        return [radius * np.cos(angle), radius * np.sin(angle)]
