"""Counting sort, which keeps the order of equals or reverses it."""

from __future__ import annotations

import numpy as np


def sort_by_bin(bins: np.ndarray, first: np.ndarray, order: np.ndarray, backwards: bool = False) -> None:
    """For compiled code. Afterwards the entries in bin `b` are `order[first[b] : first[b + 1]]`."""
    for b in range(len(first)):
        first[b] = 0
    for entry in range(len(bins)):
        first[bins[entry]] += 1
    for b in range(1, len(first)):
        first[b] += first[b - 1]
    for n in range(len(bins)):
        last = np.uint64(n if backwards else len(bins) - 1 - n)
        first[bins[last]] -= 1
        order[first[bins[last]]] = last
