"""How fast a system forgets: its stability, its slowest mode, and the warm-up that follows."""

from __future__ import annotations

import dataclasses
import math
from functools import cached_property

import numpy as np

from lbframe.domain.flips import removal_steps
from lbframe.errors import TheoryError
from lbframe.interfaces.system import System
from lbframe.theory.drag import drag_time
from lbframe.theory.ideal_gas import IdealGas, total_mass
from lbframe.theory.linear import LinearTheory
from lbframe.theory.particle_times import particles_time
from lbframe.theory.pressure import pressure_time
from lbframe.theory.viscosity import at_rest, wave_viscosities

#: A warm-up is long enough when it leaves this much of the slowest mode's variance unsettled.
_SETTLED = 1e-4
#: Without noise, no error bar hides what is left, so it leaves this much of the mode's amplitude.
_SETTLED_FLOW = 1e-8
#: The steps in which fluctuations get over the removal of flipping modes.
_RECOVERY = 25
#: A lattice too poor for shear along some direction has round-off for its viscosity there.
_NO_VISCOSITY = 1e-12
#: The modes looked at along each side, by dimension. Longer sides are sampled.
_MODES_A_SIDE = {1: 512, 2: 32, 3: 9}


class Relaxation:
    """Each figure is worked out when it is first asked for: a run without means needs only the stability."""

    def __init__(self, system: System) -> None:
        self._system, self._modes = system, _sampled_modes(system.shape)
        self._theory = LinearTheory(system)
        self._radii = _spectral_radii(self._theory, self._modes)
        #: The largest factor by which a mode of the uniform flow grows in a step, if known. Above 1, it is unstable.
        self.growth = None if self._radii is None else float(self._radii.max())

    @property
    def is_unstable(self) -> bool:
        return self.growth is not None and self.growth > 1 + 1e-9

    @cached_property
    def slowest_time(self) -> float:
        """The steps in which the slowest mode's amplitude falls by a factor e."""
        system = self._system
        loading = total_mass(system) / (system.density * system.fluid_sites) if system.particles else 1
        return max(loading * self._fluids_time(), particles_time(system))

    def _fluids_time(self) -> float:
        system = self._system
        if not system.walls and (uniform := _decay_time(self._radii)):
            return uniform
        viscosity = min((nu for nu in wave_viscosities(system) if nu > _NO_VISCOSITY), default=system.viscosity)
        # The slowest shear wave is as long as the box, or twice as long between walls.
        shear = (max(system.shape) / (math.pi if system.walls else 2 * math.pi)) ** 2 / viscosity
        if not system.walls:
            return shear
        # So are the slowest waves of any other kind, which a periodic box of twice the size has too.
        doubled = dataclasses.replace(at_rest(system), shape=tuple(2 * side for side in system.shape))
        waves = _decay_time(_spectral_radii(LinearTheory(doubled), _sampled_modes(doubled.shape)))
        return max(shear, waves or 0, pressure_time(system, viscosity), drag_time(system, viscosity))

    @cached_property
    def warmup(self) -> int:
        system = self._system
        if not system.kT:
            return round_up(self.slowest_time * math.log(1 / _SETTLED_FLOW))
        warmup = self.slowest_time / 2 * math.log(min(max(self._distance(), _SETTLED), 1) / _SETTLED)
        return round_up(max([warmup, *(step + _RECOVERY for step in removal_steps(system))]))

    def _distance(self) -> float:
        """How far the start's slowest variances are from the stationary ones, in thermal units."""
        system = self._system
        if self._radii is None or system.particles or not (system.is_homogeneous and system.initial.is_thermal):
            return 1.0
        slow, scale = (
            self._modes[np.argsort(self._radii)[-32:]],
            np.sqrt(system.particle_mass * system.mean_populations),
        )
        try:
            difference = self._theory.spectrum(slow) - IdealGas(system).spectrum(slow)
        except TheoryError:
            return 1.0
        return float(abs(difference / np.outer(scale, scale)).max())


def relaxation(system: System) -> Relaxation:
    return Relaxation(system)


def _spectral_radii(theory: LinearTheory, modes: np.ndarray) -> np.ndarray | None:
    try:
        return np.asarray(abs(np.linalg.eigvals(theory.decaying_part(modes))).max(axis=1))
    except TheoryError:
        return None


def _decay_time(radii: np.ndarray | None) -> float | None:
    """None unless every mode is known to decay."""
    if radii is None or radii.max() >= 1 - 1e-14:
        return None
    return -1 / math.log(max(radii.max(), 1e-3))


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
