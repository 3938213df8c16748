"""What a running job shares with whoever watches it: how far it is, and whether it should stop."""

from __future__ import annotations

import math
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from lbframe.errors import SpecError
from lbframe.files.stop_request import StopRequest


def stop_signals() -> list[signal.Signals]:
    """The signals on which a run saves and stops. A hang-up counts unless it is ignored, as under nohup."""
    hang_up = getattr(signal, "SIGHUP", None)
    heeded = [hang_up] if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN else []
    return [signal.SIGINT, signal.SIGTERM, *heeded]


def deadline_after(seconds: float | None) -> float:
    if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
        raise SpecError(f"max_time = {seconds!r}: expected a positive number of seconds")
    return math.inf if seconds is None else time.monotonic() + seconds


@dataclass
class Progress:
    """The job writes and the display reads, from another thread. Signal handlers set `signal`."""

    phase: str = "checking"
    steps: int = 0
    total_steps: int = 0
    points: int = 0
    total_points: int = 1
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
