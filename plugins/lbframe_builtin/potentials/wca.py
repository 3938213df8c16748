"""Excluded volume."""

from __future__ import annotations

from pydantic import Field

from lbframe import PairPotential, System, Value


class WCA(PairPotential):
    """Weeks, Chandler and Andersen's repulsion, between particles and from plates.

        U = 4ε [(σ/r)¹² − (σ/r)⁶] + ε,      for r < 2^(1/6) σ

    For a plate, `r` is the distance from its surface.
    """

    name = "wca"

    sigma: float = Field(ge=1e-3)
    """`σ`, the distance at which the energy is `ε`."""
    epsilon: float | None = Field(default=None, gt=0)
    """`ε`; by default `kT`."""

    def energy(self, system: System, distance: Value) -> Value:
        return (self.epsilon or system.kT) * (2 * (self.sigma / distance) ** 6 - 1) ** 2

    def wall_energy(self, system: System, distance: Value) -> Value:
        return self.energy(system, distance)

    def cutoff(self, system: System) -> float:
        return 2 ** (1 / 6) * self.sigma

    def check(self, system: System) -> None:
        if not (self.epsilon or system.kT):
            raise ValueError("`epsilon` is `kT` by default, which is 0 here, so nothing would repel: give it")
