"""The counter-based generator Philox, for NumPy's integers and the kernel's alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

#: Salmon, Moraes, Dror and Shaw (SC11) report that Philox4x32 passes BigCrush from 7 rounds on.
ROUNDS = 7
WORDS_A_CALL = 4

_LOW = 0xFFFF_FFFF
_MULTIPLIERS = 0xD251_1F53, 0xCD9E_8D57
_KEY_STEPS = 0x9E37_79B9, 0xBB67_AE85

#: Unsigned 64-bit integers: NumPy's, or the kernel's.
Integers = Any


def philox(counter: Sequence[Integers], key: Sequence[Integers], rounds: int = ROUNDS) -> list[Integers]:
    """Philox4x32. Words are the low halves of 64-bit integers, so that one product gives both halves."""
    (a, b, c, d), (k0, k1) = counter, key
    for _ in range(rounds):
        first, second = (a & _LOW) * _MULTIPLIERS[0], (c & _LOW) * _MULTIPLIERS[1]
        a, b, c, d = (second >> 32) ^ b ^ k0, second, (first >> 32) ^ d ^ k1, first
        k0, k1 = k0 + _KEY_STEPS[0], k1 + _KEY_STEPS[1]
    return [word & _LOW for word in (a, b, c, d)]


def random_words(seed: Integers, stream: int, step: Integers, site: Integers, call: int) -> list[Integers]:
    """Four 32-bit words. The counter is 48 bits of site, 12 of call, 4 of stream and 64 of step."""
    purpose = (stream << 28) | (call << 16)
    return philox([site, (site >> 32) ^ purpose, step, step >> 32], [seed, seed >> 32])
