"""What walls add to a step, on one thread."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage

from .common import Stepping, channel, choices, fluid, speed_ratio

#: The width of the Gaussian that smooths a rock's noise, in sites. With 0, each site is solid on its own.
GRAINS = 2, 4, 1, 0


def rock(side: int, grain: float, method: str) -> Stepping:
    """Smoothed noise, cut so that 70% is solid."""
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(side,) * 3), grain, mode="wrap")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        np.save(path := Path(folder) / "rock.npy", noise < np.quantile(noise, 0.7))
        walls = [{"name": "mask", "file": str(path)}]
        return Stepping(fluid(f"D3Q19 {side}", method, velocity=[0, 0, 0], walls=walls))


class Channel:
    params = (choices("D2Q9 256", "D3Q19 32"),)
    param_names = ("box",)

    def track_time_over_periodic_box(self, box: str) -> float:
        return speed_ratio(Stepping(fluid(box, "exact")), Stepping(channel(box, "exact")))

    track_time_over_periodic_box.unit = "ratio"


class Rock:
    params = (choices("hermite", "exact"), choices(*GRAINS))
    param_names = ("method", "grain")

    def track_time_over_open_box(self, method: str, grain: float) -> float:
        side = choices(24, 96)[-1]
        return speed_ratio(Stepping(fluid(f"D3Q19 {side}", method)), rock(side, grain, method), rounds=7)

    track_time_over_open_box.unit = "ratio"
