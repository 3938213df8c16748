"""Means with error bars that allow for correlation in time, in memory that does not grow.

Samples are summed in consecutive blocks. When the blocks run out, neighbours merge, so that a long run
always has between half and all of them, each far longer than the correlation time. Errors then follow from
leaving out one block at a time (the jackknife), which works for any smooth function of the means.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lbframe.interfaces.observable import Arrays

MOST_BLOCKS = 64
#: An observable with more numbers than this gets half as many blocks, to spare memory.
_LARGE = 1 << 17


def block_count(numbers: int) -> int:
    return MOST_BLOCKS if numbers <= _LARGE else MOST_BLOCKS // 2


@dataclass(frozen=True)
class Estimate:
    values: Arrays
    errors: Arrays
    blocks: int
    #: The mean correlation of neighbouring blocks, in the worst variable. Near 0 if the errors can be trusted.
    correlation: float


class BlockSums:
    def __init__(self) -> None:
        self.samples, self.length = 0, 1
        self.sums: dict[str, np.ndarray] = {}

    def add(self, values: Arrays) -> None:
        """Take in a batch: each array has one entry a sample."""
        if not self.sums:
            self._allocate(values)
        start, count = 0, len(next(iter(values.values())))
        while start < count:
            if self.samples == self.length * len(next(iter(self.sums.values()))):
                self._merge_neighbours()
            block, filled = divmod(self.samples, self.length)
            taken = min(count - start, self.length - filled)
            for name, array in values.items():
                self.sums[name][block] += array[start] if taken == 1 else array[start : start + taken].sum(axis=0)
            start, self.samples = start + taken, self.samples + taken

    def begun(self) -> dict[str, np.ndarray]:
        """The sums of the blocks that have a sample."""
        return {name: sums[: -(-self.samples // self.length)] for name, sums in self.sums.items()}

    def restore(self, begun: Arrays, samples: int, length: int) -> None:
        self.samples, self.length = samples, length
        self._allocate(begun)
        for name, sums in begun.items():
            self.sums[name][: len(sums)] = sums

    def _allocate(self, like: Arrays) -> None:
        blocks = block_count(sum(array[0].size for array in like.values()))
        self.sums = {name: np.zeros((blocks, *array.shape[1:])) for name, array in like.items()}

    def _merge_neighbours(self) -> None:
        for sums in self.sums.values():
            for block in range(len(sums) // 2):
                sums[block] = sums[2 * block] + sums[2 * block + 1]
            sums[len(sums) // 2 :] = 0
        self.length *= 2

    def estimate(self, derive: Callable[[Arrays], Arrays] = lambda means: means) -> Estimate:
        """`derive` of the means. The errors are NaN with fewer than two blocks."""
        totals = {name: sums.sum(axis=0) for name, sums in self.sums.items()}
        values = _floats(derive({name: total / self.samples for name, total in totals.items()}))
        blocks = self.samples // self.length
        if blocks < 2:
            return Estimate(values, {name: np.full_like(value, np.nan) for name, value in values.items()}, blocks, 0.0)

        spreads = {name: _Spread() for name in values}
        for block in range(blocks):
            others = {
                name: (totals[name] - sums[block]) / (self.samples - self.length) for name, sums in self.sums.items()
            }
            for name, value in _floats(derive(others)).items():
                spreads[name].add(value - values[name])
        # A block moves the mean by 1 / (n - 1) of its own deviation, where n counts a last, partial block too.
        n = self.samples / self.length
        errors = {name: (n - 1) * np.sqrt(spread.variance() / n) for name, spread in spreads.items()}
        correlations = [spreads[name].correlations(errors[name], values[name]) for name in values]
        return Estimate(values, errors, blocks, max((float(c.mean()) for c in correlations if c.size), default=0.0))


class _Spread:
    """The variance of a short series of arrays and the correlation of its neighbours, one array at a time."""

    def __init__(self) -> None:
        self.count = 0
        self.total = self.squares = self.products = self.last = np.zeros(())

    def add(self, deviation: np.ndarray) -> None:
        self.count += 1
        self.total = self.total + deviation
        self.squares = self.squares + deviation**2
        self.products = self.products + deviation * self.last
        self.last = deviation

    def variance(self) -> np.ndarray:
        return np.maximum(self.squares - self.total**2 / self.count, 0) / (self.count - 1)

    def correlations(self, error: np.ndarray, value: np.ndarray) -> np.ndarray:
        varying = fluctuates(value, error) & (self.squares > 0)
        return np.asarray(self.products)[varying] / np.asarray(self.squares)[varying]


def fluctuates(value: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Which numbers vary by more than round-off. One that a conservation law fixes has no real error bar."""
    finite = np.isfinite(value) & np.isfinite(error)
    if not finite.any():
        return finite
    return finite & (error > max(1e-12 * abs(value[finite]).max(), 1e-5 * error[finite].max()))


def _floats(arrays: Arrays) -> dict[str, np.ndarray]:
    return {name: np.asarray(array, dtype=float) for name, array in arrays.items()}


def mean_and_error(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of a series over its first axis, and a standard error that allows for correlation."""
    sums = BlockSums()
    sums.add({"series": np.asarray(series, dtype=float)})
    estimate = sums.estimate()
    return estimate.values["series"], estimate.errors["series"]
