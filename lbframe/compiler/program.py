"""The arithmetic that a kernel does at each site, and what becomes of its outputs."""

from __future__ import annotations

from dataclasses import dataclass

from lbframe.arithmetic.expression import Node

#: A kernel takes whole blocks of this many sites through all its stages, so that their intermediate values stay in
#: the first-level cache. No vector is longer.
BLOCK = 32
#: A sum over sites is kept as up to this many partial ones.
PARTIAL_SUMS = 8
#: The numbers that a site has in an interleaved array.
INTERLEAVED = 4


@dataclass(frozen=True)
class InPlace:
    """The outputs replace the populations, and the caller's array is a row of `kernel_status`."""

    #: The population in whose place each output is stored.
    destinations: tuple[int, ...]
    #: Conditions: a site fails where `healthy` is false, and is counted where `clamped` is true.
    healthy: int
    clamped: int | None
    #: The stream of random numbers that its `word` nodes draw from.
    stream: int


@dataclass(frozen=True)
class Listed:
    """The outputs are stored in the caller's array, as `[block, output, BLOCK]`."""


@dataclass(frozen=True)
class Stored:
    """The outputs are stored in the caller's array as `[output, site]`, with NaN where there is no fluid."""

    #: Whether that array is float32.
    single: bool


@dataclass(frozen=True)
class Interleaved:
    """The outputs are stored in the caller's array as `[site, output]`, with 0 where there is no fluid.

    An `interleaved` node reads one of them back.
    """


@dataclass(frozen=True)
class Summed:
    """The outputs of fluid sites are added to the caller's array, `[output, PARTIAL_SUMS]`."""


@dataclass(frozen=True)
class Program:
    """The whole of what a kernel depends on. Equal programs share their machine code, so none is stale."""

    nodes: tuple[Node, ...]
    #: How many populations a site has.
    q: int
    #: The node of each output.
    outputs: tuple[int, ...]
    ending: InPlace | Interleaved | Listed | Stored | Summed
    #: Whether what is marked as rough is computed in float32.
    mixed_precision: bool

    @property
    def roots(self) -> list[int]:
        """The nodes that its ending reads."""
        if not isinstance(self.ending, InPlace):
            return list(self.outputs)
        return [*self.outputs, *(node for node in (self.ending.healthy, self.ending.clamped) if node is not None)]
