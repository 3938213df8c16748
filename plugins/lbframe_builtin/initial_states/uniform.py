"""The quiet start."""

from __future__ import annotations

from collections.abc import Sequence

from lbframe import Block, InitialState, System, Value


class Uniform(InitialState):
    """Every site at the equilibrium of the spec's density and velocity, without fluctuations."""

    name = "uniform"
    is_default = True
    is_uniform = True

    def flow(self, system: System, block: Block) -> tuple[Value, Sequence[Value]]:
        return system.density, system.velocity
