"""The noise that a collision adds, against its dissipation."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from lbframe.arithmetic.dual import Dual, slope_of, value_of
from lbframe.arithmetic.sites import returned_values
from lbframe.arithmetic.vector import site_vector
from lbframe.interfaces.collision import Mode, Site
from lbframe.interfaces.system import System
from lbframe.judging.plugins.finding import Finding, shared, worst
from lbframe.messages.blame import call
from lbframe.physics.relaxation import relaxation_rates


def collision_findings(system: System) -> list[Finding]:
    """Never fatal: a collision may heat, cool or stir the fluid on purpose."""
    key = "collision", system.collision, system.lattice, system.density, system.kT
    return shared(system, key, lambda: _at_rest(system))


def _at_rest(system: System) -> Iterator[Finding]:
    """`relax` alone, differentiated at equilibrium, so that no fault of another plugin is laid on it."""
    lattice, collision = system.lattice, system.collision
    conserved, rates = lattice.space.conserved, relaxation_rates(system)
    lengths: np.ndarray = np.array(lattice.space.factor(list(lattice.weights)).length)
    spreads = lengths * math.sqrt(system.particle_mass * system.density or 1)
    # One slope for each departure and one for each noise, in thermal units.
    of_departures, of_noises = np.split(np.diag(np.tile(spreads, 2)), 2)
    departures = [Dual(0.0, slope) for slope in of_departures]
    thermal = [Dual(0.0, slope) if system.kT else 0.0 for slope in of_noises]
    modes = [Mode(*mode) for mode in zip(lattice.moments[conserved:], rates, departures, thermal, strict=True)]
    at_rest = site_vector([Dual(np.float64(0), 0.0)] * lattice.dimension)
    site = Site(Dual(np.float64(system.density), 0.0), at_rest, modes)
    changes = returned_values(call(collision, "relax", site), f"{collision.name}: `relax`", len(modes), "modes")

    values = np.array([value_of(change) for change in changes], dtype=float)
    if at := worst(values, 1e-9 * system.density):
        yield Finding(
            f"the collision {collision.name} on {lattice.name}: at rest and in equilibrium, `relax` changes "
            f"`{modes[at[0]].moment.name}` by {values[at]:.6g}, not 0. It must return each mode's change."
        )
        return
    slopes = np.array([np.broadcast_to(slope_of(change), 2 * len(modes)) for change in changes])
    if not system.kT or not np.isfinite(slopes).all():  # one that is not smooth has no balance to judge
        return
    relaxing, kicks = np.hsplit(slopes / spreads[:, np.newaxis], 2)
    jacobian, noise = np.eye(lattice.q), np.zeros((lattice.q, lattice.q))
    jacobian[conserved:, conserved:] += relaxing
    noise[conserved:, conserved:] = kicks @ kicks.T
    if fault := imbalance(system, jacobian, noise):
        yield Finding(f"{fault} As `relax` is, the fluid does not have the temperature `kT`.")


def imbalance(system: System, jacobian: np.ndarray, noise: np.ndarray) -> str | None:
    """What breaks the fluctuation-dissipation relation `C Cᵀ + Q = 1`, in the Hermite basis and in thermal units.

    A ghost mode may go without noise altogether, as in the first fluctuating schemes.
    """
    lattice = system.lattice
    needed = np.eye(lattice.q) - jacobian @ jacobian.T
    judged = [moment.kind != "ghost" or noise[a, a] > 1e-12 for a, moment in enumerate(lattice.moments)]
    if not (at := worst(np.outer(judged, judged) * (noise - needed), 1e-9)):
        return None
    a, b = (lattice.moment_names[n] for n in at)
    what = f"the noise on `{a}` has the variance" if a == b else f"the noises on `{a}` and `{b}` have the covariance"
    return (
        f"the collision {system.collision.name} on {lattice.name}: at rest, {what} {noise[at]:.6g}, but the "
        f"relaxation calls for {needed[at]:.6g}. A mode that changes by −rate · departure needs "
        "sqrt(rate · (2 − rate)) times its own `thermal`."
    )
