"""What a coupling and potentials must do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lbframe.compiler.formula import TracedFormula
from lbframe.errors import PluginError, TheoryError
from lbframe.interfaces.coupling import Coupling, lead_of, weight_table
from lbframe.interfaces.particle_group import ParticleGroup
from lbframe.interfaces.plugin import Plugin
from lbframe.interfaces.potential import BondPotential, ExternalPotential, PairPotential
from lbframe.interfaces.system import System
from lbframe.judging.plugins.finding import Finding, worst
from lbframe.physics.landscape import Landscape
from lbframe.physics.potentials import meets_walls
from lbframe.step.particles.formulas import central_formula, external_formula, impulse_formula, weighing_formula
from lbframe.theory.mobility import linear_exchange
from lbframe.theory.radius import friction_of

_FRACTIONS = np.linspace(0, 1, 41)


def require_formulas(system: System) -> None:
    """Tracing them raises their faults."""
    assert system.coupling
    if system.coupling.stencil not in (2, 3, 4):
        raise PluginError(f"{system.coupling.name}: `stencil` must be 2, 3 or 4, not {system.coupling.stencil!r}")
    formulas: list[tuple[Plugin, TracedFormula]] = [
        (system.coupling, formula(system, system.coupling)) for formula in (weighing_formula, impulse_formula)
    ]
    for potential in system.potentials:
        if isinstance(potential, ExternalPotential):
            formulas.append((potential, external_formula(potential, system)))
        elif isinstance(potential, BondPotential | PairPotential):
            formulas.append((potential, central_formula(potential, system, "energy")))
            if meets_walls(potential, system):
                formulas.append((potential, central_formula(potential, system, "wall_energy")))
            if not Landscape.of(system, [potential]).exists:
                raise PluginError(f"{potential.name}: `energy` and its slope must be finite at some distance")
    for plugin in (plugin for plugin, formula in formulas if formula.graph.tables):
        raise PluginError(f"{plugin.name}: a Table is for the fluid's sites, and has no slope; write a formula instead")


def coupling_findings(system: System) -> Iterator[Finding]:
    if system.coupling:
        yield from _weight_findings(system.coupling)
        for group in system.particles:
            yield from _impulse_findings(system, system.coupling, group)


def _weight_findings(coupling: Coupling) -> Iterator[Finding]:
    with np.errstate(all="ignore"):
        weights = weight_table(coupling, _FRACTIONS)
    misses = weights @ np.arange(coupling.stencil) - lead_of(coupling) - _FRACTIONS
    if at := worst(weights.sum(axis=1) - 1, 1e-12):
        yield Finding(
            f"{coupling.name}: `weights` must add up to 1, or momentum is lost; but at the fraction "
            f"{_FRACTIONS[at]:g} they add up to {weights[at].sum():.12g}",
            is_fatal=True,
        )
    elif at := worst(misses, 1e-9):
        yield Finding(
            f"{coupling.name}: at the fraction {_FRACTIONS[at]:g}, the centre of `weights` is {misses[at]:.3g} sites "
            "from the particle, which therefore feels the flow of another place."
        )


def _impulse_findings(system: System, coupling: Coupling, group: ParticleGroup) -> Iterator[Finding]:
    """The relative velocity must keep its Maxwell distribution, `<g²> = kT / m_r`."""
    source = f"{coupling.name}: at the mass and friction of `{group.label}`, `impulse`"
    try:
        exchange = linear_exchange(system, group.mass, friction_of(system, group))
    except TheoryError:
        yield Finding(f"{source} does not slow a particle that moves slowly through the fluid. Check its sign.")
        return
    lost = exchange.drag * exchange.inverse_reduced_mass
    if lost > 2 + 1e-9:
        yield Finding(f"{source} multiplies the relative velocity by {1 - lost:.3g}, so it is unstable.")
    elif system.kT and abs(exchange.noise**2 / exchange.drag / system.kT - (2 - lost)) > 1e-6 * (2 - lost) + 1e-12:
        temperature = exchange.noise**2 / (exchange.drag * max(2 - lost, 1e-12)) / system.kT
        yield Finding(f"{source} has noise that heats the relative velocity to {temperature:.4g} kT, not to kT.")
