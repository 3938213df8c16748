"""Formulas: traced arithmetic as a C function from rows of numbers to rows of numbers, for compiled Python to call.

This is how a plugin's code gets into a phase, whose own machine code is cached on disk.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lbframe.arithmetic.expression import Graph, Node, as_number
from lbframe.arithmetic.philox import WORDS_A_CALL, random_words
from lbframe.arithmetic.symbolic import Value
from lbframe.compiler.instructions import Translator
from lbframe.compiler.intrinsics import call_address
from lbframe.compiler.machine_code import c_function, compiling, vector_bits
from lbframe.compiler.vectors import F64, I8, I32, I64, Integers, Register, Vectors, loop

#: The entries of a row.
ROW = 64


@dataclass(frozen=True)
class _Formula:
    """A `field` node reads a given row. `word` nodes draw from `stream`, with the first row for a site's number."""

    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]
    stream: int


class Rows(NamedTuple):
    """A formula as a phase holds it. `given` and `found` are `[thread, row, entry]`."""

    address: int
    parameters: np.ndarray
    given: np.ndarray
    found: np.ndarray


def evaluate(rows: Rows, thread: int, count: int, seed: int, step: int) -> None:
    """For compiled code. It works out at least the first `count` entries."""
    given, found = rows.given[thread].ctypes.data, rows.found[thread].ctypes.data
    call_address(rows.address, given, found, rows.parameters.ctypes.data, count, seed, step, 0, 0)


@dataclass(frozen=True)
class TracedFormula:
    graph: Graph
    outputs: Sequence[Value]
    #: How many rows it is given.
    given: int
    stream: int = 0


class CompiledFormula:
    """Its `rows` are good for as long as this object lives."""

    def __init__(self, traced: TracedFormula, threads: int) -> None:
        graph = traced.graph
        nodes, roots = graph.extract([graph.node_of(as_number(output)) for output in traced.outputs])
        parameters: list[float] = []
        with compiling():
            self._function = _function(_Formula(with_parameters(nodes, parameters), roots, traced.stream))
        # A spare row keeps each thread on cache lines of its own.
        arrays = (np.zeros((threads, rows + 1, ROW)) for rows in (traced.given, len(roots)))
        self.rows = Rows(self._function.address, np.array(parameters), *arrays)


def with_parameters(nodes: Sequence[Node], parameters: list[float]) -> tuple[Node, ...]:
    """Each constant is added to `parameters`, so that the points of a sweep share their machine code."""
    general = []
    for node in nodes:
        if node.operation == "constant":
            parameters.append(float.fromhex(node.detail))
        general.append(Node("parameter", detail=len(parameters) - 1) if node.operation == "constant" else node)
    return tuple(general)


@functools.lru_cache(maxsize=64)
def _function(formula: _Formula) -> Any:
    return c_function(lambda builder, words: _write(builder, formula, *words[:6]))


def _write(builder: Any, formula: _Formula, *arguments: Register) -> None:
    given, found, parameters = (builder.inttoptr(address, I8.as_pointer()) for address in arguments[:3])
    count, seed, step = arguments[3:]
    vectors, nodes = Vectors(builder, vector_bits() // 64), formula.nodes

    with loop(builder, I64(0), count, vectors.lanes) as entry:

        def place(row: int) -> Register:
            return builder.add(entry, I64(row * ROW))

        def fetch(index: int) -> Register:
            if nodes[index].operation == "field":
                return vectors.load(given, F64, place(nodes[index].detail))
            number = Vectors(builder, 1).load(parameters, F64, I64(nodes[index].detail))
            return vectors.splat(builder.extract_element(number, I32(0)))

        @functools.cache
        def words(call: int) -> list[Integers]:
            sites = Integers(vectors, builder.fptosi(vectors.load(given, F64, place(0)), vectors.of(I64)))
            key, time = (Integers(vectors, vectors.splat(number)) for number in (seed, step))
            return random_words(key, formula.stream, time, sites, call)

        values = Translator(vectors, F64, nodes, fetch)
        for index, node in enumerate(nodes):
            if node.operation == "word":
                call, word = divmod(node.detail, WORDS_A_CALL)
                values[index] = builder.trunc(words(call)[word].register, vectors.of(I32))
            elif node.operands:
                values.emit(index)
        for row, value in enumerate([values[output] for output in formula.outputs]):
            vectors.store(value, found, place(row))
