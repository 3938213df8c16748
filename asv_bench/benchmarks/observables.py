"""Measuring, at the default cadence."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

import lbframe

from .common import PAPER_OBSERVABLES, choices, fluid


def run_speed(observables: Sequence[str], steps: int = 50_000, method: str = "hermite") -> float:
    """The MLUPS of stepping and measuring at 21², as the results record them."""
    with warnings.catch_warnings(action="ignore"):
        results = lbframe.run(fluid("D2Q9 21", method, steps=steps, observables=observables), threads=1)
    return float(results.attrs["mlups"])


def added_time(observables: Sequence[str], rounds: int, steps: int = 50_000, method: str = "hermite") -> float:
    ratios = [run_speed([], steps, method) / run_speed(observables, steps, method) for _ in range(rounds)]
    return float(np.median(ratios)) - 1


class Observables:
    params = (choices("the paper's three", *PAPER_OBSERVABLES[1:], "totals", "profile", "time-correlator"),)
    param_names = ("observable",)

    def track_added_time(self, observable: str) -> float:
        return added_time(
            PAPER_OBSERVABLES if observable == "the paper's three" else [observable], rounds=choices(1, 7)[-1]
        )

    track_added_time.unit = "share of the stepping"
