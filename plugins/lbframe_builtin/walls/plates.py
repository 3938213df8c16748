"""Flat walls, at rest or sliding."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from lbframe import System, Wall
from lbframe_builtin.sine_profile import Axis, axis_number


class Plates(Wall):
    """Two plates, half a site outside the first and the last layer. Each may slide in its own plane.

    The usual moving wall adds `2 ρ w_i c_i·u_w / cs²` to bounce-back, which swaps the variances of
    populations whose means differ. Here the populations are reflected specularly, and then their moments
    of odd degree in the tangential velocity, orthonormal under `f⁰(u_w)`, change sign. That keeps Poisson
    statistics, conserves mass, needs no density, and is bounce-back when the plate rests.
    """

    name = "plates"

    axis: Axis
    """The axis that is normal to them."""
    velocity: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    """The velocities of the lower and the upper plate; by default both rest."""

    def solid(self, system: System, positions: Sequence[np.ndarray]) -> np.ndarray:
        normal = axis_number(system, self.axis)
        return (positions[normal] < 0) | (positions[normal] >= system.shape[normal])

    def surfaces(self) -> list[str]:
        return [f"{self.axis}_low", f"{self.axis}_high"]

    def surface(self, system: System, direction: int) -> int:
        return int(system.lattice.velocities[direction, axis_number(system, self.axis)] > 0)

    def moves(self, surface: int) -> bool:
        return self.velocity is not None and any(self.velocity[surface])

    def reflection(self, system: System, surface: int, directions: Sequence[int]) -> np.ndarray:
        if self.velocity is None or not self.moves(surface):
            return super().reflection(system, surface, directions)
        links = system.lattice.velocities[list(directions)]
        # At an edge, another wall has taken some links. Along axes in which the rest are not symmetric,
        # the normal among them, they are simply reversed.
        present = set(map(tuple, links))
        sliding = np.array(
            [set(map(tuple, links * (1 - 2 * unit))) == present for unit in np.eye(links.shape[1], dtype=int)]
        )
        weight = system.gas.populations(1.0, np.where(sliding, self.velocity[surface], 0))[list(directions)]

        matrix = np.zeros((len(links), len(links)))
        for reversed_part in np.unique(links[:, ~sliding], axis=0):
            members = np.flatnonzero(np.all(links[:, ~sliding] == reversed_part, axis=1))
            tangential = links[members][:, sliding]
            mirrored = [tangential.tolist().index(c) for c in (-tangential).tolist()]
            matrix[np.ix_(members, members)] = _odd_moments_flipped(tangential, weight[members])[mirrored]
        return matrix

    def check(self, system: System) -> None:
        normal, dimension = axis_number(system, self.axis), system.lattice.dimension
        if sum(isinstance(wall, Plates) and wall.axis == self.axis for wall in system.walls) > 1:
            raise ValueError(f"there are two pairs of plates on the axis {self.axis}: keep one")
        for velocity in self.velocity or ():
            if len(velocity) != dimension:
                raise ValueError(f"velocity: {list(velocity)} must have {dimension} entries, one an axis")
            if velocity[normal]:
                raise ValueError(
                    f"velocity: {list(velocity)} moves a plate along its normal; its {self.axis} component must be 0"
                )
            if not np.all(system.gas.populations(1.0, velocity) > 0):
                raise ValueError(
                    f"velocity: the equilibrium is not positive at {list(velocity)}; lower the plate's speed"
                )


def _odd_moments_flipped(velocities: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The matrix that changes the sign of the odd-degree moments, orthonormal under `weight`."""
    basis, signs = np.empty((0, len(weight))), []
    for power in sorted(product(range(3), repeat=velocities.shape[1]), key=sum):
        polynomial = np.prod(velocities.astype(float) ** power, axis=1)
        polynomial = polynomial - basis.T @ (basis @ (weight * polynomial))
        if (norm := np.sqrt(weight @ polynomial**2)) > 1e-9:
            basis = np.vstack([basis, polynomial / norm])
            signs.append((-1) ** sum(power))
    # Written as a change, which the density's polynomial has no part in, so that mass holds to round-off.
    odd = basis[np.array(signs) < 0]
    return np.eye(len(weight)) - 2 * (weight * odd).T @ odd
