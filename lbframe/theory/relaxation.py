"""How fast a system forgets: its stability, its slowest mode, and the warm-up that follows."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from lbframe.errors import TheoryError
from lbframe.interfaces.system import System
from lbframe.theory.ideal_gas import IdealGas
from lbframe.theory.linear import LinearTheory

#: A warm-up is long enough when it leaves this much of the slowest mode's variance unsettled.
_SETTLED = 1e-4
#: The modes looked at along each side, by dimension. Longer sides are sampled.
_MODES_A_SIDE = {1: 512, 2: 32, 3: 9}


@dataclass(frozen=True)
class Relaxation:
    #: The largest factor by which a mode of the uniform flow grows in a step, if known. Above 1, it is unstable.
    growth: float | None
    #: The steps in which the slowest mode's amplitude falls by a factor e.
    slowest_time: float
    warmup: int

    @property
    def is_unstable(self) -> bool:
        return self.growth is not None and self.growth > 1 + 1e-9


def relaxation(system: System) -> Relaxation:
    theory, modes = LinearTheory(system), _sampled_modes(system.shape)
    # The slowest shear mode, whose wavelength is the box's length, or twice that between walls.
    slowest = (max(system.shape) / (math.pi if system.walls else 2 * math.pi)) ** 2 / system.viscosity
    growth, distance = None, 1.0
    with contextlib.suppress(TheoryError):
        radii = abs(np.linalg.eigvals(theory.decaying_part(modes))).max(axis=1)
        growth = float(radii.max())
        if growth < 1 - 1e-14 and not system.walls:
            slowest = -1 / math.log(max(growth, 1e-3))
        if system.is_homogeneous and system.initial.is_thermal and system.kT:
            slow = modes[np.argsort(radii)[-32:]]
            ideal = IdealGas(system).spectrum(slow)
            scale = np.sqrt(system.particle_mass * system.mean_populations)
            distance = float(abs((theory.spectrum(slow) - ideal) / np.outer(scale, scale)).max())
    warmup = slowest / 2 * math.log(min(max(distance, _SETTLED), 1) / _SETTLED)
    return Relaxation(growth, slowest, round_up(warmup))


def round_up(steps: float) -> int:
    """To two digits."""
    unit = 10 ** max(len(str(math.ceil(steps))) - 2, 0)
    return int(math.ceil(steps / unit) * unit)


def _sampled_modes(shape: tuple[int, ...]) -> np.ndarray:
    """Half the zone on a grid that keeps the modes next to 0 and to π, where the slowest ones are."""
    axes = []
    for side in shape:
        spread = np.linspace(0, side // 2, _MODES_A_SIDE[len(shape)] // 2 + 1).round().astype(np.int64)
        positive = np.unique([*spread, 1 % side, max(side // 2 - 1, 0)])
        axes.append(np.unique(np.concatenate([positive, -positive]) % side))
    axes[-1] = axes[-1][2 * axes[-1] <= shape[-1]]
    return np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(shape), -1).T
