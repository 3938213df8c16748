"""Kaehler and Wagner's f-norm, computed at every site."""

from __future__ import annotations

from collections.abc import Sequence

from lbframe import Factor, Gas, LocalNorm, Value, all_of
from lbframe_builtin.equilibria.entropic import Entropic, is_product
from lbframe_builtin.norms.product_factor import monomial_form, product_factor


class FLocal(LocalNorm):
    """The equilibrium at each site's own velocity.

        weight_i = f⁰_i(u) / ρ

    Poisson populations have the variances `f⁰_i`, so modes that are orthogonal under it fluctuate
    independently, as the noise assumes (Kaehler and Wagner, arXiv:1204.6734).
    """

    name = "f-local"

    def weight(self, gas: Gas, velocity: Sequence[Value]) -> Sequence[Value]:
        return gas.distribution(velocity)

    def exists(self, gas: Gas, velocity: Sequence[Value]) -> Value:
        if _has_product_form(gas):
            return all_of(u * u < 1 for u in velocity)
        return super().exists(gas, velocity)

    def factor(self, gas: Gas, velocity: Sequence[Value]) -> Factor:
        if _has_product_form(gas) and (form := monomial_form(gas.lattice)):
            return product_factor(*form, velocity)
        return super().factor(gas, velocity)


def _has_product_form(gas: Gas) -> bool:
    return type(gas.equilibrium) is Entropic and is_product(gas.lattice)
