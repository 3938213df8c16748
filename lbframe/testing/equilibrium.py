"""An equilibrium's moments."""

from __future__ import annotations

from typing import Any

import numpy as np

from lbframe.interfaces.equilibrium import Equilibrium, Gas
from lbframe.interfaces.lattice import Lattice
from lbframe.testing.failure import ConformanceError, conformance_check, worst
from lbframe.testing.specimen import resolve, typical_velocity
from lbframe.wording import vector

#: A speed, as a share of the typical one, at which terms beyond the second order are a thousandth of it.
_SLOW = 0.01


@conformance_check
def check_equilibrium(lattice: Any, equilibrium: Any = None) -> None:
    """It is the weights at rest, has the density and the velocity exactly, and the pressure to order `u²`."""
    lattice, equilibrium = resolve(lattice, Lattice), resolve(equilibrium, Equilibrium)
    gas, c, typical = Gas(lattice, equilibrium), lattice.velocities.T, typical_velocity(lattice)

    def fail(velocity: np.ndarray, fault: str) -> ConformanceError:
        return ConformanceError(
            f"the equilibrium {equilibrium.name} on {lattice.name}, at u = {vector(velocity)}: {fault}"
        )

    for u in (0 * typical, _SLOW * typical, typical, -2 * typical[::-1]):
        shares = gas.populations(1.0, u)
        if worst(shares.sum() - 1, 1e-12) is not None:
            raise fail(u, f"its sum is {shares.sum():.13g}, but must be 1")
        if at := worst(c @ shares - u, 1e-12):
            raise fail(u, f"its mean of c{lattice.axes[at[0]]} is {(c @ shares)[at]:.13g}, but must be {u[at]:.13g}")

    if at := worst((shares := gas.populations(1.0, 0 * typical)) - lattice.weights, 1e-12):
        raise fail(
            0 * typical,
            f"the velocity {vector(lattice.velocities[at])} has the share {shares[at]:.12g}, "
            f"but must have its weight, {lattice.weights[at]:.12g}",
        )

    u = _SLOW * typical
    flux = c * gas.populations(1.0, u) @ c.T - lattice.cs2 * np.eye(lattice.dimension)
    if at := worst(flux - np.outer(u, u), 1e-3 * (u @ u)):
        a, b = (lattice.axes[axis] for axis in at)
        raise fail(
            u,
            f"its momentum flux Σ f⁰ c{a} c{b} / ρ − cs² δ is {flux[at]:.4g}, "
            f"but must be u{a} u{b} = {np.outer(u, u)[at]:.4g}. Check the terms of second order in u.",
        )
