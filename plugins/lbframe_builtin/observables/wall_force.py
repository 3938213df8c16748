"""The force that the fluid exerts on the walls."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from lbframe import Arrays, Axes, Highlight, Observable, Plot, Samples, Sweep, System

if TYPE_CHECKING:
    import xarray as xr


class WallForce(Observable):
    """The mean force on each plate and each mask, pressure included, from the momentum that they take up.

    F = Σ over the links of c_i (f_i leaving + f_ī returning)
    """

    name = "wall-force"
    is_distributed = True

    def check(self, system: System) -> None:
        if not system.walls:
            raise ValueError("there are no walls to bear a force: add `walls`, or remove this observable")

    def measure(self, samples: Samples, memory: dict[str, np.ndarray]) -> Arrays:
        system, lattice = samples.system, samples.system.lattice
        force = np.zeros((len(samples.steps), len(system.surfaces), lattice.dimension))
        for contact in samples.contacts:
            back = lattice.opposites[contact.directions]
            excess = samples.excess[(slice(None), back[:, np.newaxis], *contact.sites)]
            returning = excess.sum(axis=2) + excess.shape[2] * system.mean_populations[back]
            leaving = np.linalg.solve(contact.reflection, returning.T).T
            force[:, contact.surface] += (leaving + returning) @ lattice.velocities[contact.directions]
        return {"value": samples.total(force)}

    def axes(self, system: System) -> dict[str, Axes]:
        names = [wall.surfaces()[number] for wall, number in system.surfaces]
        distinct = [
            f"{name}_{names[:n].count(name)}" if names.count(name) > 1 else name for n, name in enumerate(names)
        ]
        return {"value": {"wall": distinct, "component": list(system.lattice.axes)}}

    def highlights(self, system: System, results: xr.Dataset) -> list[Highlight]:
        pairs = [(wall, axis) for wall in results["wall"].values for axis in system.lattice.axes]
        return [Highlight.of(f"F_{axis} on {wall}", results.sel(wall=wall, component=axis)) for wall, axis in pairs]

    def plots(self, results: xr.Dataset, sweep: Sweep) -> Iterable[Plot]:
        from lbframe_builtin.figures.flows import wall_force_plots

        return wall_force_plots(results, sweep)
