"""Collecting samples at one cadence, and handing them to its observables in batches.

Batches start at fixed sample numbers, whatever the threads, the ranks or the checkpoints. Sums are then
formed in one order, and a resumed run has the bits of an uninterrupted one.
"""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Sequence
from contextlib import nullcontext
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lbframe.domain.contacts import find_contacts
from lbframe.interfaces.block import Block
from lbframe.interfaces.observable import Arrays
from lbframe.interfaces.samples import Samples, lent
from lbframe.interfaces.system import System
from lbframe.interfaces.wall import Contact
from lbframe.measuring.calls import errors_deferred, measured
from lbframe.measuring.recorders import Recorder, under
from lbframe.parallel.ranks import Ranks
from lbframe.step.fluid import Fluid
from lbframe.step.phase import Phase, PythonPhase
from lbframe.step.sampling import Cadence, Sampling

if TYPE_CHECKING:
    import xarray as xr


class StartMean(PythonPhase):
    """Begins a running mean with the state at `time`, so that even the first sample has a mean to deviate from."""

    def __init__(self, fluid: Fluid, time: int, mean: np.ndarray) -> None:
        super().__init__()
        self._fluid, self._time, self._mean = fluid, time, mean

    def due(self, start: int, stop: int) -> list[int]:
        return [self._time] if start <= self._time < stop else []

    def act(self, time: int) -> None:
        block = self._fluid.block
        for piece in block.pieces():
            self._mean[:, piece.within(block)] = self._fluid.read(piece, time) - _reference(self._fluid.system)


class Sampler:
    """Only the root rank records."""

    def __init__(self, fluid: Fluid, cadence: Cadence, recorders: Sequence[Recorder]) -> None:
        self._system, self._ranks, self._block = fluid.system, fluid.ranks, fluid.block
        self._contacts, self._cadence, self._recorders = fluid.contacts, cadence, list(recorders)
        self._memories: list[dict[str, np.ndarray]] = [{} for _ in recorders]
        self.sampling = Sampling(fluid.storage, self._system.mean_populations, cadence)
        self._buffer = self.sampling.batch
        #: The samples that the observables have seen, and those that wait in the buffer.
        self._handed = self._pending = 0
        #: The mean of `excess` at each site, over the state at the cadence's start and the samples handed on.
        self._mean = None if self._system.is_homogeneous else np.zeros(self._buffer.shape[1:])
        self.preparation: Phase | None = None if self._mean is None else StartMean(fluid, cadence.start, self._mean)

    @property
    def batch_end(self) -> int:
        """The step at which the buffer is full."""
        return self._cadence.step(self._handed + len(self._buffer))

    def _due(self, time: int) -> int:
        return max(self._cadence.count(time) - self._handed, 0)

    def collect(self, time: int) -> None:
        """Accept the samples up to `time`, and hand them on if they fill a batch."""
        self._pending = self._due(time)
        if self._pending == len(self._buffer):
            self._hand_on()

    def _hand_on(self) -> None:
        samples = self._samples()
        self._handed, self._pending = self._handed + self._pending, 0
        distributed = all(recorder.observable.is_distributed for recorder in self._recorders)
        whole = samples if distributed or self._ranks.size == 1 else self._gathered(samples)
        with errors_deferred() as attempt:
            for recorder, memory in zip(self._recorders, self._memories, strict=True):
                given = samples if recorder.observable.is_distributed else whole
                if given is not None and recorder is not self._recorders[-1]:
                    given = lent(given)
                attempt(partial(self._ranks.together, partial(self._record, recorder, given, memory)))

    def _record(self, recorder: Recorder, samples: Samples | None, memory: dict[str, np.ndarray]) -> None:
        if samples is not None:
            # Other ranks may be waiting inside `measure`, where they cannot be told of an error.
            with self._ranks.abort_on_error(foreseen_too=True) if recorder.observable.is_distributed else nullcontext():
                values = measured(recorder.observable, samples, memory)
            if self._ranks.is_root:
                recorder.add(samples.steps, values)

    def _samples(self) -> Samples:
        excess = fluctuations = self._buffer[: self._pending]
        mean = _reference(self._system)
        if self._mean is not None:
            solid = ~self._system.fluid(self._block)
            excess[:, :, solid] = np.nan
            fluctuations = np.empty_like(excess)
            # Welford's update: the squares of these add up to the squared deviations from the final mean.
            for earlier, (sample, deviation) in enumerate(zip(excess, fluctuations, strict=True), self._handed + 1):
                np.subtract(sample, self._mean, out=deviation)
                self._mean += deviation / (earlier + 1)
                deviation *= np.sqrt(earlier / (earlier + 1))
            fluctuations[:, :, solid] = 0
            mean = mean + self._mean
        steps = self._cadence.step(self._handed + 1 + np.arange(self._pending))
        return Samples(self._system, self._block, steps, excess, fluctuations, mean, self._contacts, self._ranks.total)

    def _gathered(self, samples: Samples) -> Samples | None:
        """On the root, the samples of the whole lattice."""
        names = ["excess"] if self._mean is None else ["excess", "fluctuations", "mean_populations"]
        parts = {name: list(self._ranks.stream_to_root([getattr(samples, name)])) for name in names}
        if not self._ranks.is_root:
            return None
        whole: dict[str, Any] = {name: np.concatenate(parts[name], axis=-len(self._block.shape)) for name in names}
        whole.setdefault("fluctuations", whole["excess"])
        block = Block.whole(self._system.shape)
        return dataclasses.replace(samples, block=block, contacts=self._all_contacts, total=Ranks().total, **whole)

    @cached_property
    def _all_contacts(self) -> list[Contact]:
        return find_contacts(self._system, Block.whole(self._system.shape))

    def results(self) -> dict[str, xr.Dataset]:
        """The results so far, on the root. A partial batch goes through a copy, and stays pending here."""
        sampler = self
        if self._pending:
            sampler = copy.copy(self)
            sampler._mean, sampler._memories = copy.deepcopy((self._mean, self._memories))
            sampler._recorders = [copy.copy(recorder) for recorder in self._recorders]
            for twin, recorder in zip(sampler._recorders, self._recorders, strict=True):
                twin.restore(recorder.state())
            sampler._hand_on()
        if not self._ranks.is_root:
            return {}
        return {recorder.observable.group: recorder.results() for recorder in sampler._recorders}

    def state(self) -> dict[str, np.ndarray]:
        """What is not tied to sites."""
        state = {"counts": np.array([self._handed, self._pending])}
        for n, (recorder, memory) in enumerate(zip(self._recorders, self._memories, strict=True)):
            state |= {f"{n}/record/{name}": array for name, array in recorder.state().items()}
            state |= {f"{n}/memory/{name}": np.asarray(array) for name, array in memory.items()}
        return state

    def restore(self, state: Arrays) -> None:
        self._handed, self._pending = map(int, state["counts"])
        for n, recorder in enumerate(self._recorders):
            if self._ranks.is_root:
                recorder.restore(under(f"{n}/record", state))
            self._memories[n] = under(f"{n}/memory", state)

    def site_arrays(self) -> dict[str, np.ndarray]:
        """The rest of the state, as writable views that end in the block's shape."""
        arrays = {}
        if self._pending:
            arrays["pending"] = self._buffer[: self._pending]
        if self._mean is not None:
            arrays["mean"] = self._mean
        return arrays


def _reference(system: System) -> np.ndarray:
    """The populations that samples are taken relative to, ready to broadcast over sites."""
    return system.mean_populations.reshape(-1, *(1 for _ in system.shape))
