"""A noise's mean and covariance."""

from __future__ import annotations

from typing import Any

from lbframe.interfaces.noise import Noise
from lbframe.judging.plugins.noise import noise_faults
from lbframe.testing.failure import conformance_check, fail_on_first
from lbframe.testing.specimen import resolve


@conformance_check
def check_noise(noise: Any = None) -> None:
    """The numbers that `draw` gives have mean 0 and variance 1, and are uncorrelated, to about one per cent."""
    fail_on_first(noise_faults(resolve(noise, Noise)))
