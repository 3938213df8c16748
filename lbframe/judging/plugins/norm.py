"""A norm's weight against the temperature, and its modes against its weight."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lbframe.errors import PluginError
from lbframe.interfaces.norm import existence_of, factor_of, weight_of
from lbframe.interfaces.returns import described, entries, real_array
from lbframe.interfaces.system import System
from lbframe.judging.plugins.classes import overrides
from lbframe.judging.plugins.finding import Finding, gravest, shared, worst
from lbframe.judging.plugins.lattice import typical_velocity
from lbframe.messages.blame import call
from lbframe.messages.wording import vector

#: So near the edge of its range, a norm has lost the digits that the check would look at.
_SMALLEST_WEIGHT = 1e-3
#: An error in a variance below this is lost in a run's error bars.
_UNSEEN = 1e-3
#: A weight whose variance differs from `cs²` by more than this share belongs to no state of the fluid.
_FOREIGN_VARIANCE = 0.25


def norm_findings(system: System) -> list[Finding]:
    """Without noise, any weight only mixes the modes."""
    if not system.kT:
        return []
    key = system.norm, system.gas
    found = shared(system, ("temperature", key, system.velocity), lambda: _temperature(system))
    if overrides(system.norm, "factor") or overrides(system.norm, "exists"):
        velocities = np.outer([0, 1, -2], typical_velocity(system.lattice))
        found = found + shared(system, ("modes", key), lambda: orthonormality_faults(system, velocities))
    return gravest(found)


def require_linearisation_points(system: System) -> None:
    norm, spread = system.norm, math.sqrt(system.kT / system.density)
    returned = call(norm, "linearisation_points", system.velocity, spread)
    points = entries(returned)
    if not points or not all(_is_point(point, system.lattice.dimension) for point in points):
        raise PluginError(
            f"{norm.name}: `linearisation_points` must return a list of pairs, each a share of the sites and a "
            f"velocity, but returned {described(returned)}"
        )


def _is_point(point: Any, dimension: int) -> bool:
    arrays = [real_array(part) for part in entries(point) or ()]
    return [None if array is None else array.shape for array in arrays] == [(), (dimension,)]


def weight_at_rest_fault(system: System, allowed: float = 1e-9) -> str | None:
    lattice, weight = system.lattice, _weight(system, [0.0] * system.lattice.dimension)
    if not (i := worst(weight / lattice.weights - 1, allowed)):
        return None
    return (
        f"the norm {system.norm.name} on {lattice.name}: at rest, the velocity {vector(lattice.velocities[i])} "
        f"has the weight {weight[i]:.9g}, not the lattice's {lattice.weights[i]:.9g}. A weight sets the "
        "variance of the noise, so this fluid has the wrong temperature."
    )


def _temperature(system: System) -> Iterator[Finding]:
    lattice, weight = system.lattice, _weight(system, system.velocity)
    if not np.all(weight > 0) and existence_of(system.norm, system.gas, list(np.array(system.velocity))):
        yield Finding(_at(system, system.velocity, _not_positive(system, weight)), is_fatal=True)
    # A weight that is the fluid's own mean state is right, whatever it would be at rest.
    if not np.isfinite(weight).all() or worst(weight - system.mean_populations / system.density, 1e-12) is None:
        return
    at_rest = _weight(system, [0.0] * lattice.dimension)
    if np.isfinite(at_rest).all() and (fault := weight_at_rest_fault(system)):
        is_fatal = not _could_be_a_state(system, at_rest) and not _could_be_a_state(system, weight)
        total = f"; these add up to {at_rest.sum():.9g}, not 1" if abs(at_rest.sum() - 1) > 1e-9 else ""
        yield Finding(f"{fault} At rest, `weight` must return the lattice's weights{total}.", is_fatal)
    elif np.all(weight > 0) and abs(weight.sum() - 1) > _UNSEEN:
        fault = f"`weight` adds up to {weight.sum():.6g}, not 1, which scales the temperature. Divide it by its sum."
        yield Finding(_at(system, system.velocity, fault))


def _could_be_a_state(system: System, weight: np.ndarray) -> bool:
    """Whether it is near the populations of this fluid at some velocity, as a weight that is fixed on purpose is."""
    c = system.lattice.velocities
    variances = weight @ c**2 - (weight @ c) ** 2
    is_normalised = abs(weight.sum() - 1) <= _UNSEEN
    return bool(is_normalised and np.all(abs(variances / system.lattice.cs2 - 1) <= _FOREIGN_VARIANCE))


def _weight(system: System, velocity: Sequence[float]) -> np.ndarray:
    return np.array(weight_of(system.norm, system.gas, list(np.array(velocity))), dtype=float)


def orthonormality_faults(system: System, velocities: np.ndarray) -> Iterator[Finding]:
    """Wherever the norm `exists`, its weights must be positive and its `factor` must follow from them."""

    def at_each(values: Any) -> np.ndarray:
        return np.array([np.broadcast_to(value, len(velocities)) for value in values]).T

    # One at a time: with a `factor` and an `exists` of its own, a norm's `weight` need take only plain numbers.
    weights = [_weight(system, velocity) for velocity in velocities]
    factor = factor_of(system.norm, system.gas, list(velocities.T))
    # Row a of the triangle holds mode a in terms of the non-conserved moments, at unit length.
    triangles = np.zeros((len(velocities), len(factor.length), len(factor.length)))
    for a, (length, row) in enumerate(zip(factor.length, factor.mixing, strict=True)):
        triangles[:, a, a] = 1
        for b, entry in enumerate(row):
            triangles[:, a, b] = entry
        triangles[:, a] /= at_each([length])
    for velocity, weight, triangle in zip(velocities, weights, triangles, strict=True):
        faults = []
        if not np.all((weight > 0) & (weight < np.inf)):
            faults = [Finding(_at(system, velocity, _not_positive(system, weight)))]
        elif np.all(weight >= _SMALLEST_WEIGHT * system.lattice.weights):
            faults = list(_mode_faults(system, velocity, weight, triangle))
        # Asked last, since it may cost as much as the factor.
        if faults and existence_of(system.norm, system.gas, list(velocity)):
            yield from faults


def _not_positive(system: System, weight: np.ndarray) -> str:
    i = np.flatnonzero(~((weight > 0) & (weight < np.inf)))[0]
    return (
        f"the weight of the velocity {vector(system.lattice.velocities[i])} is {weight[i]:.4g}, yet `exists` is true. "
        "It must be false wherever a weight is not positive."
    )


def _mode_faults(system: System, velocity: np.ndarray, weight: np.ndarray, triangle: np.ndarray) -> Iterator[Finding]:
    lattice, space = system.lattice, system.lattice.space
    # A departure has no conserved part, so a mode counts as it is once that part is taken out.
    modes, conserved = triangle @ space.matrix[space.conserved :], lattice.basis(weight)[: space.conserved]
    modes -= (modes * weight) @ conserved.T @ conserved
    products, names = modes * weight @ modes.T, lattice.moment_names[space.conserved :]
    excess = products - np.eye(len(modes))
    if at := worst(excess, 1e-8):
        a, b = sorted(at)
        found = f"`{names[a]}` has the squared length" if a == b else f"`{names[a]}` and `{names[b]}` have the product"
        fault = (
            f"under `weight`, {found} {products[at]:.9g}, not {int(a == b)}. "
            "`factor` must give the same numbers as the default, which follows from `weight`."
        )
        yield Finding(_at(system, velocity, fault), is_fatal=worst(excess, _UNSEEN) is not None)


def _at(system: System, velocity: Sequence[float] | np.ndarray, fault: str) -> str:
    return f"the norm {system.norm.name} on {system.lattice.name}, at u = {vector(np.add(velocity, 0.0))}: {fault}"
