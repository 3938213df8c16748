"""The force that drives Kolmogorov flow."""

from __future__ import annotations

from lbframe import Block, Force, System, Value
from lbframe_builtin.sine_profile import SineProfile


class Kolmogorov(SineProfile, Force):
    """A sinusoidal force density, which shears a periodic box without walls.

    F_x = amplitude · sin(k y),      and in the steady state u_x = F_x / (ρ ν k²)
    """

    name = "kolmogorov"

    def field(self, system: System, block: Block) -> list[Value]:
        return self.vector(system, block)
