"""The first fluctuating lattice Boltzmann collision."""

from __future__ import annotations

from lbframe import Mode, Value
from lbframe_builtin.collisions.mrt import MRT


class Ladd(MRT):
    """Like `mrt`, with noise on the stresses only: right at long wavelengths, too cold at short ones.

    The ghost modes relax without noise, and so drain the fluctuations that streaming passes to them.
    """

    name = "ladd"
    is_default = False

    def noise(self, mode: Mode) -> Value:
        return 0.0 if mode.moment.kind == "ghost" else super().noise(mode)
