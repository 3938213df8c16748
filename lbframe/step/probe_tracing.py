"""Tracing what an observable takes from one site into the arithmetic of a kernel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from lbframe.arithmetic.expression import Graph, Node, as_number, is_rough, precise, unmarked
from lbframe.arithmetic.symbolic import Value
from lbframe.arithmetic.vector import site_vector
from lbframe.compiler.program import Listed, Program, Stored, Summed
from lbframe.interfaces.site_observable import SiteObservable, kept_axes_of, quantities_at
from lbframe.interfaces.site_sample import SiteSample
from lbframe.interfaces.system import System
from lbframe.step.tracing import first_layers_force, trace

#: An array over the sites, with a population's direction or an axis.
Field = tuple[Literal["mean", "force", "position"], int]


@dataclass(frozen=True)
class TracedProbe:
    program: Program
    #: What is behind the `parameter` nodes, the first being the fluctuations' scale, and behind the `field` nodes.
    parameters: tuple[float, ...]
    fields: tuple[Field, ...]
    tables: list[Callable[[type], np.ndarray]]
    kept: tuple[int, ...]
    #: For each quantity, the number of the output that holds each of its entries. Equal entries share one.
    columns: dict[str, np.ndarray]


def trace_probe(system: System, observable: SiteObservable) -> TracedProbe:
    graph, kept, is_mixed = Graph(), kept_axes_of(observable, system), trace(system).program.mixed_precision
    quantities = quantities_at(observable, _site(graph, system))
    ending: Listed | Stored | Summed = Listed() if kept else Summed()
    if len(kept) == system.lattice.dimension:
        ending = Stored(single=is_mixed and all(is_rough(x) for quantity in quantities.values() for x in quantity.flat))
    outputs: dict[int, int] = {}
    columns = {}
    for name, quantity in quantities.items():
        # Rounding as it is stored takes one conversion, where float32 arithmetic would take one for each input.
        values = map(unmarked if ending == Stored(single=True) else as_number, quantity.flat)
        columns[name] = np.reshape([outputs.setdefault(graph.node_of(x), len(outputs)) for x in values], quantity.shape)
    nodes, roots = graph.extract(list(outputs))

    # Every number becomes a parameter, so that the points of a sweep share a kernel.
    parameters, general = [1.0], []
    fields: list[Field] = []
    for node in nodes:
        if node.operation == "constant":
            general.append(Node("parameter", detail=len(parameters)))
            parameters.append(float.fromhex(node.detail))
        elif node.operation == "field":
            general.append(Node("field", detail=len(fields)))
            fields.append(node.detail)
        else:
            general.append(node)
    program = Program(tuple(general), system.lattice.q, roots, ending, is_mixed)
    return TracedProbe(program, tuple(parameters), tuple(fields), list(graph.tables.values()), kept, columns)


class Needs(NamedTuple):
    """What a probe keeps."""

    bytes_a_cell: int
    kept: tuple[int, ...]
    reads_mean: bool
    positions: int


def needs_of(system: System, observable: SiteObservable) -> Needs:
    """It traces the observable, and so raises its faults; but only once for the points of a sweep that are alike."""
    known = system._shared.setdefault("probes", {})
    key = observable, system.gas, system.norm, system.collision.name, system.is_homogeneous
    if key not in known:
        traced = trace_probe(system, observable)
        size = 4 if traced.program.ending == Stored(single=True) else 8
        kinds = [kind for kind, _ in traced.fields]
        known[key] = Needs(size * len(traced.program.outputs), traced.kept, "mean" in kinds, kinds.count("position"))
    return known[key]


def _site(graph: Graph, system: System) -> SiteSample:
    populations = site_vector(graph.input("population", i) for i in range(system.lattice.q))
    mean: Value = system.mean_populations
    deviations = populations - mean
    if not system.is_homogeneous:
        running = site_vector(graph.input("field", ("mean", i)) for i in range(system.lattice.q))
        mean, deviations = mean + running, graph.input("parameter", 0) * (deviations - running)
    pushes = enumerate(first_layers_force(system))
    return SiteSample(
        system,
        position=site_vector(graph.input("field", ("position", axis)) for axis in range(system.lattice.dimension)),
        force=site_vector(graph.input("field", ("force", axis)) if np.ndim(push) else push for axis, push in pushes),
        populations=populations,
        mean_populations=site_vector(mean),
        fluctuations=site_vector(map(precise, deviations)),
        _alike=trace(system).alike,
    )
