"""An array of decaying vortices."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from lbframe import Block, InitialState, System, Value


class TaylorGreen(InitialState):
    """Taylor and Green's vortices in the xy plane, on top of the spec's velocity, with their pressure.

        u_x = A sin(k_x x) cos(k_y y),      u_y = −A (k_x / k_y) cos(k_x x) sin(k_y y)
        p = ρ A² [cos(2 k_x x) + (k_x / k_y)² cos(2 k_y y)] / 4

    The velocity decays as `exp(−ν (k_x² + k_y²) t)`.
    """

    name = "taylor-green"

    amplitude: float = Field(ge=-1e30, le=1e30)
    """`A`, the largest speed along x."""
    mode: int = Field(default=1, ge=1, lt=2**31)
    """The number of wavelengths along each side."""

    def flow(self, system: System, block: Block) -> tuple[Value, list[Value]]:
        x, y = (2 * np.pi * self.mode * block.positions[axis] / system.shape[axis] for axis in (0, 1))
        along_x, along_y = self.amplitude, self.amplitude * system.shape[1] / system.shape[0]
        pressure = (along_x**2 * np.cos(2 * x) + along_y**2 * np.cos(2 * y)) / 4
        velocity: list[Value] = list(system.velocity)
        velocity[0] = velocity[0] + along_x * np.sin(x) * np.cos(y)
        velocity[1] = velocity[1] - along_y * np.cos(x) * np.sin(y)
        return system.density * (1 + pressure / system.lattice.cs2), velocity

    def check(self, system: System) -> None:
        if system.lattice.dimension < 2:
            raise ValueError("vortices need two dimensions or more")
        if 2 * self.mode >= min(system.shape[:2]):
            raise ValueError(f"the box cannot resolve mode {self.mode}: lower `mode`, or add sites")
