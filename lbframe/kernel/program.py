"""Tracing a system's collision into the arithmetic that the kernel computes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lbframe.arithmetic.expression import Expression, Graph, Node
from lbframe.arithmetic.symbolic import Value
from lbframe.blame import blame_plugin
from lbframe.errors import LbframeError
from lbframe.interfaces.block import Block
from lbframe.interfaces.system import System
from lbframe.physics.collide import Inputs, collide, relaxation_rates
from lbframe.physics.norm_range import clamps
from lbframe.physics.random import white_noise


@dataclass(frozen=True)
class Program:
    """The whole of what a kernel depends on. Equal programs share their machine code, so none is stale."""

    nodes: tuple[Node, ...]
    #: The node of each population after the collision, and the direction in whose place it is stored.
    outputs: tuple[int, ...]
    opposites: tuple[int, ...]
    #: Conditions: a site fails where `healthy` is false, and is counted where `clamped` is true.
    healthy: int
    clamped: int | None
    #: Whether what is marked as rough is computed in float32.
    mixed_precision: bool


@dataclass(frozen=True)
class Traced:
    program: Program
    #: The numbers behind the program's `parameter` nodes, and the arrays behind its `lookup` nodes.
    parameters: list[float]
    tables: list[Callable[[type], np.ndarray]]
    #: The force component behind each `field` node.
    force_fields: list[int]


def trace(system: System) -> Traced:
    """Record one site's collision. What a sweep varies most enters as a parameter, not as a constant."""
    try:
        return _trace(system)
    except LbframeError:
        raise
    except Exception as error:
        raise blame_plugin(error) from error


def _trace(system: System) -> Traced:
    graph, lattice = Graph(), system.lattice
    parameters: list[float] = []
    force_fields: list[int] = []

    def parameter(value: float) -> Expression:
        parameters.append(float(value))
        return graph.input("parameter", len(parameters) - 1)

    def force(axis: int, component: Value) -> Value:
        if np.ndim(component) == 0:
            return parameter(component) if component else 0.0
        force_fields.append(axis)
        return graph.input("field", len(force_fields) - 1)

    def uniform(word: int, shift: int, bits: int) -> Expression:
        odd = graph.add("odd_bits", graph.add("word", detail=word), detail=(shift, bits))
        return Expression(graph, odd, 0.5 ** (bits + 1))

    rates = [parameter(rate) for rate in relaxation_rates(system)]
    inputs = Inputs(
        populations=[graph.input("population", i) for i in range(lattice.q)],
        rates=rates,
        force=[force(*entry) for entry in enumerate(system.force_on(Block(system.shape, 0, 1)))],
        noise=white_noise(system.noise, len(rates), uniform) if system.kT else None,
        particle_mass=parameter(system.particle_mass),
    )
    outcome = collide(system, inputs)

    # The inverse is there already, and tells an infinite density in one instruction.
    healthy, clamped = (outcome.density > 0) & (1 / outcome.density > 0), None
    if isinstance(outcome.in_range, Expression) and clamps(system.norm):
        clamped = ~outcome.in_range
    elif isinstance(outcome.in_range, Expression):
        healthy = healthy & outcome.in_range
    roots = [*outcome.populations, healthy, *([] if clamped is None else [clamped])]
    nodes, numbers = graph.extract([graph.node_of(root) for root in roots])
    program = Program(
        nodes,
        outputs=numbers[: lattice.q],
        opposites=tuple(lattice.opposites.tolist()),
        healthy=numbers[lattice.q],
        clamped=None if clamped is None else numbers[-1],
        mixed_precision=_noise_hides_rounding(system),
    )
    return Traced(program, parameters, list(graph.tables.values()), force_fields)


def _noise_hides_rounding(system: System) -> bool:
    """Whether the noise dwarfs float32's rounding of the departures, and their squares fit its range."""
    return system.density <= 1e14 * system.particle_mass and 1e-6 <= system.density <= 1e15 and system.kT < 1e15
