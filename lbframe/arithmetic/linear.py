"""A constant matrix applied to site values in few operations."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from lbframe.arithmetic.symbolic import Value, dot

#: Two columns and the ratio of their coefficients: the partial sum x[j] + ratio * x[k].
_Pair = tuple[int, int, float]


class LinearMap:
    """`matrix @ values`, with every partial sum that several rows contain computed once.

    The most widely shared pair of terms is taken out first. On a lattice's moments this finds the sums
    over opposite and parallel velocities that one would write by hand.
    """

    def __init__(self, matrix: np.ndarray) -> None:
        self._columns = matrix.shape[1]
        self._rows = [{int(j): float(row[j]) for j in np.flatnonzero(row)} for row in matrix]
        self._sums: list[_Pair] = []
        self._share_pairs()

    def __call__(self, values: Sequence[Value]) -> list[Value]:
        terms = list(values)
        for j, k, ratio in self._sums:
            terms.append(terms[j] + ratio * terms[k])
        return [dot(row.values(), [terms[j] for j in row]) for row in self._rows]

    def _share_pairs(self) -> None:
        users: dict[_Pair, set[int]] = defaultdict(set)
        for index, row in enumerate(self._rows):
            for j, k in combinations(row, 2):
                users[_pair(row, j, k)].add(index)
        queue = [(-len(rows), pair) for pair, rows in users.items() if len(rows) > 1]
        heapq.heapify(queue)
        while queue:
            count, pair = heapq.heappop(queue)
            is_current = -count == len(users[pair])
            for other in self._take_out(pair, users) if is_current else {pair}:
                if len(users[other]) > 1:
                    heapq.heappush(queue, (-len(users[other]), other))

    def _take_out(self, pair: _Pair, users: dict[_Pair, set[int]]) -> set[_Pair]:
        """Replace `pair` by a new column in the rows that hold it; return the pairs that this creates."""
        j, k, _ = pair
        column, created = self._columns + len(self._sums), set()
        sharing = sorted(users[pair])
        self._sums.append((j, k, self._rows[sharing[0]][k] / self._rows[sharing[0]][j]))
        for index in sharing:
            row = self._rows[index]
            coefficient = row[j]
            for gone in (j, k):
                for other in row.keys() - {gone}:
                    users[_pair(row, gone, other)].discard(index)
                del row[gone]
            row[column] = coefficient
            for other in row.keys() - {column}:
                created.add(_pair(row, other, column))
                users[_pair(row, other, column)].add(index)
        return created


def _pair(row: dict[int, float], j: int, k: int) -> _Pair:
    j, k = min(j, k), max(j, k)
    return j, k, float(f"{row[k] / row[j]:.14e}")
