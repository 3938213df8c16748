"""The sites that a kernel sweeps: which of them are fluid, and the blocks that cover those."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lbframe.compiler.inputs import AHEAD
from lbframe.compiler.program import BLOCK
from lbframe.domain.layout import Layout
from lbframe.domain.storage import LINE, empty_aligned
from lbframe.interfaces.block import Block
from lbframe.interfaces.system import System


class Sweep:
    def __init__(self, system: System, layout: Layout) -> None:
        self.layout = layout
        #: 1 at each fluid site of the flat run.
        self.fluid = self.field(system.fluid, np.uint8)
        starts = _cover(self.fluid.view(np.dtype(f"u{LINE}")) != 0)
        #: How many blocks there are, and the first site of each. The last are repeated for the kernel to look ahead.
        self.count, self.blocks = len(starts), np.append(starts, [starts[-1]] * AHEAD)

    def field(self, values_on: Callable[[Block], np.ndarray | float], dtype: type = np.float64) -> np.ndarray:
        """An array over the flat run, with 0 at the ghosts. The last block may reach beyond the run."""
        layout = self.layout
        field = empty_aligned(layout.span + BLOCK, dtype)
        field[:] = 0
        for piece in layout.block.pieces():
            layout.sites_of(field)[piece.within(layout.block)] = values_on(piece)
        return field

    def block_at(self, sites: np.ndarray) -> np.ndarray:
        """The number of the last block that starts at each of these sites or before it; or else 0."""
        return np.searchsorted(self.blocks[1 : self.count], sites, side="right")


def _cover(has_fluid: np.ndarray) -> np.ndarray:
    """The fewest blocks that start on a cache line, and hold all the lines that have fluid. There is at least one."""
    lines_a_block = BLOCK // LINE
    # A run of lines that has fluid throughout is covered at one go.
    edges = np.flatnonzero(np.diff(has_fluid, prepend=False, append=False)).tolist() or [0, 1]
    starts: list[int] = []
    covered = 0
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        if run := range(max(first, covered), stop, lines_a_block):
            starts += run
            covered = run[-1] + lines_a_block
    return LINE * np.array(starts, dtype=np.int64)
