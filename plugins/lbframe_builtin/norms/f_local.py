"""Kaehler and Wagner's f-norm, computed at every site."""

from __future__ import annotations

from collections.abc import Sequence

from lbframe import Gas, LocalNorm, Value


class FLocal(LocalNorm):
    """The equilibrium at each site's own velocity.

        weight_i = f⁰_i(u) / ρ

    Poisson populations have the variances `f⁰_i`, so modes that are orthogonal under it fluctuate
    independently, as the noise assumes (Kaehler and Wagner, arXiv:1204.6734).
    """

    name = "f-local"

    def weight(self, gas: Gas, velocity: Sequence[Value]) -> Sequence[Value]:
        return gas.distribution(velocity)
