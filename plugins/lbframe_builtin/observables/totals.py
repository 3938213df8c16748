"""Conservation and equipartition, step by step."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from lbframe import Arrays, Axes, Highlight, Observable, Plot, Samples, Sweep, System, mean_and_error
from lbframe_builtin.observables.temperature import momentum_fluctuations

if TYPE_CHECKING:
    import xarray as xr


class Totals(Observable):
    """The total mass and momentum, and the temperature `<ρ δu²> / d`, as series over the steps.

    The temperature is in the units of `kT`. It counts all that departs from the mean flow, so in a flow
    that is still changing it is too high.
    """

    name = "totals"
    keeps = "series"
    is_distributed = True

    def measure(self, samples: Samples, memory: dict[str, np.ndarray]) -> Arrays:
        system, fluid = samples.system, samples.fluid
        count, sites = len(samples.steps), system.fluid_sites
        excess = samples.excess[:, :, fluid] if system.walls else samples.excess.reshape(count, system.lattice.q, -1)
        # The large mean is added once, not site by site, so that the sums keep their digits.
        populations = samples.total(excess.sum(axis=2)) + sites * system.mean_populations
        force = samples.total(np.array([np.sum(push * fluid) for push in system.force_on(samples.block)], dtype=float))

        motion = momentum_fluctuations(samples).reshape(count, system.lattice.dimension, -1)
        energy = samples.total(np.einsum("nas,nas->n", motion, motion))
        if not system.walls:  # a periodic box that speeds up as a whole is not getting hotter
            energy -= (samples.total(motion.sum(axis=2)) ** 2).sum(axis=1) / sites
        return {
            "mass": populations.sum(axis=1),
            "momentum": populations @ system.lattice.velocities + force / 2,
            "temperature": energy / (sites * system.lattice.dimension),
        }

    def axes(self, system: System) -> dict[str, Axes]:
        return {"mass": {}, "momentum": {"component": list(system.lattice.axes)}, "temperature": {}}

    def highlights(self, system: System, results: xr.Dataset) -> list[Highlight]:
        mass, momentum = results["mass"].values, results["momentum"].values
        if not len(mass):
            return []
        rows = [Highlight("mass drift / mass", abs(mass - mass[0]).max() / mass[0], theory=0.0)]
        if not system.walls and not system.is_forced:
            rows.append(Highlight("momentum drift / mass", abs(momentum - momentum[0]).max() / mass[0], theory=0.0))
        if system.kT:
            mean, error = mean_and_error(results["temperature"].values / system.kT)
            ideal = _ideal_temperature(system)
            rows.append(Highlight("temperature / kT", float(mean), float(error), ideal=ideal))
        return rows

    def plots(self, results: xr.Dataset, sweep: Sweep) -> Iterable[Plot]:
        from lbframe_builtin.figures.flows import totals_plots

        return totals_plots(results, sweep)


def _ideal_temperature(system: System) -> float | None:
    """Equipartition, less the momenta that a periodic box freezes: those at `k = 0` and the staggered ones."""
    if not system.is_homogeneous:
        return None
    return 1 - (system.frozen_modes - 1) / (system.sites * system.lattice.dimension)
