"""The order in which particles take turns with the fluid: slabs along x, the even ones first, and then by number.

A particle belongs to the slab of the first layer that it touches. Two slabs of one parity share no site, so threads
and ranks can take them in any order. The slabs depend on the box and the stencil alone.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from lbframe.interfaces.block import Block


class Slabs:
    def __init__(self, length: int, stencil: int) -> None:
        self._length, self._stencil = length, stencil
        self.count = max(length // (2 * (stencil - 1)) * 2, 1)
        self._edges = length * np.arange(self.count + 1) // self.count
        #: The slab of each layer.
        self.of_layer = np.repeat(np.arange(self.count), np.diff(self._edges))

    def touched(self, slabs: Iterable[int]) -> set[int]:
        """The layers that their particles can reach."""
        ranges = (range(self._edges[slab], self._edges[slab + 1] + self._stencil - 1) for slab in slabs)
        return {layer % self._length for layers in ranges for layer in layers}

    def needed(self, block: Block) -> tuple[list[int], list[int]]:
        """The even and the odd slabs that decide what a block's sites get. Near its edges, so do other ranks'."""
        own = set(range(block.start, block.stop))
        odd = [slab for slab in range(1, self.count, 2) if self.touched([slab]) & own]
        layers = own | self.touched(odd)
        return [slab for slab in range(0, self.count, 2) if self.touched([slab]) & layers], odd

    def owned(self, block: Block) -> slice:
        """Those that begin in the block. Each slab has one owner, which tells the other ranks its outcome."""
        return slice(*np.searchsorted(self._edges, [block.start, block.stop]).tolist())
