"""Tracing a system's collision into the arithmetic that the kernel computes."""

from __future__ import annotations

import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lbframe.arithmetic.expression import Expression, Graph, Node
from lbframe.arithmetic.symbolic import NotVectorisableError, Value, rough
from lbframe.errors import LbframeError, PluginError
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
    tables: list[np.ndarray]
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

    healthy, clamped = (outcome.density > 0) & (outcome.density < np.inf), None
    if isinstance(outcome.in_range, Expression):
        in_range = outcome.in_range
        if clamps(system.norm):
            clamped = ~in_range
        else:
            healthy = healthy & (rough(np.where(in_range, 1.0, 0.0)) > 0)
    roots = [*outcome.populations, healthy, *([] if clamped is None else [clamped])]
    nodes, numbers = graph.extract([graph.node_of(root) for root in roots])
    program = Program(
        nodes,
        outputs=numbers[: lattice.q],
        opposites=tuple(lattice.opposites.tolist()),
        healthy=numbers[lattice.q],
        clamped=None if clamped is None else numbers[-1],
        mixed_precision=bool(system.kT),
    )
    return Traced(program, parameters, list(graph.tables.values()), force_fields)


def blame_plugin(error: Exception) -> PluginError:
    """`error`, told in terms of the innermost line that belongs neither to lbframe nor to NumPy."""
    libraries = Path(__file__).parents[1], Path(np.__file__).parent
    frames: Sequence[traceback.FrameSummary] = traceback.extract_tb(error.__traceback__)
    foreign = [frame for frame in frames if not any(Path(frame.filename).is_relative_to(p) for p in libraries)]
    frame = (foreign or frames)[-1]
    cause = error.__cause__ if isinstance(error.__cause__, NotVectorisableError) else error
    reason = str(cause) if isinstance(cause, NotVectorisableError) else f"{type(cause).__name__}: {cause}"
    source = f"\n    {frame.line}" if frame.line else ""
    return PluginError(f"{frame.filename}, line {frame.lineno}, in {frame.name}: {reason}{source}")
