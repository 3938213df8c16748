"""How many threads step a fluid, and whether they pay off right now."""

from __future__ import annotations

import numbers

from lbframe.errors import SpecError

_MOST_THREADS = 1024
#: With fewer populations a thread, steps are so short that any hiccup of one core outweighs what it adds.
_POPULATIONS_A_THREAD = 150_000
#: After losing, a choice is tried again once the winner has run this many times as long as that trial took.
_PATIENCE = 50
#: The weight of the latest stride in a running mean of the pace.
_SMOOTHING = 0.3


def checked_threads(threads: int | None) -> int | None:
    if threads is None:
        return None
    is_whole = isinstance(threads, numbers.Integral) and not isinstance(threads, bool)
    if not is_whole or not 1 <= threads <= _MOST_THREADS:
        raise SpecError(f"threads = {threads!r}: expected a whole number from 1 to {_MOST_THREADS}")
    return int(threads)


def default_threads(populations: int, cores: int) -> int:
    return max(1, min(cores, populations // _POPULATIONS_A_THREAD))


class ThreadTrial:
    """Threads meet after each phase. On a busy machine each meeting can wait for a core, and one thread then wins."""

    def __init__(self) -> None:
        #: Seconds a step, for one thread (True) and for all (False).
        self._pace: dict[bool, float] = {}
        self._until_retry = 0.0
        self._is_trying = False
        self.is_alone = False

    def record(self, steps: int, seconds: float) -> None:
        """Take in a stride that ran as `is_alone` said, and choose for the next."""
        current, other, pace = self.is_alone, not self.is_alone, seconds / steps
        if current in self._pace and not self._is_trying:
            pace = self._pace[current] + _SMOOTHING * (pace - self._pace[current])
        self._pace[current] = pace
        self._until_retry -= seconds
        if other in self._pace and self._pace[other] < pace:
            self.is_alone, self._is_trying, self._until_retry = other, False, _PATIENCE * seconds
        elif self._until_retry <= 0 and not self._is_trying:
            self.is_alone, self._is_trying = other, True
        elif self._is_trying:
            self._is_trying, self._until_retry = False, _PATIENCE * seconds
