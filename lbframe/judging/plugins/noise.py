"""A noise's mean and covariance."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from lbframe.arithmetic.sites import on_sites, returned_values
from lbframe.arithmetic.symbolic import Value
from lbframe.interfaces.noise import Noise
from lbframe.interfaces.system import System
from lbframe.judging.plugins.finding import Finding, gravest, shared, worst
from lbframe.messages.blame import call
from lbframe.physics.random import Stream, site_uniforms, white_noise

_DRAWS = 1 << 19
#: More than one call of `draw` gives, unless it gives very many.
_NUMBERS = 6
#: Standard errors. By chance, one of the 27 comparisons goes beyond them once in a million seeds.
_SIGNIFICANT = 5.505
#: An error up to this may come from a tail that is cut off, or from few bits.
_SLIGHT = 0.02

#: Evenly spread points give a smooth noise's moments to within `_SUSPECT`, far sooner than random ones do.
_EVEN_DRAWS, _SUSPECT = 1 << 13, 5e-3


def noise_findings(system: System) -> list[Finding]:
    noise = system.noise

    def check() -> list[Finding]:
        return gravest(noise_faults(noise)) if _is_suspect(noise) else []

    return shared(system, ("noise", noise), check) if system.kT else []


def noise_faults(noise: Noise) -> Iterator[Finding]:
    """Judged on the generator's own numbers, to about one per cent."""
    drawn = white_noise(noise, _NUMBERS, site_uniforms(0, Stream.COLLISION, 0, np.arange(_DRAWS)))
    for what, samples, expected in _moments(drawn, _DRAWS):
        mean, error = samples.mean(), samples.std() / np.sqrt(_DRAWS)
        if worst(mean - expected, _SIGNIFICANT * error + 1e-12) is not None:
            text = f"the noise {noise.name}: {what} {mean:.4f} ± {error:.4f}, but must have {expected}"
            yield Finding(text, is_fatal=worst(mean - expected, _SLIGHT) is not None)


def _is_suspect(noise: Noise) -> bool:
    """Tries one call of `draw` on multiples of the roots of primes, which fill a cube evenly."""
    primes = (n for n in count(2) if all(n % divisor for divisor in range(2, n)))
    uniforms = []
    for bits, prime in zip(noise.bits, primes, strict=False):
        points = np.arange(1, _EVEN_DRAWS + 1) * np.sqrt(prime) % 1
        uniforms.append((np.floor(points * 2**bits) + 0.5) / 2**bits)
    drawn = on_sites(lambda vector: returned_values(call(noise, "draw", vector), f"{noise.name}: `draw`"), uniforms)
    errors = [moment.samples.mean() - moment.expected for moment in _moments(drawn[:_NUMBERS], _EVEN_DRAWS)]
    return worst(np.array(errors), _SUSPECT) is not None


class _Moment(NamedTuple):
    in_words: str
    #: The numbers whose mean it is.
    samples: np.ndarray
    expected: int


def _moments(drawn: Sequence[Value], draws: int) -> Iterator[_Moment]:
    numbers = [np.broadcast_to(number, draws) for number in drawn]
    for a, number in enumerate(numbers):
        yield _Moment(f"number {a} of `draw` has the mean", number, 0)
        yield _Moment(f"number {a} of `draw` has the variance", number**2, 1)
        for b in range(a):
            yield _Moment(f"numbers {b} and {a} of `draw` have the correlation", numbers[b] * number, 0)
