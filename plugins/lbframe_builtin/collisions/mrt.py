"""The fluctuating multiple-relaxation-time collision."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag

from lbframe import Collision, Lattice, Mode, Moment, Site, System, Value, did_you_mean


def _above_one_half(tau: float) -> float:
    if tau <= 0.5:
        raise ValueError("a relaxation time must be above 1/2, where the viscosity is zero")
    return tau


def _form(tau: Any) -> str:
    return "<map>" if isinstance(tau, dict) else "<number>"


Tau = Annotated[float, AfterValidator(_above_one_half), Field(json_schema_extra={"exclusiveMinimum": 0.5})]
Taus = Annotated[Annotated[Tau, Tag("<number>")] | Annotated[dict[str, Tau], Tag("<map>")], Discriminator(_form)]


class MRT(Collision):
    """Every non-conserved mode relaxes at its own rate, and gets the noise that balances it.

        ΔM = −ω (M − M⁰) + sqrt(μ ρ ω (2 − ω)) N,      ω = 1/τ

    This is the scheme of Adhikari and others, as Kaehler and Wagner derive it (arXiv:1204.6734).
    """

    name = "mrt"
    is_default = True

    tau: Taus = 1.0
    """One relaxation time, or a map from `shear`, `bulk`, `ghost`, `ghost_odd`, `ghost_even` or a moment's
    name to one. The most specific key wins, and a moment that no key covers has 1."""
    viscosity: float | None = Field(default=None, gt=0)
    """The kinematic viscosity `cs² (τ − 1/2)`, in place of the shear moments' `tau`. It is only nominal on a
    lattice that is not isotropic."""

    def relax(self, site: Site) -> list[Value]:
        return [-mode.rate * mode.departure + self.noise(mode) for mode in site.modes]

    def noise(self, mode: Mode) -> Value:
        return np.sqrt(mode.rate * (2 - mode.rate)) * mode.thermal

    def relaxation_times(self, lattice: Lattice) -> list[float]:
        taus, otherwise = (dict(self.tau), 1.0) if isinstance(self.tau, dict) else ({}, self.tau)
        if self.viscosity is not None:
            taus[_viscous_kind(lattice)] = self.viscosity / lattice.cs2 + 0.5
        relaxing = [moment for moment in lattice.moments if not moment.conserved]
        return [next((taus[key] for key in _keys(moment) if key in taus), otherwise) for moment in relaxing]

    def check(self, system: System) -> None:
        if not isinstance(self.tau, dict):
            return
        lattice = system.lattice
        known = list(dict.fromkeys(key for m in lattice.moments if not m.conserved for key in reversed(_keys(m))))
        if unknown := self.tau.keys() - {"shear", "bulk", "ghost", "ghost_odd", "ghost_even", *known}:
            key = min(unknown)
            raise ValueError(f"tau: `{key}` names nothing that relaxes on {lattice.name}; {did_you_mean(key, known)}")
        if self.viscosity is not None and _viscous_kind(lattice) in self.tau:
            raise ValueError(f"`viscosity` and `tau.{_viscous_kind(lattice)}` set the same thing: keep one")


def _viscous_kind(lattice: Lattice) -> str:
    """A line has no shear: its one stress carries the viscosity."""
    return "shear" if lattice.dimension > 1 else "bulk"


def _keys(moment: Moment) -> list[str]:
    """The keys of `tau` that cover a moment, the most specific first."""
    parity = [f"ghost_{'odd' if moment.degree % 2 else 'even'}"] if moment.kind == "ghost" else []
    return [moment.name, *parity, moment.kind]
