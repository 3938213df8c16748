"""A whole job: checking a plan, preparing its folder, running its points and writing the results."""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from lbframe.errors import PluginError, RunError, SpecError
from lbframe.files.checkpoint import save_plan, saved_time
from lbframe.files.folder import CHECKPOINT, FIGURES, PARAVIEW, REPORT, Folder
from lbframe.files.names import checkpoint_name, snapshots_name
from lbframe.files.stop_request import StopRequest
from lbframe.files.writing import WriteError
from lbframe.judging.doubts import warnings_before
from lbframe.judging.problems import run_bytes, validate
from lbframe.measuring.assembly import RESULTS, assemble, each_once, write_results
from lbframe.measuring.measurements import PointResults
from lbframe.parallel import machine
from lbframe.parallel.cores import cores_of_a_rank
from lbframe.parallel.ranks import Ranks
from lbframe.running.agreement import require_same_folder, require_same_inputs, require_same_spec
from lbframe.running.point import Worker
from lbframe.running.progress import Progress
from lbframe.simulation.breakdown import checked_threads
from lbframe.spec.plan import Plan
from lbframe.theory.relaxation import relaxation

if TYPE_CHECKING:
    import xarray as xr

_POLL_SECONDS = 0.1


class Job:
    """Making one checks every point, and raises `SpecError` before anything is written.

    Ranks split a single lattice among them. A sweep's points they share out, each staying on one rank.
    `resumed` is the folder that the plan was saved in, if the job goes on from there.
    """

    def __init__(
        self,
        plan: Plan,
        ranks: Ranks,
        threads: int | None,
        progress: Progress,
        on_disk: bool,
        resumed: Path | None = None,
    ) -> None:
        self.plan, self.ranks, self.progress = plan, ranks, progress
        self.threads = ranks.together(lambda: checked_threads(threads))
        require_same_spec(ranks, plan)
        self._lattice_ranks = Ranks() if plan.axes else ranks
        begun = {group for group, name in self._snapshots(resumed) if os.path.isfile(resumed / name)} if resumed else ()
        ranks.together(lambda: validate(plan, self._lattice_ranks, on_disk, writes_snapshots=on_disk, begun=begun))
        require_same_inputs(ranks, plan)  # which the plugins have read by now
        self._times = [0] * len(plan.points)
        self._counting = threading.Lock()

    def run(self, path: Path | None, force: bool = False, resume: bool = False) -> xr.DataTree | None:
        """The results, on the root. Points that failed or were stopped are marked there, not raised."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(threadpool_limits(1))  # idle BLAS threads spin on the kernel's cores
            if path:
                require_same_folder(self.ranks, path)
            folder = self.ranks.together(lambda: self._prepare(stack, path, force, resume) if path else None)
            if path and resume:
                self.ranks.together(lambda: self._read_times(path))
            self.progress.folder = path
            early = [
                self.plan.warnings + warnings_before(p.spec, relaxation(p.spec.system)) if self.ranks.is_root else []
                for p in self.plan.points
            ]
            if folder:
                early = [[*folder.warnings, *warnings] for warnings in early]
            for warning in each_once(self.plan, early):
                self.progress.warn(warning)
            points, threads = self._run_points(path)
            if not self.ranks.is_root:
                return None
            for point, warnings in zip(points, early, strict=True):
                point.warnings[:0] = warnings
            results = assemble(self.plan, points, "run", self.ranks.size, threads)
            if folder:
                self._write(results, folder)
            return results

    def _prepare(self, stack: contextlib.ExitStack, path: Path, force: bool, resume: bool) -> Folder | None:
        """The root locks the folder, and enters in its ledger every file that any rank may write."""
        if not self.ranks.is_root:
            return None
        plan, folder = self.plan, stack.enter_context(contextlib.closing(Folder(path)))
        try:
            self.progress.request = stack.enter_context(contextlib.closing(StopRequest(path)))
            if not resume:
                folder.clear(force, [plan.files.folder / name for name, _ in plan.files.arrays], self._names(path))
            for name in self._names(path):
                folder.claim(name)
            if resume:
                self._read_times(path)
            if resume and sum(self._times) < sum(point.spec.warmup + point.spec.steps for point in plan.points):
                folder.discard(REPORT, FIGURES, PARAVIEW)  # they would pass for those of the longer run
            if plan.axes or not self._times[0]:  # else the checkpoint has state too, and the worker replaces it
                save_plan(path / CHECKPOINT, plan)
        except WriteError as error:
            raise SpecError(str(error)) from None
        return folder

    def _names(self, path: Path) -> list[str]:
        checkpoints = [checkpoint_name(self.plan, number) for number in range(len(self.plan.points))]
        return [CHECKPOINT, RESULTS, *checkpoints, *(name for _, name in self._snapshots(path))]

    def _snapshots(self, path: Path) -> Iterator[tuple[str, str]]:
        """The group and the name of each file of snapshots."""
        for number, point in enumerate(self.plan.points):
            for observable in point.spec.observables:
                if observable.keeps == "file":
                    yield observable.group, snapshots_name(self.plan, number, observable.group, path)

    def _read_times(self, path: Path) -> None:
        for number, point in enumerate(self.plan.points):
            self._times[number] = saved_time(path / checkpoint_name(self.plan, number)) or 0
            if (done := self._times[number] - point.spec.warmup) > point.spec.steps:
                raise SpecError(
                    f"--steps = {point.spec.steps}: the run has measured {done} steps already; give the new total"
                )

    def _run_points(self, path: Path | None) -> tuple[list[PointResults], int]:
        """Every point's results, on the root, and the threads that a rank used."""
        specs, progress = [point.spec for point in self.plan.points], self.progress
        progress.phase, progress.total_points = "compiling", len(specs)
        progress.total_steps, progress.steps = sum(s.warmup + s.steps for s in specs), sum(self._times)
        progress.updates_left = float(
            sum((s.warmup + s.steps - t) * s.system.sites for s, t in zip(specs, self._times, strict=True))
        )
        if not self.plan.axes:
            results = Worker(self.plan, self.ranks, self.threads, path, progress, self._count).run(0)
            return [results], results.threads

        mine = range(self.ranks.rank, len(specs), self.ranks.size)
        cores = self.threads or cores_of_a_rank(self.ranks)
        fitting = (
            machine.memory() // self.ranks.on_this_machine // max(run_bytes(s, Ranks(), bool(path)) for s in specs)
        )
        workers = max(1, min(cores, len(mine), fitting))
        worker = Worker(self.plan, Ranks(), None, path, progress, self._count, most_threads=cores // workers)
        with ThreadPoolExecutor(workers, "lbframe-point") as pool:
            futures = {number: pool.submit(self._run_sweep_point, worker, number) for number in mine}
            try:
                self._watch(list(futures.values()))
            except BaseException:
                progress.deadline = 0.0
                raise
        progress.phase = "finishing"
        found = self.ranks.together(lambda: [(number, future.result()) for number, future in futures.items()])
        gathered = dict(self.ranks.stream_to_root(found))
        return [gathered[number] for number in sorted(gathered)], workers * max(
            (r.threads for _, r in found), default=1
        )

    def _run_sweep_point(self, worker: Worker, number: int) -> PointResults:
        spec = self.plan.points[number].spec
        if self.progress.should_stop and not self._times[number]:
            return PointResults("not started")
        try:
            return worker.run(number)
        except (RunError, PluginError) as error:  # a damaged file, in contrast, must not cost a point its results
            return PointResults("failed", message=str(error))
        finally:
            if not self.progress.should_stop:  # what a failed point leaves undone is no longer ahead
                with self._counting:
                    self.progress.updates_left -= (spec.warmup + spec.steps - self._times[number]) * spec.system.sites

    def _watch(self, futures: list[Future[PointResults]]) -> None:
        """Wait for every rank's points, passing on progress and any request to stop."""
        progress, pending, told = self.progress, set(futures), [0] * len(self._times)
        while True:
            done, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
            if any(future.exception() for future in done):
                progress.deadline = 0.0
            times = list(self._times)
            news = [(n, times[n]) for n in range(self.ranks.rank, len(times), self.ranks.size) if times[n] != told[n]]
            votes = self.ranks.everyones((progress.signal, progress.should_stop, len(pending), news))
            told = times
            if any(should_stop for _, should_stop, _, _ in votes):
                progress.signal, progress.deadline = max(progress.signal, *(vote[0] for vote in votes)), 0.0
            for rank, vote in enumerate(votes):
                for number, reached in vote[3] if rank != self.ranks.rank else ():
                    self._count(number, reached)
            progress.points = sum(
                t == p.spec.warmup + p.spec.steps for t, p in zip(self._times, self.plan.points, strict=True)
            )
            if not any(vote[2] for vote in votes):
                return
            if not pending:
                time.sleep(_POLL_SECONDS)

    def _count(self, number: int, reached: int) -> None:
        progress, spec = self.progress, self.plan.points[number].spec
        with self._counting:
            steps, self._times[number] = reached - self._times[number], reached
            progress.steps += steps
            progress.updates += steps * spec.system.sites
            progress.updates_left -= steps * spec.system.sites
            progress.stepping_since = progress.stepping_since or time.monotonic()
            progress.phase = "sweeping" if self.plan.axes else "warming up" if reached < spec.warmup else "measuring"

    def _write(self, results: xr.DataTree, folder: Folder) -> None:
        try:
            write_results(results, folder.path / RESULTS)
        except WriteError as error:
            earlier = f"{results.attrs['message']}\n" if results.attrs["message"] else ""
            failure = RunError(
                f"{earlier}{error} `lbframe resume {folder.path}` writes it from the last good checkpoint."
            )
            failure.results = results
            raise failure from None
