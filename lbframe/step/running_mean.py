"""The mean flow that fluctuations are taken about: at each site, the populations' mean less the spec's.

It is over the state at the cadence's start and the samples since, so that even the first has a mean to deviate from.
"""

from __future__ import annotations

import numpy as np

from lbframe.compiler.functions import Turn, share
from lbframe.domain.storage import empty_aligned
from lbframe.step.fluid import Fluid
from lbframe.step.phase import PythonPhase
from lbframe.step.sampling import AtCadence, Cadence, sample_number


class StartMean(PythonPhase):
    """Sets `mean`, `(q, *shape)`, from the state at `time`."""

    def __init__(self, fluid: Fluid, time: int, mean: np.ndarray) -> None:
        super().__init__()
        self._fluid, self._time, self._mean = fluid, time, mean

    def due(self, start: int, stop: int) -> list[int]:
        return [self._time] if start <= self._time < stop else []

    def act(self, time: int) -> None:
        block, reference = self._fluid.block, self._fluid.system.mean_populations
        for piece in block.pieces():
            self._mean[:, piece.within(block)] = (self._fluid.read(piece, time).T - reference).T


def update_mean(
    turn: Turn,
    start: int,
    every: int,
    values: np.ndarray,
    origins: np.ndarray,
    reference: np.ndarray,
    span: int,
    mean: np.ndarray,
) -> None:
    weight = 1 / (sample_number(turn, start, every) + 1)
    first, last = share(span, turn)
    for i in range(len(reference)):
        source, target, base = values[origins[(turn.time + 1) % 2, i] + first :], mean[i, first:last], reference[i]
        for site in range(len(target)):
            target[site] += (source[site] - base - target[site]) * weight


class RunningMean:
    """One that takes in each sample as it comes, for the probes to read."""

    def __init__(self, fluid: Fluid, cadence: Cadence) -> None:
        storage, layout, reference = fluid.storage, fluid.storage.layout, fluid.system.mean_populations
        #: An array over the sweep for each direction, and a view of them that ends in the block's shape.
        self.fields = empty_aligned(len(reference) * storage.pitch).reshape(len(reference), -1)
        self.fields[:] = 0
        self.sites = layout.sites_of(self.fields)
        self.start = StartMean(fluid, cadence.start, self.sites)
        arguments = storage.values, storage.origins, reference, layout.span, self.fields
        self.update = AtCadence(cadence, update_mean, *arguments)
