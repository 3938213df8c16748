"""Tracing a system's collision into the arithmetic that the kernel computes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lbframe.arithmetic.expression import Expression, Graph
from lbframe.arithmetic.symbolic import Value, is_zero
from lbframe.compiler.program import Program
from lbframe.errors import LbframeError
from lbframe.interfaces.block import Block
from lbframe.interfaces.system import System
from lbframe.messages.blame import blame_plugin
from lbframe.physics.collide import Inputs, collide, relaxation_rates
from lbframe.physics.norm_range import clamps
from lbframe.physics.random import Stream, white_noise

_MOST_SHARED = 64


@dataclass(frozen=True)
class Traced:
    program: Program
    #: What gives the array behind each table's `lookup` nodes, in a given precision.
    tables: list[Callable[[type], np.ndarray]]


def parameters(system: System) -> list[float]:
    """The numbers behind the `parameter` nodes. Sweeping them needs no new kernel."""
    uniform_force = [0.0 if np.ndim(push) else float(push) for push in _first_layers_force(system)]
    return [system.particle_mass, *uniform_force, *relaxation_rates(system)]


def varying_force_axes(system: System) -> list[int]:
    """The force component behind each `field` node."""
    return [axis for axis, push in enumerate(_first_layers_force(system)) if np.ndim(push)]


def _first_layers_force(system: System) -> Sequence[Value]:
    return system.force_on(Block(system.shape, 0, 1))


def trace(system: System) -> Traced:
    """Record one site's collision. The points of a sweep share the record, where they can."""
    pushed = tuple((bool(np.ndim(push)), is_zero(push)) for push in _first_layers_force(system))
    plugins = system.gas, system.norm, system.collision, system.noise
    key = "trace", plugins, pushed, bool(system.kT), _noise_hides_rounding(system)
    if (traced := system._shared.get(key)) is None:
        try:
            traced = _trace(system)
        except LbframeError:
            raise
        except Exception as error:
            raise blame_plugin(error) from error
        if len(system._shared) < _MOST_SHARED:
            system._shared[key] = traced
    return traced


def _trace(system: System) -> Traced:
    graph, lattice, varying = Graph(), system.lattice, varying_force_axes(system)
    values = parameters(system)
    particle_mass, *others = (graph.input("parameter", n) for n in range(len(values)))
    force, rates = others[: lattice.dimension], others[lattice.dimension :]

    def push(axis: int) -> Value:
        if axis in varying:
            return graph.input("field", varying.index(axis))
        return force[axis] if values[1 + axis] else 0.0

    def uniform(word: int, shift: int, bits: int) -> Expression:
        odd = graph.add("odd_bits", graph.add("word", detail=word), detail=(shift, bits))
        return Expression(graph, odd, 0.5 ** (bits + 1))

    inputs = Inputs(
        populations=[graph.input("population", i) for i in range(lattice.q)],
        rates=rates,
        force=[push(axis) for axis in range(lattice.dimension)],
        noise=white_noise(system.noise, len(rates), uniform) if system.kT else None,
        particle_mass=particle_mass,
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
        destinations=tuple(lattice.opposites.tolist()),
        healthy=numbers[lattice.q],
        clamped=None if clamped is None else numbers[-1],
        mixed_precision=_noise_hides_rounding(system),
        stream=Stream.COLLISION,
    )
    return Traced(program, list(graph.tables.values()))


def _noise_hides_rounding(system: System) -> bool:
    """Whether the noise dwarfs float32's rounding of the departures, and their squares fit its range."""
    return system.density <= 1e14 * system.particle_mass and 1e-6 <= system.density <= 1e15 and system.kT < 1e15
