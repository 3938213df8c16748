"""The mean flow, layer by layer."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from lbframe import Arrays, Axes, Highlight, Observable, Plot, Samples, Sweep, System
from lbframe_builtin.observables.stress import viscous_stress
from lbframe_builtin.observables.temperature import momentum_fluctuations
from lbframe_builtin.sine_profile import Axis, axis_number

if TYPE_CHECKING:
    import xarray as xr


class Profile(Observable):
    """The mean density, velocity, viscous stress and temperature of the fluid in each layer.

    The velocity is the layer's momentum over its mass. The temperature is `<ρ δu²> / d` about the mean flow,
    in the units of `kT`. A layer without fluid has NaN.
    """

    name = "profile"
    is_distributed = True
    is_instantaneous = True

    axis: Axis | None = None
    """The axis that the layers are stacked along; by default y, or x on a line."""

    def _axis(self, system: System) -> str:
        return self.axis or system.lattice.axes[:2][-1]

    def check(self, system: System) -> None:
        axis_number(system, self._axis(system))

    def measure(self, samples: Samples, memory: dict[str, np.ndarray]) -> Arrays:
        system = samples.system
        along, dimension = axis_number(system, self._axis(system)), system.lattice.dimension

        def by_layer(field: np.ndarray) -> np.ndarray:
            others = tuple(axis - dimension for axis in range(dimension) if axis != along)
            own = (field if samples.fluid.all() else np.where(samples.fluid, field, 0)).sum(axis=others)
            sums = np.zeros((*own.shape[:-1], system.shape[along]))
            sums[..., samples.block.layers if along == 0 else slice(None)] = own
            return samples.total(sums)

        sites = by_layer(samples.fluid.astype(float))
        sites[sites == 0] = np.nan
        return {
            "density": by_layer(samples.density) / sites,
            "momentum": by_layer(samples.density[:, np.newaxis] * samples.velocity) / sites,
            "stress": viscous_stress(samples, by_layer) / sites,
            "temperature": by_layer((momentum_fluctuations(samples) ** 2).mean(axis=1)) / sites,
        }

    def derive(self, system: System, means: Arrays) -> Arrays:
        velocity = means["momentum"] / means["density"]
        return {
            "density": means["density"],
            "velocity": velocity,
            "stress": means["stress"],
            "temperature": means["temperature"],
        }

    def axes(self, system: System) -> dict[str, Axes]:
        axis, letters = self._axis(system), list(system.lattice.axes)
        layers = {axis: np.arange(system.shape[axis_number(system, axis)])}
        return {
            "density": layers,
            "velocity": {"component": letters, **layers},
            "stress": {"component": letters, "normal": letters, **layers},
            "temperature": layers,
        }

    def highlights(self, system: System, results: xr.Dataset) -> list[Highlight]:
        """The fastest component and the temperature, in the first, the middle and the last layer of fluid."""
        axis, fluid = self._axis(system), np.flatnonzero(np.isfinite(results["density"].values))
        layers: list[int] = np.unique(fluid[[0, len(fluid) // 2, -1]]).tolist() if fluid.size else []
        fastest = system.lattice.axes[int(abs(results["velocity"].fillna(0).values).max(axis=1).argmax())]
        at = {layer: results.sel({axis: layer, "component": fastest}) for layer in layers}
        rows = [Highlight.of(f"u_{fastest} at {axis} = {layer}", at[layer], "velocity") for layer in layers]
        for layer in layers if system.kT else ():
            rows.append(
                Highlight.of(
                    f"temperature / kT at {axis} = {layer}",
                    at[layer][["temperature", "temperature_stderr"]] / system.kT,
                    "temperature",
                )
            )
        return rows

    def plots(self, results: xr.Dataset, sweep: Sweep) -> Iterable[Plot]:
        from lbframe_builtin.figures.flows import profile_plots

        return profile_plots(results, sweep)
