"""A uniform force."""

from __future__ import annotations

from collections.abc import Sequence

from lbframe import Block, Force, System
from lbframe_builtin.vectors import require_one_an_axis


class Constant(Force):
    """The same force density at every site. A spec may give just the vector."""

    name = "constant"
    is_default = True

    vector: tuple[float, ...]
    """The momentum that a site gains in a step."""

    def field(self, system: System, block: Block) -> Sequence[float]:
        return self.vector

    def check(self, system: System) -> None:
        require_one_an_axis(system, self.vector)
