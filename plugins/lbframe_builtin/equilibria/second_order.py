"""The usual polynomial equilibrium."""

from __future__ import annotations

from collections.abc import Sequence

from lbframe import Equilibrium, Lattice, Value, dot


class SecondOrder(Equilibrium):
    """The Maxwellian expanded to second order in the velocity.

        f⁰_i / ρ = w_i [1 + c_i·u / cs² + (c_i·u)² / (2 cs⁴) − u² / (2 cs²)]

    It is due to Qian, d'Humières and Lallemand, and is the one that Kaehler and Wagner use.
    """

    name = "second-order"
    is_default = True

    def distribution(self, lattice: Lattice, velocity: Sequence[Value]) -> list[Value]:
        isotropic = 1 - dot(velocity, velocity) / (2 * lattice.cs2)
        projections = [dot(c, velocity) / lattice.cs2 for c in lattice.velocities]
        return [w * (isotropic + cu * cu / 2 + cu) for w, cu in zip(lattice.weights, projections, strict=True)]
