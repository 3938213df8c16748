"""The steps at which observables take their samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lbframe.domain.flips import FIRST_REMOVAL, noise_excites_flips
from lbframe.interfaces.observable import Observable
from lbframe.spec.model import RunSpec

Numbers = TypeVar("Numbers", int, np.ndarray)


@dataclass(frozen=True)
class Cadence:
    """Sample `n`, counted from 1, is taken at `start + n every`."""

    start: int
    every: int
    #: Whether every second sample comes a step early, so that a mean sees even and odd steps alike.
    alternates: bool = False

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
        groups.setdefault(Cadence(spec.warmup, observable.every, alternates), []).append(observable)
    return groups
