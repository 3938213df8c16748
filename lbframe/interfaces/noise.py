"""The distribution of the random numbers that drive the modes."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from lbframe.arithmetic.symbolic import Value
from lbframe.interfaces.plugin import Plugin


class Noise(Plugin):
    """A map from uniform random numbers to white noise."""

    #: The random bits in each uniform number that `draw` takes: at most 23 each and 32 together.
    bits: ClassVar[tuple[int, ...]]

    @abstractmethod
    def draw(self, uniforms: Sequence[Value]) -> Sequence[Value]:
        """Uncorrelated numbers of mean 0 and variance 1, from numbers strictly between 0 and 1."""
