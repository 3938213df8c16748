"""Taking one point to its end, with checkpoints on the way and a stop whenever one is asked for."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from lbframe.domain.ranks import Ranks
from lbframe.errors import RunError
from lbframe.running.advice import warnings_after
from lbframe.running.checkpoint import NOTHING, plan_contents, restore_point, save_point, saved_steps, saved_time
from lbframe.running.files import WriteError
from lbframe.running.folder import CHECKPOINT
from lbframe.running.point import PointResults, PointRun, Status
from lbframe.running.prediction import add_theory
from lbframe.running.progress import Progress
from lbframe.spec.plan import Plan


def checkpoint_name(plan: Plan, number: int) -> str:
    return f"points/{number:04}.zip" if plan.axes else CHECKPOINT


def snapshots_name(plan: Plan, number: int, group: str) -> str:
    return f"snapshots/{group}-{number:04}.nc" if plan.axes else f"snapshots/{group}.nc"


@dataclass(frozen=True)
class Worker:
    plan: Plan
    #: The ranks that share each of this worker's lattices.
    ranks: Ranks
    threads: int | None
    #: The output folder, if there is one.
    folder: Path | None
    progress: Progress
    #: Told each point's number and time as it goes.
    on_advance: Callable[[int, int], None]
    #: The cores that a point may take when `threads` leaves the choice open.
    most_threads: int | None = None

    def run(self, number: int) -> PointResults:
        spec = self.plan.points[number].spec
        snapshots = (lambda group: self._path(snapshots_name(self.plan, number, group))) if self.folder else None
        run = PointRun(spec, self.ranks, self.threads, snapshots, self.most_threads)
        if self.folder and saved_time(saved := self._path(checkpoint_name(self.plan, number))) is not None:
            self.ranks.together(lambda: restore_point(saved, run))
        else:
            run.stepper.initialise()

        status: Status
        try:
            status, message = self._step(run, number), ""
        except RunError as error:
            self.on_advance(number, run.time)
            status, message = "failed", str(error)
            if isinstance(error, WriteError) and self.folder:
                message += f" The last good checkpoint is kept: go on with `lbframe resume {self.folder}`."
        if not self.plan.axes:
            self.progress.phase = "finishing"
        results = run.results(status, message)
        if self.ranks.is_root:
            results.warnings += warnings_after(spec, results)
            add_theory(spec, results, lambda: self.progress.should_stop)
        return results

    def _path(self, name: str) -> Path:
        assert self.folder
        return self.folder / name

    def _step(self, run: PointRun, number: int) -> Status:
        progress, interval = self.progress, run.spec.checkpoint.every_seconds
        is_resumed = run.time and self.folder and not self.plan.axes
        if is_resumed and self.ranks.from_root(lambda: saved_steps(self._path(CHECKPOINT))) != run.spec.steps:
            self._save(run, number)  # a new total must outlive a kill before the next checkpoint
        saved_at, due = run.time if run.time else None, time.monotonic() + interval
        while run.time < run.end:
            # The ranks must agree on when to pause, so they follow the root's stride and clock.
            votes = self.ranks.everyones(
                (progress.signal, progress.should_stop, time.monotonic() >= due, run.stepper.stride)
            )
            if any(should_stop for _, should_stop, _, _ in votes):
                progress.signal, progress.deadline = max(signal for signal, _, _, _ in votes), 0.0
                break
            _, _, is_due, stride = votes[0]
            if is_due and run.time != saved_at:
                self._save(run, number)
                saved_at, due = run.time, time.monotonic() + interval
            self.on_advance(number, run.time)
            run.advance(stride)
        self.on_advance(number, run.time)
        if run.time != saved_at:
            self._save(run, number)
        return "complete" if run.time == run.end else "stopped"

    def _save(self, run: PointRun, number: int) -> None:
        if self.folder:
            path = self._path(checkpoint_name(self.plan, number)) if self.ranks.is_root else None
            self.ranks.together(lambda: save_point(path, run, NOTHING if self.plan.axes else plan_contents(self.plan)))
