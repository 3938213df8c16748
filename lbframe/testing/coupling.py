"""A coupling's stencil, its friction and its temperature."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import stdtrit

from lbframe.interfaces.coupling import Coupling
from lbframe.judging.plugins.particles import coupling_findings
from lbframe.measuring.statistics import MOST_BLOCKS, mean_and_error
from lbframe.messages.wording import measurement
from lbframe.simulation.simulation import Simulation
from lbframe.testing.failure import ConformanceError, conformance_check, fail_on_first
from lbframe.testing.measuring import FALSE_ALARMS
from lbframe.testing.specimen import resolve, specimen, suspended
from lbframe.theory.mobility import linear_exchange
from lbframe.theory.radius import friction_of
from lbframe.theory.suspension import SuspensionTheory

#: The frictions that are tried, over the mass.
_RATES = 0.1, 1, 1000
_WARMUP, _SAMPLES, _EVERY = 200, 512, 5


@conformance_check
def check_coupling(coupling: Any, lattice: Any, norm: Any, **spec: Any) -> None:
    """Its weights are centred, its drag is the friction, and particles get the temperature that it promises."""
    coupling, fluid = resolve(coupling, Coupling), specimen(lattice, norm, spec).system
    groups = [
        {"label": f"friction {rate} times the mass", "count": 30, "friction": rate * fluid.density} for rate in _RATES
    ]
    found = suspended(lattice, norm, {"velocity": None} | spec | {"coupling": coupling}, groups)
    system = found.system
    fail_on_first(coupling_findings(system))
    for group in system.particles:
        friction = friction_of(system, group)
        if abs((slip := linear_exchange(system, group.mass, friction).slip * friction) - 1) > 1e-6:
            raise ConformanceError(
                f"{coupling.name}: under a steady force, a particle of `{group.label}` slips through the fluid "
                f"{slip:.4g} times as fast as its friction allows. The mean of `impulse` must be −ζ (g + g') / 2, "
                "with g' the relative velocity after it."
            )
    if system.kT and system.is_homogeneous and not system.potentials:
        _check_temperatures(Simulation(found, threads=1))


def _check_temperatures(simulation: Simulation) -> None:
    """The theory is of first order, so this tells of what is not linear in `impulse`, or not as it was recorded."""
    system, squares = simulation.system, []
    simulation.step(_WARMUP)
    for _ in range(_SAMPLES):
        simulation.step(_EVERY)
        squares.append(((simulation.particles.velocities - system.velocity) ** 2).mean(axis=1))
    for group in system.particles:
        own = np.array(squares)[:, system.members[group.label]].mean(axis=1)
        found, error = mean_and_error(own * group.mass / system.kT)
        expected = SuspensionTheory(system).particle_temperature(group).mean()
        if not abs(found - expected) <= -stdtrit(MOST_BLOCKS // 2 - 1, FALSE_ALARMS / 2) * error:
            raise ConformanceError(
                f"in a run, `{group.label}` has the temperature {measurement(float(found), float(error))} kT, but the "
                f"theory of this coupling has {expected:.4f}. `impulse` must be linear at thermal velocities."
            )
