"""What particles add to a step of the exact method on one thread, and how that grows."""

from __future__ import annotations

import warnings
from typing import Any

from .common import Stepping, choices, fluid, speed_ratio
from .memory import growth

#: Each with its particles, in a box of 32³.
CASES = {"1,000": 1000, "one a site": 32**3, "1,000 beads": 1000, "one bead in four sites": 32**3 // 4}


def suspension(side: int, count: int, has_chains: bool = False, **changes: Any) -> dict[str, Any]:
    """Free particles, or Kremer and Grest's chains of 8."""
    spec = fluid(f"D3Q19 {side}", "exact", density=1, kT=1e-5, **changes)
    if not count:
        return spec
    spec["particles"] = [{"count": count, "mass": 1, "friction": 1, "chain_length": 8 if has_chains else 1}]
    bonds = [{"name": "fene", "stiffness": 3e-4, "limit": 1.5}, {"name": "wca", "sigma": 1}]
    return spec | {"potentials": bonds if has_chains else []}


def stepping(side: int, count: int, has_chains: bool = False, threads: int = 1) -> Stepping:
    with warnings.catch_warnings(action="ignore"):
        return Stepping(suspension(side, count, has_chains), threads)


def slowdown(case: str, rounds: int = 15) -> float:
    return speed_ratio(stepping(32, 0), stepping(32, CASES[case], "bead" in case), rounds)


def bytes_a_particle(count: int) -> float:
    """By which they raise the peak of a whole run on 32³, its checkpoint included."""
    return growth(suspension(32, 8, steps=2), suspension(32, count, steps=2)) / count


class Particles:
    params = (choices(*CASES),)
    param_names = ("case",)

    def track_time_over_bare_fluid(self, case: str) -> float:
        return slowdown(case, choices(1, 15)[-1])

    track_time_over_bare_fluid.unit = "ratio"


class Growth:
    """One particle a site, up to a million."""

    params = (choices(10, 22, 46, 100),)
    param_names = ("side",)

    def track_time_over_bare_fluid(self, side: int) -> float:
        return speed_ratio(stepping(side, 0), stepping(side, side**3), choices(1, 7)[-1])

    track_time_over_bare_fluid.unit = "ratio"


class Memory:
    params = (choices(10**5, 10**6),)
    param_names = ("count",)

    def track_peak_memory(self, count: int) -> float:
        return bytes_a_particle(count)

    track_peak_memory.unit = "bytes a particle"
