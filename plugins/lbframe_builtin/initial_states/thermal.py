"""The start that an ideal gas needs no warm-up from."""

from __future__ import annotations

import numpy as np

from lbframe import System
from lbframe_builtin.initial_states.uniform import Uniform


class Thermal(Uniform):
    """The uniform state with Poisson variances, and exactly its total mass and momentum.

    f_i = f⁰_i + sqrt(μ f⁰_i) N_i
    """

    name = "thermal"
    is_default = False
    is_thermal = True

    def fluctuations(self, system: System, equilibrium: np.ndarray, normal: np.ndarray) -> np.ndarray:
        return np.sqrt(system.particle_mass * equilibrium) * normal

    def check(self, system: System) -> None:
        if system.kT and not np.all(system.mean_populations > 0):
            raise ValueError(
                "an equilibrium population is negative at this velocity, so it has no Poisson variance: "
                "lower `velocity`, or start from `uniform`"
            )
