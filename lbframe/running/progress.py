"""What a running job shares with whoever watches it: how far it is, and whether it should stop."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lbframe.errors import SpecError
from lbframe.files.stop_request import StopRequest

if TYPE_CHECKING:
    from lbframe.spec.model import RunSpec


def deadline_after(seconds: float | None) -> float:
    if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
        raise SpecError(f"max_time = {seconds!r}: expected a positive number of seconds")
    return math.inf if seconds is None else time.monotonic() + seconds


class Vote(NamedTuple):
    """Whether one rank wants the job to stop, and for which signal. All ranks stop if any does."""

    should_stop: bool
    signal: int


@dataclass
class Progress:
    """The job writes and the display reads, perhaps from another thread. Signal handlers set `signal`."""

    activity: str = "checking"
    #: Called on the job's own thread, whenever there may be something new to show.
    on_change: Callable[[], None] = lambda: None
    #: The step that each point has reached, and their sum.
    times: list[int] = field(default_factory=list)
    steps: int = 0
    total_steps: int = 0
    #: The site updates since this process started stepping, and those still to come.
    updates: float = 0.0
    updates_left: float = 0.0
    stepping_since: float | None = None
    #: Warnings that do not wait for the results, for the display to show at once.
    warnings: list[str] = field(default_factory=list)
    on_warning: Callable[[str], None] = lambda text: None
    folder: Path | None = None

    #: The signal that asked the job to stop, or 0.
    signal: int = 0
    #: The `time.monotonic()` by which the job should have stopped.
    deadline: float = math.inf
    #: The watch for `lbframe stop`, which the root keeps.
    request: StopRequest | None = None

    _specs: Sequence[RunSpec] = ()
    _counting: threading.Lock = field(default_factory=threading.Lock)

    def begin(self, specs: Sequence[RunSpec], times: Sequence[int]) -> None:
        self._specs, self.times = specs, list(times)
        self.steps, self.total_steps = sum(times), sum(spec.end for spec in specs)
        self.updates_left = float(sum(self._updates_ahead(number) for number in range(len(specs))))
        self.enter("compiling")

    def enter(self, activity: str) -> None:
        self.activity = activity
        self.on_change()

    def reach(self, number: int, step: int) -> None:
        """Count the steps of a point, on any thread."""
        with self._counting:
            steps, self.times[number] = step - self.times[number], step
            self.steps += steps
            self.updates += steps * self._specs[number].system.sites
            self.updates_left -= steps * self._specs[number].system.sites
            self.stepping_since = self.stepping_since or time.monotonic()

    def give_up(self, number: int) -> None:
        """What a point leaves undone is no longer ahead."""
        with self._counting:
            self.updates_left -= self._updates_ahead(number)

    def _updates_ahead(self, number: int) -> int:
        return (self._specs[number].end - self.times[number]) * self._specs[number].system.sites

    @property
    def total_points(self) -> int:
        return len(self._specs)

    @property
    def finished_points(self) -> int:
        return sum(step == spec.end for step, spec in zip(self.times, self._specs, strict=False))

    def vote(self) -> Vote:
        return Vote(self.should_stop, self.signal)

    def heed(self, votes: Sequence[Vote]) -> bool:
        """Take over any rank's wish to stop, and say whether there is one."""
        if not any(vote.should_stop for vote in votes):
            return False
        self.signal = max(self.signal, *(vote.signal for vote in votes))
        self.stop()
        return True

    def stop(self) -> None:
        self.deadline = 0.0

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self.on_warning(text)

    @property
    def should_stop(self) -> bool:
        return bool(self.signal) or time.monotonic() >= self.deadline or bool(self.request and self.request.poll())

    @property
    def was_asked_to_stop(self) -> bool:
        return bool(self.request and self.request.was_seen)

    @property
    def stop_reason(self) -> str:
        if self.signal:
            return f"stopped by {signal.Signals(self.signal).name}"
        return "stopped by `lbframe stop`" if self.was_asked_to_stop else "stopped at the time limit"

    @property
    def mlups(self) -> float | None:
        """Million site updates a second of wall-clock time, over all threads and ranks."""
        if self.stepping_since is None or not self.updates:
            return None
        return self.updates / max(time.monotonic() - self.stepping_since, 1e-9) / 1e6

    @property
    def seconds_left(self) -> float | None:
        return self.updates_left / mlups / 1e6 if (mlups := self.mlups) else None
