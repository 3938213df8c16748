"""Brownian motion."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from lbframe import (
    Arrays,
    Axes,
    ExternalPotential,
    Highlight,
    ParticleObservable,
    ParticleSamples,
    Plot,
    Sweep,
    System,
    Theory,
)
from lbframe_builtin.particles.groups import by_group_and_component, sizes_of
from lbframe_builtin.particles.lags import Correlations, Slope, settling_lag

if TYPE_CHECKING:
    import xarray as xr


class Diffusive(ParticleObservable):
    """What measures a diffusion coefficient. Motion is taken about the spec's velocity, or else about its own mean."""

    lag: int | None = Field(default=None, ge=1, le=2**60)
    """The coefficient is half the slope of the mean squared displacement from about this lag to twice it, in steps.
    By default it is four times the decay time of the box's slowest shear wave, or of a particle's velocity."""

    @cached_property
    def _slopes(self) -> dict[int, tuple[System, Slope]]:
        return {}

    def slope(self, system: System) -> Slope:
        """It is asked for at every batch, and for every block of the error bars."""
        known = self._slopes.get(0)
        if known is None or known[0] is not system:
            known = self._slopes[0] = system, Slope.beyond(self.lag or settling_lag(system), self.every)
        return known[1]

    def correlation_time(self, system: System) -> float:
        return 2 * self.slope(system).lag if system.kT else 0


def comoving(particles: ParticleSamples, positions: np.ndarray) -> np.ndarray:
    """Positions in the frame of the spec's velocity."""
    return positions - np.multiply.outer(particles.steps, particles.system.velocity)[:, np.newaxis]


class Diffusion(Diffusive):
    """Each group's diffusion coefficient, mean squared displacement and velocity correlation, along each axis.

    In a uniform periodic box, the correlation comes with the limit that it nears in an unbounded fluid with `D ≪ ν`:

        long_time_tail = ((d − 1) / d) (kT / ρ) (4π ν lag)^(−d/2)
    """

    name = "diffusion"
    gives_way = True

    longest_lag: int | None = Field(default=None, ge=1, le=2**60)
    """The curves reach at least this far, in steps; by default 10,000 samples. Lags beyond the run have NaN."""

    @property
    def _correlations(self) -> Correlations:
        return Correlations.up_to(self.longest_lag or min(10_000 * self.every, 2**60), self.every)

    def remembered(self, system: System, samples: int) -> float:
        return self._correlations.remembered(samples)

    def measure_particles(self, particles: ParticleSamples, memory: dict[str, np.ndarray]) -> Arrays:
        system, positions = particles.system, comoving(particles, particles.positions)
        velocities, sizes = particles.thermal_velocities - system.velocity, sizes_of(system)
        curves = self._correlations.measure(positions, velocities, sizes, memory)
        slope = self.slope(system).measure(positions, sizes, memory)
        memory["seen"] = np.array(memory.get("seen", 0) + len(positions))
        return {**curves, **slope}

    def predict(self, system: System, theory: Theory) -> Arrays | None:
        """For free particles, unless others are held: those would pass momentum to the whole box."""
        is_free = [not system.potentials_on(group) for group in system.particles]
        if not any(is_free) or any(isinstance(potential, ExternalPotential) for potential in system.potentials):
            return None
        coefficients = np.array([theory.diffusion(group) for group in system.particles])
        return self.slope(system).predicted(np.where(np.reshape(is_free, (-1, 1)), coefficients, np.nan))

    def derive(self, system: System, means: Arrays) -> Arrays:
        drifts = not system.is_homogeneous
        along_axes = self.slope(system).coefficient(means, drifts)
        results = {"value": along_axes, "coefficient": along_axes.mean(axis=1)}
        if "squares" not in means:
            return results
        return {**results, **self._correlations.derive(means, drifts), **self._tail(system)}

    def _tail(self, system: System) -> dict[str, np.ndarray]:
        d, lags = system.lattice.dimension, np.array([np.nan, *self._correlations.lags[1:]])
        tail = (d - 1) / d * system.kT / system.density * (4 * np.pi * system.viscosity * lags) ** (-d / 2)
        return {"long_time_tail": tail} if system.is_homogeneous and system.kT and d > 1 else {}

    def axes(self, system: System) -> dict[str, Axes]:
        own = by_group_and_component(system)
        curve: Axes = {**own, "lag": self._correlations.lags}
        tail: dict[str, Axes] = {name: {"lag": curve["lag"]} for name in self._tail(system)}
        return {"value": own, "coefficient": {"group": own["group"]}, "msd": curve, "correlation": curve, **tail}

    def highlights(self, system: System, results: xr.Dataset) -> list[Highlight]:
        rows = []
        for group in system.members:
            rows.append(Highlight.of(f"D of {group}", results.sel(group=group), "coefficient"))
            for axis in system.lattice.axes if system.walls or not system.is_homogeneous else ():
                rows.append(Highlight.of(f"D of {group} along {axis}", results.sel(group=group, component=axis)))
        return [row for row in rows if not math.isnan(row.value)]

    def plots(self, results: xr.Dataset, sweep: Sweep) -> Iterable[Plot]:
        from lbframe_builtin.figures.particles import diffusion_plots

        return diffusion_plots(results, sweep)
