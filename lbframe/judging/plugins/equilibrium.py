"""An equilibrium's moments."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lbframe.interfaces.equilibrium import Gas
from lbframe.interfaces.system import System
from lbframe.judging.plugins.finding import Finding, gravest, shared, worst
from lbframe.judging.plugins.lattice import anisotropy, typical_velocity
from lbframe.messages.wording import vector

#: A speed, as a share of the typical one, at which terms beyond the second order are a thousandth of it.
_SLOW = 0.01
#: An error in the mass or the velocity up to this may be the rounding of a constant.
_ROUNDED = 1e-6


def equilibrium_findings(system: System) -> list[Finding]:
    gas, velocity = system.gas, np.array(system.velocity)
    general = shared(system, ("equilibrium", gas), lambda: equilibrium_faults(gas, for_a_run=True))
    return gravest([*general, *_conservation(gas, velocity, system.mean_populations / system.density, 1e-9)])


def equilibrium_faults(gas: Gas, for_a_run: bool = False) -> Iterator[Finding]:
    """A run may keep to where the equilibrium exists, and is told of a lattice's faults under the lattice."""
    lattice, c, typical = gas.lattice, gas.lattice.velocities.T, typical_velocity(gas.lattice)
    velocities = np.array([0 * typical, _SLOW * typical, typical, -2 * typical[::-1]])
    at_each = np.broadcast_to(gas.populations(1.0, velocities.T).T, (len(velocities), lattice.q))
    for u, shares in zip(velocities, at_each, strict=True):
        if for_a_run and not np.isfinite(shares).all():
            return
        for finding in _conservation(gas, u, shares, 1e-11 if for_a_run else 1e-12):
            yield Finding(finding.text, finding.is_fatal and u @ u < 2 * typical @ typical)

    if at := worst(at_each[0] - lattice.weights, 1e-12):
        fault = (
            f"the velocity {vector(lattice.velocities[at])} has the share {at_each[0][at]:.12g}, "
            f"but must have its weight, {lattice.weights[at]:.12g}. lbframe takes `distribution` at rest to be the "
            "weights, for the speed of sound, the viscosity and the temperature."
        )
        yield _finding(gas, velocities[0], fault)

    u = velocities[1]
    flux = c * at_each[1] @ c.T - lattice.cs2 * np.eye(lattice.dimension)
    if (at := worst(flux - np.outer(u, u), 1e-3 * (u @ u))) and not (for_a_run and anisotropy(lattice, 4)):
        a, b = (lattice.axes[axis] for axis in at)
        fault = (
            f"its momentum flux Σ f⁰ c{a} c{b} / ρ − cs² δ is {flux[at]:.4g}, but must be u{a} u{b} = "
            f"{np.outer(u, u)[at]:.4g}. Check the terms of second order in u. Without them, `distribution` suits "
            "only flows in which inertia plays no part."
        )
        yield _finding(gas, u, fault)


def _conservation(gas: Gas, u: np.ndarray, shares: np.ndarray, allowed: float) -> Iterator[Finding]:
    lattice, remedy = gas.lattice, "`distribution` must have the density and the velocity that it is given."
    if worst(shares.sum() - 1, allowed) is not None:
        fault = f"its sum is {shares.sum():.13g}, but must be 1. {remedy}"
        yield _finding(gas, u, fault, abs(shares.sum() - 1) > _ROUNDED)
    mean = shares @ lattice.velocities
    if at := worst(mean - u, allowed):
        fault = f"its mean of c{lattice.axes[at[0]]} is {mean[at]:.13g}, but must be {u[at]:.13g}. {remedy}"
        yield _finding(gas, u, fault, bool(abs(mean - u)[at] > _ROUNDED))


def _finding(gas: Gas, u: np.ndarray, fault: str, is_fatal: bool = False) -> Finding:
    return Finding(
        f"the equilibrium {gas.equilibrium.name} on {gas.lattice.name}, at u = {vector(u + 0.0)}: {fault}", is_fatal
    )
