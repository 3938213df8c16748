"""The modes that a norm gives the collision, against its weight."""

from __future__ import annotations

from typing import Any

import numpy as np

from lbframe.interfaces.norm import existence_of, factor_of, weight_of
from lbframe.interfaces.system import System
from lbframe.testing.failure import ConformanceError, conformance_check, worst
from lbframe.testing.specimen import specimen
from lbframe.wording import vector

#: Velocities are drawn at these multiples of the speed of sound, to reach beyond most norms' range.
_SPEEDS = np.geomspace(0.02, 1.5, 12)
#: So near the edge of its range, a norm has lost the digits that the check would look at.
_SMALLEST_WEIGHT = 1e-3


@conformance_check
def check_orthonormality(lattice: Any, norm: Any, **spec: Any) -> None:
    """Wherever the norm `exists`, its weights are positive and its `factor` makes modes orthonormal under them."""
    system = specimen(lattice, norm, spec).system
    directions = np.random.default_rng(0).normal(size=(len(_SPEEDS), system.lattice.dimension))
    drawn = directions * (_SPEEDS * np.sqrt(system.lattice.cs2) / np.linalg.norm(directions, axis=1))[:, np.newaxis]
    velocities = np.array([0 * drawn[0], system.velocity, *drawn])

    def at_each(values: Any) -> np.ndarray:
        return np.array([np.broadcast_to(value, len(velocities)) for value in values]).T

    arguments = system.norm, system.gas, list(velocities.T)
    exists, weights = at_each([existence_of(*arguments)])[:, 0], at_each(weight_of(*arguments))
    factor = factor_of(*arguments)
    # Row a of the triangle holds mode a in terms of the non-conserved moments, at unit length.
    triangles = np.zeros((len(velocities), len(factor.length), len(factor.length)))
    for a, (length, row) in enumerate(zip(factor.length, factor.mixing, strict=True)):
        triangles[:, a, : a + 1] = at_each([*row, 1.0]) / at_each([length])
    for n in np.flatnonzero(exists):
        if fault := _fault(system, weights[n], triangles[n]):
            raise ConformanceError(
                f"the norm {system.norm.name} on {system.lattice.name}, at u = {vector(velocities[n])}: {fault}"
            )


def _fault(system: System, weight: np.ndarray, triangle: np.ndarray) -> str | None:
    lattice, space = system.lattice, system.lattice.space
    for i in np.flatnonzero(~((weight > 0) & (weight < np.inf))):
        return (
            f"the weight of the velocity {vector(lattice.velocities[i])} is {weight[i]:.4g}, yet `exists` is true. "
            "It must be false wherever a weight is not positive."
        )
    if np.any(weight < _SMALLEST_WEIGHT * lattice.weights):
        return None
    # A departure has no conserved part, so a mode counts as it is once that part is taken out.
    modes, conserved = triangle @ space.matrix[space.conserved :], lattice.basis(weight)[: space.conserved]
    modes -= (modes * weight) @ conserved.T @ conserved
    products, names = modes * weight @ modes.T, lattice.moment_names[space.conserved :]
    if not (at := worst(products - np.eye(len(modes)), 1e-8)):
        return None
    a, b = sorted(at)
    found = f"`{names[a]}` has the squared length" if a == b else f"`{names[a]}` and `{names[b]}` have the product"
    return (
        f"under `weight`, {found} {products[at]:.9g}, not {int(a == b)}. "
        "`factor` must give the same numbers as the default, which follows from `weight`."
    )
