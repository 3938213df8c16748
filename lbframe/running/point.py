"""Taking one point to its end, with checkpoints on the way and a stop whenever one is asked for."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lbframe.errors import RunError
from lbframe.files.checkpoint import NOTHING, plan_contents, restore_point, save_point, saved_steps, saved_time
from lbframe.files.folder import CHECKPOINT
from lbframe.files.names import checkpoint_name, snapshots_name
from lbframe.files.writing import HeldError, WriteError
from lbframe.judging.doubts import warnings_after
from lbframe.measuring.measurements import PointResults, PointRun, Status
from lbframe.measuring.prediction import add_theory
from lbframe.parallel.ranks import Ranks
from lbframe.running.progress import Progress
from lbframe.spec.plan import Plan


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
        snapshots = partial(self._snapshots_path, number) if self.folder else None
        run = PointRun(spec, self.ranks, self.threads, snapshots, self.most_threads)
        if self.folder and saved_time(saved := self._path(checkpoint_name(self.plan, number))) is not None:
            self.ranks.together(lambda: restore_point(saved, run))
        else:
            run.stepper.initialise()

        status: Status
        unsaved: list[str] = []
        try:
            status, message = self._step(run, number, unsaved), ""
        except RunError as error:
            self.on_advance(number, run.time)
            status, message = "failed", str(error)
            if isinstance(error, WriteError) and self.folder:
                message += f" The last good checkpoint is kept: go on with `lbframe resume {self.folder}`."
        if not self.plan.axes:
            self.progress.phase = "finishing"
        results = run.results(status, message)
        if self.ranks.is_root:
            results.warnings += unsaved
            results.warnings += warnings_after(spec, results)
            add_theory(spec, results, lambda: self.progress.should_stop)
        return results

    def _path(self, name: str) -> Path:
        assert self.folder
        return self.folder / name

    def _snapshots_path(self, number: int, group: str) -> Path:
        assert self.folder
        return self.folder / snapshots_name(self.plan, number, group, self.folder)

    def _step(self, run: PointRun, number: int, unsaved: list[str]) -> Status:
        """`unsaved` gets a warning if a complete run's last checkpoint could not take its place."""
        progress, interval = self.progress, run.spec.checkpoint.every_seconds
        is_resumed = run.time and self.folder and not self.plan.axes
        if is_resumed and self.ranks.from_root(lambda: saved_steps(self._path(CHECKPOINT))) != run.spec.steps:
            self._save_on_the_way(run, number)  # a new total must outlive a kill before the next checkpoint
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
                if self._save_on_the_way(run, number):
                    saved_at = run.time
                due = time.monotonic() + interval
            self.on_advance(number, run.time)
            run.advance(stride)
        self.on_advance(number, run.time)
        if run.time != saved_at:
            try:
                self._save(run, number)
            except HeldError as error:
                if run.time < run.end:  # "stopped" would promise a checkpoint
                    raise
                unsaved.append(f"{error} Rename it, or `lbframe resume` repeats the steps since the older checkpoint.")
        return "complete" if run.time == run.end else "stopped"

    def _save_on_the_way(self, run: PointRun, number: int) -> bool:
        """Whether it saved. A checkpoint that another program holds is no reason to end the run."""
        try:
            self._save(run, number)
        except HeldError as error:
            if self.ranks.is_root:
                self.progress.warn(f"{error} The run goes on, and tries again at its next checkpoint.")
            return False
        return True

    def _save(self, run: PointRun, number: int) -> None:
        if self.folder:
            path = self._path(checkpoint_name(self.plan, number)) if self.ranks.is_root else None
            self.ranks.together(lambda: save_point(path, run, NOTHING if self.plan.axes else plan_contents(self.plan)))
