"""Counter-based random numbers: a pure function of the seed, the purpose, the step and the site.

No state is carried from step to step, so nothing can depend on threads, ranks, restarts or observers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import IntEnum
from itertools import accumulate, count
from typing import Any

import numpy as np

from lbframe.arithmetic.sites import on_sites, returned_values
from lbframe.arithmetic.symbolic import Value
from lbframe.errors import PluginError
from lbframe.interfaces.noise import Noise

#: Salmon, Moraes, Dror and Shaw (SC11) report that Philox4x32 passes BigCrush from 7 rounds on.
ROUNDS = 7
WORDS_A_CALL = 4

_LOW = 0xFFFF_FFFF
_MULTIPLIERS = 0xD251_1F53, 0xCD9E_8D57
_KEY_STEPS = 0x9E37_79B9, 0xBB67_AE85

#: Unsigned 64-bit integers: NumPy's, or the kernel's.
Integers = Any


class Stream(IntEnum):
    """The purposes that draw random numbers. Each has counters of its own."""

    COLLISION = 0
    INITIAL_STATE = 1
    SWEEP = 2


def philox(counter: Sequence[Integers], key: Sequence[Integers], rounds: int = ROUNDS) -> list[Integers]:
    """Philox4x32. Words are the low halves of 64-bit integers, so that one product gives both halves."""
    (a, b, c, d), (k0, k1) = counter, key
    for _ in range(rounds):
        first, second = (a & _LOW) * _MULTIPLIERS[0], (c & _LOW) * _MULTIPLIERS[1]
        a, b, c, d = (second >> 32) ^ b ^ k0, second, (first >> 32) ^ d ^ k1, first
        k0, k1 = k0 + _KEY_STEPS[0], k1 + _KEY_STEPS[1]
    return [word & _LOW for word in (a, b, c, d)]


def random_words(seed: Integers, stream: Stream, step: Integers, site: Integers, call: int) -> list[Integers]:
    """Four 32-bit words. The counter is 48 bits of site, 12 of call, 4 of stream and 64 of step."""
    purpose = (stream << 28) | (call << 16)
    return philox([site, (site >> 32) ^ purpose, step, step >> 32], [seed, seed >> 32])


def white_noise(noise: Noise, amount: int, uniform: Callable[[int, int, int], Value]) -> list[Value]:
    """`amount` numbers from `noise`. `uniform(word, shift, bits)` cuts a uniform number out of a word."""
    widths = getattr(noise, "bits", None)
    if not (isinstance(widths, tuple | list) and widths and set(widths) <= set(range(1, 24)) and sum(widths) <= 32):
        raise PluginError(f"{noise.name}: `bits` must be a tuple of numbers, each 1 to 23 and together at most 32")
    numbers: list[Value] = []
    for word in count():
        cuts = zip(accumulate(noise.bits), noise.bits, strict=True)
        uniforms = [uniform(word, 32 - end, bits) for end, bits in cuts]
        drawn = on_sites(lambda vector: returned_values(noise.draw(vector), f"{noise.name}: `draw`"), uniforms)
        if not len(drawn):
            raise PluginError(f"{noise.name}: `draw` must return at least one number")
        numbers.extend(drawn)
        if len(numbers) >= amount:
            break
    return numbers[:amount]


def site_uniforms(seed: int, stream: Stream, step: int, sites: np.ndarray) -> Callable[[int, int, int], Value]:
    """The `uniform` of `white_noise`, on arrays of site numbers. Each value is the middle of its bin."""
    calls: dict[int, list[np.ndarray]] = {}

    def uniform(word: int, shift: int, bits: int) -> np.ndarray:
        call, place = divmod(word, WORDS_A_CALL)
        if call not in calls:
            calls[call] = random_words(seed, stream, step, sites.astype(np.uint64), call)
        return (((calls[call][place] >> shift) & (2**bits - 1)) + 0.5) / 2**bits

    return uniform


def sweep_seed(seed: int, point: int) -> int:
    """A sweep point's own seed. It depends on the point's place alone, not on when the point runs."""
    low, high, _, _ = random_words(seed, Stream.SWEEP, 0, point, 0)
    return int(high << 32 | low)
