"""The standard norm."""

from __future__ import annotations

from collections.abc import Sequence

from lbframe import Gas, Norm, Value


class Hermite(Norm):
    """The lattice weights: the standard choice, right only for a fluid at rest.

    weight_i = w_i
    """

    name = "hermite"

    def weight(self, gas: Gas, velocity: Sequence[Value]) -> list[float]:
        return list(gas.lattice.weights)
