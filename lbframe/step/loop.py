"""The compiled loop over steps. It calls a list of phases on a team of threads, and knows nothing of what they do."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

import numpy as np

from lbframe.compiler.functions import BoundFunction, Turn
from lbframe.compiler.intrinsics import call_address
from lbframe.step.barrier import new_barrier, wait_for_all
from lbframe.step.phase import Phase, PythonPhase
from lbframe.step.threads import ThreadTrial

#: Compiled code hears no Ctrl-C, so it returns to Python about this often.
_STRIDE_SECONDS = 0.1
_LONGEST_STRIDE = 1 << 15


def run_steps(
    turn: Turn,
    stop: np.ndarray,
    functions: np.ndarray,
    arguments: np.ndarray,
    callers: np.ndarray,
    is_due: np.ndarray,
    barrier: np.ndarray,
) -> None:
    """What each thread runs. The first `callers[phase]` threads call a phase, and any may bring `stop[0]` forward."""
    time = start = turn.time
    while time < stop[0]:
        for phase in range(len(functions)):
            if not is_due[phase, time - start]:
                continue
            is_called = turn.thread < callers[phase]
            if is_called and call_address(functions[phase], arguments[phase], turn.thread, turn.threads, time):
                stop[0] = time + 1
            if turn.threads > 1:
                wait_for_all(turn, barrier)
        time += 1


class Loop:
    """With `may_step_alone`, one thread takes all the work whenever that is faster. That changes no bit."""

    def __init__(self, phases: Sequence[Phase], threads: int, may_step_alone: bool, first_stride: int) -> None:
        self.phases, self.threads = list(phases), threads
        #: About the number of steps that take `_STRIDE_SECONDS`.
        self.stride = min(first_stride, _LONGEST_STRIDE)
        self._trial = ThreadTrial() if may_step_alone and threads > 1 else None
        self._helpers: ThreadPoolExecutor | None = None
        self._owner = os.getpid()
        self._stop = np.zeros(1, dtype=np.int64)
        self._is_due = np.ones((len(phases), _LONGEST_STRIDE), dtype=bool)
        self._steps = BoundFunction(
            run_steps,
            self._stop,
            np.array([phase.address for phase in phases]),
            np.array([phase.arguments_address for phase in phases]),
            np.array([1 if isinstance(phase, PythonPhase) else threads for phase in phases]),
            self._is_due,
            new_barrier(),
        )

    def run(self, time: int, stop: int) -> int:
        """Step towards `stop` without returning to Python, and give the time reached. Call `raise_error` next."""
        stop = min(stop, time + _LONGEST_STRIDE)
        self._schedule(time, stop)
        began = perf_counter()
        self._on_all_threads(time)
        reached = int(self._stop[0])
        if reached > time:
            self._adapt(reached - time, max(perf_counter() - began, 1e-9))
        return reached

    def raise_error(self) -> None:
        """Raise what a Python phase raised, if one did. The step that it was in is over."""
        for phase in self.phases:
            if phase.error:
                error, phase.error = phase.error, None
                raise error

    def _schedule(self, time: int, stop: int) -> None:
        self._stop[0] = stop
        for phase, is_due in zip(self.phases, self._is_due[:, : stop - time], strict=True):
            times = phase.due(time, stop)
            is_due.fill(times is None)
            if times is None or not len(times):
                continue
            offsets = np.subtract(times, time)
            if not 0 <= offsets.min() <= offsets.max() < stop - time:
                raise ValueError(f"{type(phase).__name__}.due({time}, {stop}) must stay in that range: {times}")
            is_due[offsets] = True

    def _on_all_threads(self, time: int) -> None:
        threads = 1 if self._trial and self._trial.is_alone else self.threads
        others = [self._team().submit(self._steps, Turn(thread, threads, time)) for thread in range(1, threads)]
        self._steps(Turn(0, threads, time))
        for other in others:
            other.result()

    def _team(self) -> ThreadPoolExecutor:
        if self._helpers is None or self._owner != os.getpid():  # a forked child inherits no threads
            self._helpers, self._owner = ThreadPoolExecutor(self.threads - 1, "lbframe-kernel"), os.getpid()
        return self._helpers

    def _adapt(self, steps: int, seconds: float) -> None:
        if self._trial:
            self._trial.record(steps, seconds)
        fitting = int(steps * _STRIDE_SECONDS / seconds)
        if steps >= min(self.stride, 16) or fitting > self.stride:  # a few steps mostly time the call
            self.stride = max(1, min(fitting, 8 * self.stride, _LONGEST_STRIDE))
