"""Whether threads pay off right now.

Threads meet twice a step. On a machine that is busy with other work, each meeting can wait for a core, and
one thread is then much faster than several.
"""

from __future__ import annotations

#: After losing, a choice is tried again once the winner has run this many times as long as that trial took.
_PATIENCE = 50
#: The weight of the latest stride in a running mean of the pace.
_SMOOTHING = 0.3


class ThreadTrial:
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
