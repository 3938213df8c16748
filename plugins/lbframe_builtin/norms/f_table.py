"""Kaehler and Wagner's f-norm, looked up in a table."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from pydantic import Field

from lbframe import Factor, Gas, LocalNorm, System, Table, Value
from lbframe_builtin.norms.f_local import FLocal

#: The kernel counts a table's entries in 32 bits.
_MOST_ENTRIES = 2**31


class FTable(LocalNorm):
    """The equilibrium at the nearest node of a grid of velocities.

        weight_i = f⁰_i(spacing · round(u / spacing)) / ρ

    The error is linear in the distance to the node (Kaehler and Wagner, arXiv:1204.6734).
    """

    name = "f-table"

    spacing: float = Field(default=0.02, ge=1e-6, le=1)
    """The distance between nodes."""
    limit: float | None = Field(default=None, gt=0, le=10)
    """The largest velocity component that the table holds; by default 0.5, and 0.3 in three dimensions."""

    def weight(self, gas: Gas, velocity: Sequence[Value]) -> Sequence[Value]:
        return self._table(gas, gas.distribution)(velocity)

    def factor(self, gas: Gas, velocity: Sequence[Value]) -> Factor:
        def at_node(node: Sequence[Value]) -> list[Value]:
            first, *rest = FLocal().factor(gas, node).entries()
            return [np.where(FLocal().exists(gas, node), first, np.nan), *rest]

        return Factor.from_entries(self._table(gas, at_node)(velocity))

    def exists(self, gas: Gas, velocity: Sequence[Value]) -> Value:
        return self.factor(gas, velocity).length[0] > 0

    def linearisation_points(self, velocity: Sequence[float], spread: float) -> list[tuple[float, Sequence[float]]]:
        """Near the edge of a cell, thermal motion puts some of the sites at the next node."""
        choices = product(*(self._nodes_along_axis(u, spread) for u in velocity))
        points = [(math.prod(share for share, _ in choice), [node for _, node in choice]) for choice in choices]
        return [(share, node) for share, node in points if share > 1e-12]

    def _nodes_along_axis(self, mean: float, spread: float) -> list[tuple[float, float]]:
        if spread > 2 * self.spacing:  # so many nodes share the sites that the table is as good as smooth
            return [(1.0, mean)]
        if not spread:
            return [(1.0, round(mean / self.spacing) * self.spacing)]
        nearest, reach = round(mean / self.spacing), math.ceil(6 * spread / self.spacing)
        nodes = self.spacing * np.arange(nearest - reach, nearest + reach + 1)
        edges = (nodes[:-1] + self.spacing / 2 - mean) / (spread * math.sqrt(2))
        shares = np.diff([-1, *map(math.erf, edges), 1]) / 2
        return list(zip(shares.tolist(), nodes.tolist(), strict=True))

    def memory(self, gas: Gas) -> int:
        modes = gas.lattice.q - gas.lattice.dimension - 1
        return 8 * self._table(gas, gas.distribution).size * modes * (modes + 1) // 2

    def check(self, system: System) -> None:
        if self.memory(system.gas) > 8 * _MOST_ENTRIES:
            raise ValueError(
                f"the table would need {self.memory(system.gas) / 1e9:.3g} GB of memory: "
                "raise `spacing`, lower `limit`, or use f-local"
            )

    def _table(self, gas: Gas, function: Callable[[Sequence[Value]], Sequence[Value]]) -> Table:
        dimension = gas.lattice.dimension
        return Table(function, dimension, self.spacing, self.limit or (0.5 if dimension < 3 else 0.3))
