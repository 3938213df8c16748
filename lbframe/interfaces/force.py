"""A body force."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from lbframe.arithmetic.symbolic import Value
from lbframe.interfaces.block import Block
from lbframe.interfaces.plugin import Plugin

if TYPE_CHECKING:
    from lbframe.interfaces.system import System


class Force(Plugin):
    """A force density that is constant in time."""

    @abstractmethod
    def field(self, system: System, block: Block) -> Sequence[Value]:
        """Each component: one number for the whole lattice, or an array that broadcasts to the block."""
