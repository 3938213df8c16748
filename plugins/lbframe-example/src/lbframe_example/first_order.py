"""A norm: one weight a direction, as a function of a site's velocity."""

from collections.abc import Sequence

from pydantic import Field

from lbframe import Gas, LocalNorm, Value


class FirstOrder(LocalNorm):
    """The equilibrium to first order in the velocity.

        weight_i = w_i (1 + strength · c_i·u / cs²)

    It removes the part of the Hermite norm's error that is linear in `u`. It exists while every weight is
    positive: on D2Q9, at every speed below `1 / (3 √2)`, or 0.236.
    """

    name = "first-order"

    strength: float = Field(default=1.0, ge=0, le=1)
    """How much of the first-order term is kept. 0 gives the Hermite norm."""

    def weight(self, gas: Gas, velocity: Sequence[Value]) -> Sequence[Value]:
        lattice = gas.lattice
        return list(lattice.weights * (1 + self.strength / lattice.cs2 * (lattice.velocities @ velocity)))
