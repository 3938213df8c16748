"""The arithmetic that a kernel does at each site."""

from __future__ import annotations

from dataclasses import dataclass

from lbframe.arithmetic.expression import Node

#: A kernel takes whole blocks of this many sites through all its stages, so that their intermediate values stay in
#: the first-level cache. No vector is longer.
BLOCK = 32


@dataclass(frozen=True)
class Program:
    """The whole of what a kernel depends on. Equal programs share their machine code, so none is stale."""

    nodes: tuple[Node, ...]
    #: The node of each output, and the input in whose place it is stored.
    outputs: tuple[int, ...]
    destinations: tuple[int, ...]
    #: Conditions: a site fails where `healthy` is false, and is counted where `clamped` is true.
    healthy: int
    clamped: int | None
    #: Whether what is marked as rough is computed in float32.
    mixed_precision: bool
    #: The stream of random numbers that its `word` nodes draw from.
    stream: int
