"""The velocity set."""

from __future__ import annotations

import numbers
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from lbframe.arithmetic.symbolic import Value, all_of
from lbframe.arithmetic.vector import site_vector
from lbframe.basis.moments import AXES, Moment, default_moments, moments_problem
from lbframe.basis.projection import Projection
from lbframe.basis.space import MomentSpace
from lbframe.basis.weights import can_be_normalised, normalised
from lbframe.errors import PluginError
from lbframe.interfaces.plugin import Plugin
from lbframe.interfaces.read_only import read_only
from lbframe.messages.blame import call
from lbframe.messages.wording import did_you_mean


class Lattice(Plugin):
    """Velocities and their weights. The speed of sound, the opposites and the moments follow from them."""

    #: Other names for the default moments, such as `{"m_xyy": "qx"}`.
    moment_aliases: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def stencil(self) -> Mapping[tuple[int, ...], float]:
        """Each velocity, in whole sites a step, with its weight. Populations are in this order."""

    @cached_property
    def _stencil(self) -> list[tuple[tuple[int, ...], float]]:
        stencil = call(self, "stencil")
        if not isinstance(stencil, Mapping) or not all(isinstance(w, numbers.Real) for w in stencil.values()):
            raise PluginError(f"{self.name}: `stencil` must return a dictionary from each velocity to its weight")
        return list(stencil.items())

    # Caches are keyed on lattices, and a script may change a global that a lattice reads between two runs.
    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Lattice) or not super().__eq__(other):
            return False
        return self._stencil == other._stencil and self.moments == other.moments

    __hash__ = Plugin.__hash__

    @cached_property
    def velocities(self) -> np.ndarray:
        """The velocities `c_i`, shaped `(q, d)`."""
        keys = [velocity for velocity, _ in self._stencil]
        are_vectors = all(isinstance(c, tuple) and all(isinstance(x, numbers.Real) for x in c) for c in keys)
        if not are_vectors or len(set(map(len, keys))) != 1 or not 0 < len(keys[0]) <= len(AXES):
            raise PluginError(
                f"{self.name}: velocities must be tuples of one length, from 1 to {len(AXES)}; on a line, write (1,)"
            )
        if np.any(np.mod(keys, 1)):
            raise PluginError(f"{self.name}: velocities must be whole numbers of sites")
        return read_only(np.array(keys, dtype=np.int64))

    @cached_property
    def weights(self) -> np.ndarray:
        """The weights `w_i`, shaped `(q,)`. Ones that `stencil` gives rounded are normalised."""
        weights = given_weights(self)
        if not np.all(weights > 0):
            raise PluginError(
                f"{self.name}: every weight must be positive, but one is {weights.min():.6g} in `stencil`"
            )
        if not can_be_normalised(weights):
            raise PluginError(
                f"{self.name}: the weights must add up to 1, not {weights.sum():.15g}. "
                "Give them in `stencil` as fractions, or to six digits or more."
            )
        return read_only(normalised(weights, self.velocities))

    @property
    def q(self) -> int:
        """The number of velocities."""
        return len(self.velocities)

    @property
    def dimension(self) -> int:
        """The number of axes."""
        return int(self.velocities.shape[1])

    @property
    def axes(self) -> str:
        """The axes' letters: `x`, `xy` or `xyz`."""
        return AXES[: self.dimension]

    @cached_property
    def cs2(self) -> float:
        """The squared speed of sound, `Σ w_i c_ix²`."""
        return float(self.weights @ self.velocities[:, 0] ** 2)

    @cached_property
    def reach(self) -> int:
        """The most sites that a population crosses along one axis in a step."""
        return int(abs(self.velocities).max())

    @cached_property
    def opposites(self) -> np.ndarray:
        """For each velocity, the index of its opposite."""
        index = {tuple(c): i for i, c in enumerate(self.velocities.tolist())}
        for c in index:
            if tuple(-x for x in c) not in index:
                raise PluginError(f"{self.name}: the velocity {c} has no opposite; add it")
        return read_only(np.array([index[tuple(c)] for c in (-self.velocities).tolist()]))

    @cached_property
    def moments(self) -> Sequence[Moment]:
        """The moments in the order of orthogonalisation: density, momentum, shear, bulk, ghosts by degree."""
        moments = default_moments(self.velocities)
        if sum(moment.conserved for moment in moments) != 1 + self.dimension or moments[-1].conserved:
            raise PluginError(f"{self.name}: too few velocities to carry momentum along each axis and a stress")
        names = [moment.name for moment in moments]
        if unknown := self.moment_aliases.keys() - names:
            alias = min(unknown)
            raise PluginError(f"{self.name}: `moment_aliases` has the unknown `{alias}`; {did_you_mean(alias, names)}")
        return tuple(replace(m, name=self.moment_aliases.get(m.name, m.name)) for m in moments)

    @property
    def moment_names(self) -> list[str]:
        """The moments' names, in their order."""
        return [moment.name for moment in self.moments]

    def basis(self, weight: np.ndarray | Sequence[float] | None = None) -> np.ndarray:
        """The moment basis `m[..., a, i]`, orthonormal under `weight[..., i]`. Without one, Hermite's."""
        return self.space.basis(self.weights if weight is None else np.asarray(weight, dtype=float))

    @cached_property
    def space(self) -> MomentSpace:
        if problem := moments_problem(self.moments, self.velocities):
            raise PluginError(f"{self.name}: {problem}")
        space = MomentSpace(self.moments, self.weights)
        space.matrix = read_only(space.matrix)
        return space


def given_weights(lattice: Lattice) -> np.ndarray:
    """The weights as `stencil` gives them."""
    return np.array([weight for _, weight in lattice._stencil], dtype=float)


def orthonormal_moments(lattice: Lattice, weight: Sequence[Value], populations: Sequence[Value]) -> Sequence[Value]:
    """`lattice.basis(weight) @ populations` in site arithmetic. They are NaN unless every weight is positive."""
    projection = Projection(lattice.space, weight, lattice.q)
    sign = np.where(all_of(w > 0 for w in weight), 1.0, np.nan)
    return sign * site_vector(projection.normalised(projection.to_modes(lattice.space.to_moments(populations))))
