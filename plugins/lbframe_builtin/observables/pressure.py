"""The pressure tensor."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations_with_replacement, product
from typing import TYPE_CHECKING

import numpy as np

from lbframe import Arrays, Axes, Highlight, Plot, SiteObservable, SiteSample, Sweep, System, Theory, Value
from lbframe_builtin.observables.correlator import products
from lbframe_builtin.observables.mean_flow import kinetic_tensor, momentum_fluctuations, require_mean_flow
from lbframe_builtin.observables.stress import second_moments, stress_at

if TYPE_CHECKING:
    import xarray as xr

_PARTS = ["ideal", "kinetic", "viscous"]


class Pressure(SiteObservable):
    """The pressure tensor, averaged over the fluid: the flux of momentum that the mean flow does not carry.

        P_ab = Σ_i (c_i − u)_a (c_i − u)_b f⁰_i  +  ρ δu_a δu_b  −  σ_ab

    Its parts are the ideal one, which is `ρ cs² δ_ab` but for an equilibrium's error of order `u⁴`; the kinetic one,
    about the mean flow; and the viscous one. At rest the diagonal is `ρ cs² + kT`.
    """

    name = "pressure"
    gives_way = True
    is_instantaneous = True

    def check(self, system: System) -> None:
        require_mean_flow(system)

    def at_site(self, site: SiteSample) -> dict[str, Value]:
        ideal = [[site.density * entry for entry in row] for row in _ideal(site.system, site.velocity)]
        viscous = [[-entry for entry in row] for row in stress_at(site)]
        return {"parts": [ideal, products(momentum_fluctuations(site)), viscous]}

    def predict(self, system: System, theory: Theory) -> Arrays:
        """The ideal part is averaged over the sites' Gaussian velocities, by Gauss and Hermite's three-point rule."""
        kinetic = kinetic_tensor(system, theory.covariance)
        variances, directions = np.linalg.eigh(kinetic / system.density)
        nodes = np.array(list(product((-1, 0, 1), repeat=system.lattice.dimension)))
        velocities = system.velocity + nodes * np.sqrt(3 * variances.clip(0)) @ directions.T
        ideal = np.array(_ideal(system, list(velocities.T))) @ np.where(nodes, 1 / 6, 2 / 3).prod(axis=1)
        return {"parts": np.array([system.density * ideal, kinetic, np.zeros_like(kinetic)])}

    def derive(self, system: System, means: Arrays) -> Arrays:
        return {"value": means["parts"].sum(axis=0), "parts": means["parts"]}

    def axes(self, system: System) -> dict[str, Axes]:
        tensor = {"component": list(system.lattice.axes), "normal": list(system.lattice.axes)}
        return {"value": tensor, "parts": {"part": _PARTS, **tensor}}

    def highlights(self, system: System, results: xr.Dataset) -> list[Highlight]:
        pairs = combinations_with_replacement(system.lattice.axes, 2)
        rows = [Highlight.of(f"P_{a}{b}", results.sel(component=a, normal=b)) for a, b in pairs]
        for a in system.lattice.axes if system.kT else ():
            rows.append(Highlight.of(f"kinetic P_{a}{a}", results.sel(part="kinetic", component=a, normal=a), "parts"))
        return rows

    def plots(self, results: xr.Dataset, sweep: Sweep) -> Iterable[Plot]:
        from lbframe_builtin.figures.flows import pressure_plots

        return pressure_plots(results, sweep)


def _ideal(system: System, velocity: Value) -> list[list[Value]]:
    """The ideal part over the density."""
    flux = second_moments(system.lattice, system.gas.distribution(velocity))
    return [
        [entry - u * v for entry, v in zip(row, velocity, strict=True)] for row, u in zip(flux, velocity, strict=True)
    ]
