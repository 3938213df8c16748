"""The compiled kernel against the same arithmetic in NumPy."""

from __future__ import annotations

from typing import Any

import numpy as np

from lbframe.judging.plugins.finding import worst
from lbframe.messages.wording import vector
from lbframe.simulation.simulation import Simulation
from lbframe.spec.model import RunSpec
from lbframe.step.reference import reference_step
from lbframe.testing.failure import ConformanceError, conformance_check
from lbframe.testing.specimen import changed, described, disturbed, specimen

#: As shares of the density. With noise, what a collision changes (a per cent or so) is partly float32.
_ROUND_OFF, _SINGLE_PRECISION = 1e-12, 1e-7


@conformance_check
def check_kernel(lattice: Any, norm: Any, **spec: Any) -> None:
    """The kernel equals NumPy: to round-off without noise, and to single precision with the same random numbers."""
    found = specimen(lattice, norm, {"density": 1e5} | spec)
    _compare(changed(found, kT=0), _ROUND_OFF, "off")
    if found.kT:
        _compare(found, _SINGLE_PRECISION, "on")


def _compare(spec: RunSpec, allowed: float, noise: str) -> None:
    simulation = Simulation(spec, threads=1)
    system = simulation.system
    for time in range(2):  # the kernel stores even and odd steps differently
        simulation.populations = disturbed(system)
        expected = reference_step(system, simulation.populations, time)
        simulation.step()
        found = simulation.populations
        if at := worst(np.where(np.isnan(found) & np.isnan(expected), 0, found - expected), allowed * system.density):
            raise ConformanceError(
                f"{described(system)}: with the noise {noise}, the kernel gives {found[at]:.13g} where NumPy gives "
                f"{expected[at]:.13g}, for the velocity {vector(system.lattice.velocities[at[0]])} at the site "
                f"{vector(at[1:])}. Site arithmetic is recorded once, so it must depend on its arguments alone: "
                "no np.random, no state kept between calls, no test of a value's type. With noise, what passes "
                "through `rough` or into a `factor` must also bear single precision."
            )
