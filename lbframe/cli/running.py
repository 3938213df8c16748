"""`run` and `resume`.

The job runs on a thread of its own. The main thread stays free to draw the progress and to answer a signal
at once, even while a kernel compiles.
"""

from __future__ import annotations

import importlib
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

from lbframe.cli import FAILED, OUT_OF_TIME, SIGNALLED
from lbframe.cli.display import Display
from lbframe.cli.terminal import Terminal
from lbframe.domain.launcher import launched_size
from lbframe.errors import RunError
from lbframe.running.progress import Progress, deadline_after, stop_signals

if TYPE_CHECKING:
    import xarray as xr

    from lbframe.spec.plan import Plan

_REFRESH_SECONDS = 0.1


def run(arguments: Namespace, terminal: Terminal) -> int:
    return _supervise(arguments, terminal)


def resume(arguments: Namespace, terminal: Terminal) -> int:
    return _supervise(arguments, terminal)


def _work(arguments: Namespace, progress: Progress) -> tuple[Plan, xr.DataTree | None, RunError | None]:
    """The plan, its results on the root, and the error if they could not be written."""
    from lbframe.domain.mpi import world
    from lbframe.running.checkpoint import load_saved_plan
    from lbframe.running.folder import new_folder
    from lbframe.running.job import Job
    from lbframe.spec.plan import load_plan
    from lbframe.spec.reading import read_spec

    ranks, resuming = world(), arguments.command == "resume"
    with ranks.abort_on_error():
        if resuming:
            plan = ranks.together(lambda: load_saved_plan(arguments.folder, arguments.steps))
        else:  # only the root has a standard input
            source = (
                ranks.from_root(lambda: read_spec(arguments.spec)) if str(arguments.spec) == "-" else arguments.spec
            )
            plan = ranks.together(lambda: load_plan(source))
        job = Job(plan, ranks, arguments.threads, progress, on_disk=True)
        folder = (
            arguments.folder
            if resuming
            else arguments.output or ranks.from_root(lambda: new_folder(arguments.spec, "run"))
        )
        try:
            return (
                plan,
                ranks.together(lambda: job.run(folder, force=not resuming and arguments.force, resume=resuming)),
                None,
            )
        except RunError as error:
            return plan, error.results, error


def _supervise(arguments: Namespace, terminal: Terminal) -> int:
    progress = Progress(deadline=deadline_after(arguments.max_time))
    outcome: Future[tuple[Plan, xr.DataTree | None, RunError | None]] = Future()

    def work() -> None:
        try:
            outcome.set_result(_work(arguments, progress))
        except BaseException as error:
            outcome.set_exception(error)

    signals: list[int] = []
    unloaded = iter(["pandas", "xarray", "h5netcdf", "h5py", "scipy.special"])
    with _on_signal(signals.append), Display(terminal, progress) as display:
        threading.Thread(target=work, name="lbframe-job", daemon=True).start()
        while wait([outcome], _REFRESH_SECONDS).not_done:
            if signals and not progress.signal:
                progress.signal = signals[0]
                # Under MPI the ranks must stop together, which they do at their first step.
                if progress.stepping_since is None and launched_size() == 1:
                    _leave_now(display, "stopped before the first step.", signals[0])
                terminal.note("Stopping: saving a checkpoint and the results so far. Ctrl-C again abandons them.")
            if signals[1:] and signals[-1] == signal.SIGINT:
                _leave_now(display, "abandoned; the last checkpoint is kept.", signal.SIGINT)
            display.refresh()
            if progress.updates and not signals:  # while the kernel runs, so that a stop need not wait for them
                importlib.import_module(next(unloaded, __name__))
        display.refresh()
    return _conclude(terminal, progress, *outcome.result())


def _conclude(
    terminal: Terminal, progress: Progress, plan: Plan, results: xr.DataTree | None, error: RunError | None
) -> int:
    from lbframe.cli.summary import show_messages, show_summary, show_where_to_resume
    from lbframe.domain.mpi import world

    if results is not None:
        show_summary(terminal, plan, results)
    if error:
        raise error
    status = world().from_root(lambda: results.attrs["status"] if results is not None else "")
    if results is not None and progress.folder:
        show_messages(terminal, results, progress.folder, already_shown=progress.warnings)
        if status == "stopped":
            show_where_to_resume(terminal, progress.stop_reason, progress.folder)
    world().everyones(None)  # a launcher may kill the root as soon as another rank leaves with an error status
    if status == "stopped":
        return SIGNALLED + progress.signal if progress.signal else OUT_OF_TIME
    return 0 if status == "complete" else FAILED


@contextmanager
def _on_signal(record: Callable[[int], None]) -> Iterator[None]:
    previous = {number: signal.signal(number, lambda n, _: record(n)) for number in stop_signals()}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _leave_now(display: Display, message: str, number: int) -> NoReturn:
    """The job's thread may be deep in the compiler. Every file is written atomically, so nothing is torn."""
    display.close()
    display.terminal.note(f"lbframe: {message}")
    sys.stderr.flush()
    os._exit(SIGNALLED + number)
