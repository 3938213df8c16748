"""The weight under which the collision's modes are orthogonal."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal

import numpy as np

from lbframe.arithmetic.sites import on_sites, returned_values
from lbframe.arithmetic.symbolic import Symbolic, Value, all_of
from lbframe.basis.factor import Factor
from lbframe.errors import PluginError
from lbframe.interfaces.equilibrium import Gas
from lbframe.interfaces.plugin import Plugin
from lbframe.interfaces.returns import real_array
from lbframe.messages.blame import call


class Norm(Plugin):
    """A choice of weight for the scalar product `Σ_i a_i weight_i b_i`. Only `weight` must be written."""

    @abstractmethod
    def weight(self, gas: Gas, velocity: Sequence[Value]) -> Sequence[Value]:
        """The weight of each direction at a site's `velocity`, in site arithmetic."""

    def exists(self, gas: Gas, velocity: Sequence[Value]) -> Value:
        """Whether the norm is defined at `velocity`: by default, where every weight is positive."""
        return all_of(weight > 0 for weight in weight_of(self, gas, velocity))

    def factor(self, gas: Gas, velocity: Sequence[Value]) -> Factor:
        """The orthogonalisation under `weight`. Override it only to get the same numbers faster."""
        return gas.lattice.space.factor(weight_of(self, gas, velocity))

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


def weight_of(norm: Norm, gas: Gas, velocity: Sequence[Value]) -> list[Value]:
    """`norm.weight`, checked, for any kind of site value."""
    source, each = f"{norm.name}: `weight`", f"velocities of {gas.lattice.name}"

    def checked(vector: Sequence[Value]) -> list[Value]:
        return returned_values(call(norm, "weight", gas, vector), source, gas.lattice.q, each)

    return on_sites(checked, velocity)


def existence_of(norm: Norm, gas: Gas, velocity: Sequence[Value]) -> Value:
    """`norm.exists`, checked, for any kind of site value."""

    def checked(vector: Sequence[Value]) -> list[Value]:
        exists = call(norm, "exists", gas, vector)
        if not isinstance(exists, Symbolic) and ((array := real_array(exists)) is None or array.ndim):
            raise PluginError(f"{norm.name}: `exists` must return one condition; join several with lbframe.all_of")
        return [exists if isinstance(exists, Symbolic) else np.bool_(exists)]

    return on_sites(checked, velocity)[0]


def factor_of(norm: Norm, gas: Gas, velocity: Sequence[Value]) -> Factor:
    """`norm.factor`, checked, for any kind of site value."""
    modes = gas.lattice.q - gas.lattice.space.conserved

    def checked(vector: Sequence[Value]) -> list[Value]:
        with np.errstate(all="ignore"):  # where the norm does not exist, `exists` says so
            factor = call(norm, "factor", gas, vector)
        if not isinstance(factor, Factor) or _row_lengths(factor) != [*range(modes + 1)]:
            raise PluginError(
                f"{norm.name}: on {gas.lattice.name}, `factor` must return a Factor with {modes} lengths "
                f"and {modes} rows of `mixing`, of which row a has a entries"
            )
        return returned_values(factor.entries(), f"{norm.name}: `factor`")

    return Factor.from_entries(on_sites(checked, velocity))


def _row_lengths(factor: Factor) -> list[int] | None:
    try:
        return [*map(len, factor.mixing), len(factor.length)]
    except TypeError:
        return None
