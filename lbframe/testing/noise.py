"""A noise's mean and covariance."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from lbframe.interfaces.noise import Noise
from lbframe.physics.random import Stream, site_uniforms, white_noise
from lbframe.testing.failure import ConformanceError, conformance_check, worst
from lbframe.testing.measuring import FALSE_ALARMS
from lbframe.testing.specimen import resolve

_DRAWS = 1 << 19
#: More than one call of `draw` gives, unless it gives very many.
_NUMBERS = 6


@conformance_check
def check_noise(noise: Any = None) -> None:
    """The numbers that `draw` gives have mean 0 and variance 1, and are uncorrelated, to about one per cent."""
    noise = resolve(noise, Noise)
    drawn = white_noise(noise, _NUMBERS, site_uniforms(0, Stream.COLLISION, 0, np.arange(_DRAWS)))
    numbers = [np.broadcast_to(number, _DRAWS) for number in drawn]
    allowed = -ndtri(FALSE_ALARMS / (_NUMBERS * (_NUMBERS + 3)))

    def compare(what: str, samples: np.ndarray, expected: int) -> None:
        mean, error = samples.mean(), samples.std() / np.sqrt(_DRAWS)
        if worst(mean - expected, allowed * error + 1e-12) is not None:
            raise ConformanceError(f"the noise {noise.name}: {what} {mean:.4f} ± {error:.4f}, but must have {expected}")

    for a, number in enumerate(numbers):
        compare(f"number {a} of `draw` has the mean", number, 0)
        compare(f"number {a} of `draw` has the variance", number**2, 1)
        for b in range(a):
            compare(f"numbers {b} and {a} of `draw` have the correlation", numbers[b] * number, 0)
