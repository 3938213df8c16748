"""The flow that measures the viscosity."""

from __future__ import annotations

from lbframe import Block, InitialState, System, Value
from lbframe_builtin.sine_profile import SineProfile


class ShearWave(SineProfile, InitialState):
    """A sinusoidal shear on top of the spec's velocity.

    u_x = amplitude · sin(k y),      which decays as exp(−ν k² t)
    """

    name = "shear-wave"

    def flow(self, system: System, block: Block) -> tuple[Value, list[Value]]:
        return system.density, [u + wave for u, wave in zip(system.velocity, self.vector(system, block), strict=True)]
