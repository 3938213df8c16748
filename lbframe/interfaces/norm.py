"""The weight under which the collision's modes are orthogonal."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal

from lbframe.arithmetic.symbolic import Value, all_of
from lbframe.basis.factor import Factor
from lbframe.interfaces.equilibrium import Gas
from lbframe.interfaces.plugin import Plugin


class Norm(Plugin):
    """A choice of weight for the scalar product `Σ_i a_i weight_i b_i`. Only `weight` must be written."""

    @abstractmethod
    def weight(self, gas: Gas, velocity: Sequence[Value]) -> Sequence[Value]:
        """The weight of each direction at a site's `velocity`, in site arithmetic."""

    def exists(self, gas: Gas, velocity: Sequence[Value]) -> Value:
        """Whether the norm is defined at `velocity`: by default, where every weight is positive."""
        return all_of(weight > 0 for weight in self.weight(gas, velocity))

    def factor(self, gas: Gas, velocity: Sequence[Value]) -> Factor:
        """The orthogonalisation under `weight`. Override it only to get the same numbers faster."""
        return gas.lattice.space.factor(self.weight(gas, velocity))

    def linearisation_points(self, velocity: Sequence[float], spread: float) -> list[tuple[float, Sequence[float]]]:
        """The shares of sites, and the velocities at which they take the norm, for the linear theory.

        Sites' velocities scatter about `velocity` by `spread`, which matters only to a norm that jumps.
        """
        return [(1.0, velocity)]

    def memory(self, gas: Gas) -> int:
        """The bytes that the norm stores, so that a run that cannot fit is refused up front."""
        return 0


class LocalNorm(Norm):
    """A norm that follows the local velocity, and so may cease to exist."""

    out_of_range: Literal["fail", "clamp"] = "fail"
    """Where the norm does not exist: stop the run, or take the norm at a lower speed and count the site."""
