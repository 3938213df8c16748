"""What a kernel reads, as a list of addresses."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lbframe.compiler.program import Program
from lbframe.compiler.stages import plan

#: The places that follow those of the populations. The fields come next, then the tables, and the tables
#: again: LLVM cannot tell that the addresses are equal, and so leaves two readings of an entry apart.
BLOCKS, FLUID, PARAMETERS, FIELDS = range(4)
#: The kernel prefetches the block that is this far ahead in the list, which must have so many entries to spare.
AHEAD = 2


class KernelInputs:
    """`blocks` has each block's first site, `fluid` a byte a site, and each of `fields` a float64 a site.

    `tables` give the array behind each table's `lookup` nodes, in a given precision.
    """

    def __init__(
        self,
        program: Program,
        blocks: np.ndarray,
        fluid: np.ndarray,
        parameters: np.ndarray,
        fields: Sequence[np.ndarray],
        tables: Sequence[Callable[[type], np.ndarray]],
    ) -> None:
        single = plan(program).single_tables
        built = [tables[table](np.float32 if is_single else np.float64) for table, is_single in single.items()]
        self._arrays = [blocks, fluid, parameters, *fields, *built, *built]

    def addresses(self, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """A list for each row of `origins`, which says where each population begins in `values`."""
        others = np.tile([array.ctypes.data for array in self._arrays], (len(origins), 1))
        return np.hstack([values.ctypes.data + values.itemsize * origins, others])
