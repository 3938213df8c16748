"""The coupling's and the potentials' arithmetic, traced for the phases to call, and the rows that it works on."""

from __future__ import annotations

import numpy as np

from lbframe.arithmetic.expression import Graph
from lbframe.arithmetic.vector import site_vector
from lbframe.compiler.formula import TracedFormula
from lbframe.interfaces.coupling import Coupling, Encounter, impulse_of, weights_of
from lbframe.interfaces.potential import ExternalPotential, Particle
from lbframe.interfaces.system import System
from lbframe.physics.potentials import CentralPotential, Method, energy_and_repulsion, external_force
from lbframe.physics.random import Stream, traced_uniforms, white_noise

#: `weighing_formula` is given the particle's number, and then its fraction along each axis. It finds the noise along
#: each, and then the weights along x, y and z.
FRACTIONS, WEIGHTS = 1, 3
#: `impulse_formula` is given the relative velocity, and then these.
NOISE, INVERSE_REDUCED_MASS, OWN_INVERSE_MASS, OWN_FRICTION = 3, 6, 7, 8
#: `external_formula` is given the position, and then these.
START, TIME, HELD_INVERSE_MASS = 3, 6, 7
#: `central_formula` reads only the square of the distance, and finds the force over the distance.
SQUARE, SEPARATION, PARTICLE, PARTNER = 0, 1, 4, 5


def weighing_formula(system: System, coupling: Coupling) -> TracedFormula:
    graph, dimension = Graph(), system.lattice.dimension
    noise = white_noise(system.noise, dimension, traced_uniforms(graph)) if system.kT else [0.0] * dimension
    weights = [w for axis in range(dimension) for w in weights_of(coupling, graph.input("field", FRACTIONS + axis))]
    outputs = [*noise, *[0.0] * (3 - dimension), *weights, *[1.0] * (3 - dimension)]
    return TracedFormula(graph, outputs, FRACTIONS + 3, stream=Stream.COUPLING)


def impulse_formula(system: System, coupling: Coupling) -> TracedFormula:
    graph, dimension = Graph(), system.lattice.dimension
    given = [graph.input("field", row) for row in range(OWN_FRICTION + 1)]
    encounter = Encounter(
        relative_velocity=site_vector(given[:dimension]),
        noise=site_vector(given[NOISE:][:dimension]),
        mass=1 / given[OWN_INVERSE_MASS],
        friction=given[OWN_FRICTION],
        inverse_reduced_mass=given[INVERSE_REDUCED_MASS],
        kT=system.kT,
    )
    return TracedFormula(graph, [*impulse_of(coupling, encounter), *[0.0] * (3 - dimension)], len(given))


def external_formula(potential: ExternalPotential, system: System) -> TracedFormula:
    graph, dimension = Graph(), system.lattice.dimension
    given = [graph.input("field", row) for row in range(HELD_INVERSE_MASS + 1)]
    particle = Particle(given[:dimension], given[START:][:dimension], 1 / given[HELD_INVERSE_MASS], given[TIME])
    return TracedFormula(graph, [*external_force(potential, system, particle), *[0.0] * (3 - dimension)], len(given))


def central_formula(potential: CentralPotential, system: System, method: Method) -> TracedFormula:
    graph = Graph()
    distance = np.sqrt(graph.input("field", SQUARE))
    energy, repulsion = energy_and_repulsion(potential, system, distance, method)
    coinciding = np.where(abs(energy) < np.inf, 0.0, np.nan)  # there is no direction to push in
    return TracedFormula(graph, [np.where(distance > 0, repulsion / distance, coinciding)], PARTNER + 1)
