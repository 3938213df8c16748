"""How long particles take to settle."""

from __future__ import annotations

import numpy as np

from lbframe.domain.particles.placement import starting_positions
from lbframe.interfaces.system import System
from lbframe.physics.landscape import external_stiffness
from lbframe.theory.radius import particle_properties


def particles_time(system: System) -> float:
    """The decay time of their velocities; and, where traps meet a flow, of their stretch and of the fluid's drift.

    The times in which chains and crowds rearrange are left to the error bars.
    """
    times, drag = [0.0], 0.0
    for group, properties in zip(system.particles, particle_properties(system).values(), strict=True):
        mobility = float(np.fmax(properties.mobility, 1 / properties.friction))
        times.append(group.mass * mobility)
        if system.potentials and (system.is_driven or system.is_forced):
            stiffness = external_stiffness(system, group, starting_positions(system)[:, : system.lattice.dimension])
            if stiffness > 1e-12 * group.mass:
                times.append(1 / (mobility * stiffness))
                drag += group.size / mobility
    return max(*times, system.density * system.sites / drag if drag and not system.walls else 0.0)
