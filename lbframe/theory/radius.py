"""A particle's hydrodynamic radius from its friction, and the other way round.

Hasimoto's mobility of a sphere in a periodic cube, or of a disc in a square, defines the radius:

    μ = (1/a − 2.837297/L) / 6πη,      μ = (ln(L/a) − 1.310533) / 4πη
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from lbframe.errors import SpecError, TheoryError
from lbframe.interfaces.particle_group import ParticleGroup
from lbframe.interfaces.system import System
from lbframe.theory.mobility import fluid_mobility, linear_exchange
from lbframe.theory.viscosity import at_rest, wave_viscosities

_CUBE, _SQUARE = 2.837297, 1.310533
#: The side of the box in which the lattice's own mobility is found, by dimension. The next order is then about 0.1%.
_SIDES = {1: 63, 2: 63, 3: 21}
_ITERATIONS = 50


@dataclass(frozen=True)
class ParticleProperties:
    """What theory says of one particle of a group, far from all others and from walls. What it cannot say is NaN."""

    #: The bare friction `ζ`, as given or as the radius needs.
    friction: float
    #: The hydrodynamic radius, as the mean over a cell. In 2D, that of the disc with the same mobility.
    radius: float
    #: The velocity over a steady force: in 3D in an unbounded fluid, and in 2D in a periodic square of the box's area.
    mobility: float
    #: `kT` times the mobility.
    diffusion: float
    #: The kinematic viscosity over the diffusion coefficient.
    schmidt_number: float
    #: The share of the fluid's volume that spheres or discs of this radius would fill, for the whole group.
    volume_fraction: float


def particle_properties(system: System) -> dict[str, ParticleProperties]:
    """Those of each group, by its label."""
    return {group.label: _properties(system, group) for group in system.particles}


def _properties(system: System, group: ParticleGroup) -> ParticleProperties:
    friction, dimension = friction_of(system, group), system.lattice.dimension
    try:
        viscosity, of_fluid = _reference(system)
        in_reference = of_fluid + linear_exchange(system, group.mass, friction).slip
    except TheoryError:
        viscosity = in_reference = math.nan
    side, eta = _SIDES[dimension], system.density * viscosity
    radius = mobility = volume = math.nan
    if dimension == 3:
        mobility = in_reference + _CUBE / (6 * math.pi * eta * side)
        radius = 1 / (6 * math.pi * eta * mobility)
        volume = 4 * math.pi / 3 * radius**3
    elif dimension == 2:
        mobility = in_reference + math.log(math.sqrt(system.sites) / side) / (4 * math.pi * eta)
        radius = side * math.exp(min(-_SQUARE - 4 * math.pi * eta * in_reference, 0))
        volume = math.pi * radius**2
    diffusion = system.kT * mobility
    schmidt_number = viscosity / diffusion if diffusion else math.inf
    fraction = group.size * volume / system.fluid_sites
    return ParticleProperties(friction, radius, mobility, diffusion, schmidt_number, fraction)


def friction_of(system: System, group: ParticleGroup) -> float:
    """Raises `SpecError` if no friction gives the group's radius."""
    if group.radius is None:
        assert group.friction
        return group.friction
    assert system.coupling
    place = f"particles.{system.particles.index(group)}.radius = {group.radius:g}"
    if system.lattice.dimension != 3:
        raise SpecError(f"{place}: only in 3D does a radius fix the mobility (Stokes's paradox); give `friction`")
    try:
        viscosity, of_fluid = _reference(system)
        stokes = 6 * math.pi * system.density * viscosity
        largest = 1 / (stokes * of_fluid + _CUBE / _SIDES[3])
        if group.radius >= largest:
            wider = ", or a wider `coupling.stencil`" if system.coupling.stencil < 4 else ""
            raise SpecError(
                f"{place}: with a stencil of {system.coupling.stencil} and these relaxation times, the largest radius "
                f"is {math.floor(1000 * largest) / 1000}, which takes an infinite friction. Use a smaller one{wider}"
            )
        return _friction_for(system, group.mass, slip=(1 / group.radius - 1 / largest) / stokes)
    except TheoryError as error:
        raise SpecError(f"{place}: its friction cannot be worked out, as {error}; give `friction`") from None


def _friction_for(system: System, mass: float, slip: float) -> float:
    inverse = slip
    for _ in range(_ITERATIONS):
        exchange = linear_exchange(system, mass, 1 / inverse)
        if abs(exchange.slip - slip) <= 1e-12 / exchange.drag:
            return 1 / inverse
        inverse = max(inverse + slip - exchange.slip, inverse / 4)
    raise TheoryError("none gives this coupling so much drag")


def _reference(system: System) -> tuple[float, float]:
    """The kinematic viscosity, and the mean of the lattice's own mobility in the reference box, both at rest."""
    key = "mobility", system.gas, system.norm, system.collision, system.coupling
    if key not in system._shared:
        dimension = system.lattice.dimension
        box = dataclasses.replace(at_rest(system), shape=(_SIDES[dimension],) * dimension)
        mobility = np.trace(fluid_mobility(box)) / dimension * system.density
        system._shared[key] = float(np.mean(wave_viscosities(system))), float(mobility)
    viscosity, mobility = system._shared[key]
    return viscosity, mobility / system.density
