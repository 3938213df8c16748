"""The state at step 0."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from lbframe.arithmetic.symbolic import Value
from lbframe.errors import PluginError
from lbframe.interfaces.block import Block
from lbframe.interfaces.plugin import Plugin
from lbframe.interfaces.returns import described, entries, field_on, vector_field_on
from lbframe.messages.blame import call

if TYPE_CHECKING:
    from lbframe.interfaces.system import System


class InitialState(Plugin):
    """A density and a velocity at each site. The populations start at their equilibrium."""

    #: Whether every site starts at the spec's density and velocity, thermal fluctuations aside.
    is_uniform: ClassVar[bool] = False
    #: Whether `fluctuations` is defined, so that the run needs no warm-up to gain them.
    is_thermal: ClassVar[bool] = False

    @abstractmethod
    def flow(self, system: System, block: Block) -> tuple[Value, Sequence[Value]]:
        """The density and each component of the velocity: numbers, or arrays that broadcast to the block."""

    def fluctuations(self, system: System, equilibrium: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """What a thermal state adds to `equilibrium`, given as many standard normal numbers.

        Whatever it would add to the mass of a pore, the total momentum or another invariant is taken out.
        """
        raise NotImplementedError


def flow_of(system: System, block: Block) -> tuple[Value, list[Value]]:
    """The initial state's `flow`, checked."""
    source, returned = f"{system.initial.name}: `flow`", call(system.initial, "flow", system, block)
    pair = entries(returned)
    if pair is None or len(pair) != 2:
        raise PluginError(f"{source} must return the density and the velocity, but returned {described(returned)}")
    density, velocity = pair
    return field_on(block, density, source, "the density"), vector_field_on(block, velocity, source, "the velocity")
