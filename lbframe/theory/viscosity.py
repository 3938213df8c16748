"""The viscosity that a fluid really has, which need not be the one that its relaxation times name."""

from __future__ import annotations

import dataclasses
from itertools import combinations

import numpy as np

from lbframe.errors import TheoryError
from lbframe.interfaces.system import System
from lbframe.physics.collide import Inputs, collide
from lbframe.physics.relaxation import relaxation_rates
from lbframe.theory.linearise import linearise

_SAME = 1e-3


def at_rest(system: System) -> System:
    return dataclasses.replace(system, velocity=(0.0,) * system.lattice.dimension)


def odd_times(system: System) -> list[float]:
    """The relaxation times of the odd ghost moments, which set how far bounce-back slips."""
    odd = [system.relaxation_times[m.name] for m in system.lattice.moments if m.kind == "ghost" and m.degree % 2]
    return odd or [1.0]


def wave_viscosities(system: System) -> list[float]:
    """Those of long shear waves along the axes and the diagonals, at rest. Empty if there is no linear theory.

    With `v = (c·n)(c·e)` for a wave along `n` that moves the fluid along `e`, and `C` the collision's Jacobian,

        ν = v · [(1 − C)⁻¹ − 1/2] (w v) / cs²
    """
    lattice, c = system.lattice, system.lattice.velocities.T
    try:
        relaxing = np.eye(lattice.q) - linearise(at_rest(system)).jacobian
    except TheoryError:
        return []
    stresses = [v for a, b in combinations(c, 2) for v in (a * b, (a * a - b * b) / 2)]
    viscosities = []
    for stress in stresses or [(c[0] ** 2 - lattice.cs2) / np.sqrt(2)]:  # a line's one stress stands in for shear
        driven = lattice.weights * stress
        response = np.linalg.lstsq(relaxing, driven, rcond=1e-12)[0]
        viscosities.append(float(stress @ (response - driven / 2)) / lattice.cs2)
    return viscosities


def differing_viscosities(system: System) -> tuple[float, float] | None:
    """The least and the greatest of `wave_viscosities`, unless both are `system.viscosity`."""
    found = wave_viscosities(system)
    if np.allclose(found, system.viscosity, rtol=_SAME, atol=0):
        return None
    return min(found), max(found)


def has_local_rate(system: System) -> bool:
    """Whether the shear stress relaxes at another rate than the nominal one, at some density, speed or stress."""
    lattice, random, sites = system.lattice, np.random.default_rng(0), 16
    density = system.density * random.uniform(0.7, 1.4, sites)
    velocity = np.sqrt(lattice.cs2) * random.uniform(-0.1, 0.1, (lattice.dimension, sites))
    stress = lattice.basis()[lattice.moment_names.index(system.viscous_moment)]
    departure = density * np.geomspace(1e-4, 0.1, sites)
    before = system.gas.populations(density, velocity) + np.outer(lattice.weights * stress, departure)
    rest = [0.0] * lattice.dimension
    with np.errstate(all="ignore"):
        after = collide(system, Inputs(list(before), relaxation_rates(system), rest, None, 0.0), rest).populations
    rates = stress @ (before - after) / departure
    return not np.allclose(rates[np.isfinite(rates)] * system.relaxation_times[system.viscous_moment], 1, atol=_SAME)
