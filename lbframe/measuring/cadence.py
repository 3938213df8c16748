"""The steps at which observables take their samples, and the batches that they get them in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lbframe.domain.flips import FIRST_REMOVAL, noise_excites_flips
from lbframe.interfaces.observable import Observable
from lbframe.spec.model import RunSpec

Numbers = TypeVar("Numbers", int, np.ndarray)

#: Enough samples that Python's overhead is shared out, few enough that memory does not matter.
_BATCH_BYTES = 1 << 22
_MOST_SAMPLES = 256


@dataclass(frozen=True)
class Cadence:
    """Sample `n`, counted from 1, is taken at `start + n every`."""

    start: int
    every: int
    #: Whether every second sample comes a step early, so that a mean sees even and odd steps alike.
    alternates: bool
    #: How many samples the observables are handed at once.
    batch: int

    def step(self, number: Numbers) -> Numbers:
        regular = self.start + self.every * number
        # Until it is removed, the start's own flipping mode would pass for a fluctuation.
        return regular - (self.alternates & (number % 2 == 1) & (regular > FIRST_REMOVAL))

    def count(self, time: int) -> int:
        """How many samples have been taken by `time`."""
        regular = max((time - self.start) // self.every, 0)
        return regular + (self.step(regular + 1) <= time)


def sees_one_parity(spec: RunSpec, observable: Observable) -> bool:
    """Whether evenly spaced samples would record a wandering mode that changes sign at every step as a mean."""
    return observable.keeps == "mean" and observable.every % 2 == 0 and noise_excites_flips(spec.system)


def by_cadence(spec: RunSpec, may_alternate: bool = True) -> dict[Cadence, list[Observable]]:
    """Observables that are due at the same steps share their samples."""
    groups: dict[Cadence, list[Observable]] = {}
    for observable in spec.observables:
        alternates = may_alternate and observable.is_instantaneous and sees_one_parity(spec, observable)
        cadence = Cadence(spec.warmup, observable.every, alternates, _batch_size(spec, observable.every))
        groups.setdefault(cadence, []).append(observable)
    return groups


def _batch_size(spec: RunSpec, every: int) -> int:
    if any(observable.keeps == "file" and observable.every == every for observable in spec.observables):
        return 1
    fitting = _BATCH_BYTES // (8 * spec.lattice.q * spec.system.sites)
    return min(_MOST_SAMPLES, 1 << max(fitting.bit_length() - 1, 0))
