"""The processes that share a lattice. This base class is the single process."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from lbframe.errors import LbframeError
from lbframe.interfaces.block import Block

T = TypeVar("T")


class Ranks:
    rank = 0
    size = 1
    #: How many of the ranks share this machine.
    on_this_machine = 1

    @property
    def is_root(self) -> bool:
        """Whether this is the one rank that prints and writes."""
        return self.rank == 0

    def block(self, shape: tuple[int, ...]) -> Block:
        """This rank's slab of layers along x."""
        return Block(shape, shape[0] * self.rank // self.size, shape[0] * (self.rank + 1) // self.size)

    def everyones(self, value: T) -> list[T]:
        """Each rank's `value`, on every rank."""
        return [value]

    def on_root(self, action: Callable[[], T]) -> T:
        """Do `action` on the root alone. Every rank gets its result, or raises its `LbframeError`."""
        outcome: tuple[Any, LbframeError | None] = None, None
        if self.is_root:
            try:
                outcome = action(), None
            except LbframeError as error:
                outcome = None, error
        result, failure = self.everyones(outcome)[0]
        if failure:
            raise failure
        return result

    def total(self, array: np.ndarray) -> np.ndarray:
        """The sum of each rank's `array`, on every rank."""
        return array

    def stream_to_root(self, items: Iterable[T]) -> Iterator[T]:
        """On the root, every rank's items in turn, one in memory at a time. Elsewhere, nothing."""
        yield from items

    def exchange(self, side: int, outgoing: np.ndarray, incoming: np.ndarray) -> None:
        """Send to the neighbour on one `side` while receiving from the neighbour on the other."""
        incoming[...] = outgoing
