"""Whole runs of the exact method on one thread, with their observables at the default cadence."""

from __future__ import annotations

import time
import warnings
from typing import Any, NamedTuple

import numpy as np

import lbframe

from .common import PAPER_OBSERVABLES, channel, choices, fluid, skipping_unknown_plugins

#: Each with the steps that take about half a second.
FLUIDS = {
    "box 21": fluid("D2Q9 21", "exact", steps=100_000),
    "box 256": fluid("D2Q9 256", "exact", steps=800),
    "channel 128x64": channel("D2Q9 128", "exact", shape=[128, 64], steps=6400),
    "channel D3Q19 32": channel("D3Q19 32", "exact", steps=400),
}
_IN_CHANNELS = "profile", "moment-correlator", "wall-force", "mean-fields", "pressure"
CASES = [
    "box 21: paper",
    "box 256: paper",
    *(f"box 21: {name}" for name in ("totals", "time-correlator", "pressure")),
    *(f"{place}: {name}" for place in ("channel 128x64", "channel D3Q19 32") for name in _IN_CHANNELS),
]


class Seconds(NamedTuple):
    #: Of the whole call, and of its stepping and measuring alone.
    whole: float
    stepping: float


def spec_of(case: str, length: float = 1) -> dict[str, Any]:
    place, name = case.split(": ")
    observables = PAPER_OBSERVABLES if name == "paper" else [name]
    return FLUIDS[place] | {"observables": observables, "steps": round(length * FLUIDS[place]["steps"])}


def timed(spec: dict[str, Any]) -> Seconds:
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"), skipping_unknown_plugins():
        mlups = lbframe.run(spec, threads=1).attrs["mlups"]
    return Seconds(time.perf_counter() - began, spec["steps"] * np.prod(spec["shape"]) / (1e6 * mlups))


def over_bare_run(spec: dict[str, Any], rounds: int) -> Seconds:
    """The times over those of the same run without observables."""
    ratios = [np.divide(timed(spec), timed(spec | {"observables": []})) for _ in range(rounds)]
    return Seconds(*np.median(ratios, axis=0))


class Runs:
    params = (choices(*CASES),)
    param_names = ("case",)
    rounds, repeat, number, warmup_time = 1, 3, 1, 0

    def setup(self, case: str) -> None:
        timed(spec_of(case) | {"steps": 10})  # which compiles

    def time_run(self, case: str) -> None:
        timed(spec_of(case))

    def track_time_over_bare_run(self, case: str) -> float:
        """Of stepping and measuring, which is what a long run's ratio tends to."""
        return float(over_bare_run(spec_of(case), choices(1, 5)[-1]).stepping)

    track_time_over_bare_run.unit = "ratio"
