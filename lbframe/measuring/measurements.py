"""One spec without a sweep, from its first step to its results."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from lbframe.errors import RunError
from lbframe.interfaces.observable import Observable
from lbframe.measuring.cadence import by_cadence
from lbframe.measuring.recorders import FileRecorder, MeanRecorder, Recorder, SeriesRecorder
from lbframe.measuring.sampler import Sampler
from lbframe.measuring.settling import Drift, Settling
from lbframe.parallel.ranks import Ranks
from lbframe.simulation.breakdown import Stepper
from lbframe.spec.model import RunSpec
from lbframe.step.fluid import NO_SAMPLES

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
    #: How a flow without noise changed while it was measured.
    drift: Drift | None = None
    removed_flips: bool = True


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
        #: False for a run that an earlier lbframe began.
        self.removes_flips = True
        self.samplers = self._new_samplers()
        self.settling = Settling(spec, self.stepper) if Settling.applies(spec) else None
        self.seconds = 0.0

    def keep_flips(self) -> None:
        """Go on with a run that began without removing its flipping modes, in the way that it began."""
        self.removes_flips, self.settling = False, None
        self.stepper.flips.switch_off()
        self.samplers = self._new_samplers()

    def _new_samplers(self) -> list[Sampler]:
        return [
            Sampler(self.stepper, cadence, [self._recorder(observable) for observable in observables])
            for cadence, observables in by_cadence(self.spec, may_alternate=self.removes_flips).items()
        ]

    def site_arrays(self) -> dict[str, np.ndarray]:
        """The state at each site, the populations aside, as writable views that end in the block's shape."""
        arrays = self.stepper.flips.site_arrays(self.time) | (self.settling.site_arrays() if self.settling else {})
        for n, sampler in enumerate(self.samplers):
            arrays |= {f"{n}/{name}": array for name, array in sampler.site_arrays().items()}
        return arrays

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
        if self.settling and self.time < self.settling.step:
            stop = min(stop, self.settling.step)
        elif self.settling and self.time == self.settling.step:
            self.settling.note()
        requests = np.concatenate([NO_SAMPLES, *(sampler.requests(self.time, stop) for sampler in samplers)])
        try:
            self.stepper.advance(stop, requests[np.argsort(requests[:, 0], kind="stable")])
            if self.time == self.end:
                self.stepper.check_density()
        except RunError:
            self._collect(samplers, began)
            raise
        self._collect(samplers, began)

    def _collect(self, samplers: list[Sampler], began: float) -> None:
        for sampler in samplers:
            sampler.collect(self.stepper.last_sound_step)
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
            drift=self.settling.drift() if self.settling and status != "failed" else None,
            removed_flips=self.removes_flips,
        )
