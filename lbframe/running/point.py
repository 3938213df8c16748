"""One spec without a sweep, from its first step to its results."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from lbframe.domain.ranks import Ranks
from lbframe.errors import RunError
from lbframe.interfaces.observable import Observable
from lbframe.kernel.engine import NO_SAMPLES
from lbframe.running.recorders import FileRecorder, MeanRecorder, Recorder, SeriesRecorder
from lbframe.running.sampler import Sampler
from lbframe.spec.model import RunSpec
from lbframe.stepper import Stepper

if TYPE_CHECKING:
    import xarray as xr

Status = Literal["complete", "failed", "stopped", "not started"]


@dataclass
class PointResults:
    status: Status
    groups: dict[str, xr.Dataset] = field(default_factory=dict)
    #: Why it failed.
    message: str = ""
    warnings: list[str] = field(default_factory=list)
    steps_done: int = 0
    clamped: int = 0
    threads: int = 1
    #: The site updates that it made, and the seconds that they and the measurements took.
    updates: float = 0.0
    seconds: float = 0.0


def by_cadence(observables: tuple[Observable, ...]) -> list[list[Observable]]:
    """Observables that are due at the same steps share their samples."""
    cadences = dict.fromkeys(observable.every for observable in observables)
    return [[observable for observable in observables if observable.every == every] for every in cadences]


class PointRun:
    """`snapshots` gives the path of an observable's own file; without it, snapshots stay in memory."""

    def __init__(
        self,
        spec: RunSpec,
        ranks: Ranks,
        threads: int | None,
        snapshots: Callable[[str], Path] | None = None,
        most_threads: int | None = None,
    ) -> None:
        self.spec, self.ranks, self._snapshots = spec, ranks, snapshots
        self.stepper = Stepper(spec.system, ranks, threads, most_threads)
        self.samplers = [
            Sampler(self.stepper, spec.warmup, [self._recorder(observable) for observable in observables])
            for observables in by_cadence(spec.observables)
        ]
        self.seconds = 0.0

    def _recorder(self, observable: Observable) -> Recorder:
        if observable.keeps == "file" and self._snapshots:
            return FileRecorder(observable, self.spec.system, self._snapshots(observable.group))
        return (MeanRecorder if observable.keeps == "mean" else SeriesRecorder)(observable, self.spec.system)

    @property
    def time(self) -> int:
        return self.stepper.time

    @property
    def end(self) -> int:
        return self.spec.warmup + self.spec.steps

    def advance(self, steps: int) -> None:
        """Go on by `steps` at most: no further than the warm-up's end, a full batch or the run's end."""
        began, warming = time.perf_counter(), self.time < self.spec.warmup
        samplers = [] if warming else self.samplers
        stop = min(self.time + steps, self.spec.warmup if warming else self.end, *(s.batch_end for s in samplers))
        requests = np.concatenate([NO_SAMPLES, *(sampler.requests(self.time, stop) for sampler in samplers)])
        try:
            self.stepper.advance(stop, requests[np.argsort(requests[:, 0], kind="stable")])
            if self.time == self.end:
                self.stepper.check_density()
        except RunError:
            for sampler in samplers:
                sampler.collect(self.stepper.last_sound_step)
            raise
        for sampler in samplers:
            sampler.collect(self.time)
        self.seconds += time.perf_counter() - began

    def results(self, status: Status, message: str = "") -> PointResults:
        """What has been measured so far. All ranks take part, and the root's holds the groups."""
        found = {name: group for sampler in self.samplers for name, group in sampler.results().items()}
        return PointResults(
            status,
            {observable.group: found[observable.group] for observable in self.spec.observables if found},
            message,
            steps_done=max(self.stepper.last_sound_step - self.spec.warmup, 0),
            clamped=self.stepper.clamped,
            threads=self.stepper.engine.threads,
            updates=float(self.time) * self.spec.system.sites,
            seconds=self.seconds,
        )
