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

from lbframe.cli import FAILED, OUT_OF_TIME, SIGNALLED, STOPPED_ON_REQUEST
from lbframe.display.progress_bar import Display
from lbframe.display.terminal import Terminal
from lbframe.errors import RunError
from lbframe.parallel.launcher import is_in_a_slurm_shell, launch
from lbframe.parallel.ranks import Ranks
from lbframe.parallel.world import LaunchError, world
from lbframe.running.progress import Progress, deadline_after, stop_signals

if TYPE_CHECKING:
    import xarray as xr

    from lbframe.spec.plan import Plan

_REFRESH_SECONDS = 0.1


def run(arguments: Namespace, terminal: Terminal) -> int:
    return _supervise(arguments, terminal)


def resume(arguments: Namespace, terminal: Terminal) -> int:
    return _supervise(arguments, terminal)


def _joined_ranks(terminal: Terminal) -> Ranks:
    """MPI starts on the main thread, where it will end. The job's thread calls it in between, never both at once."""
    if launch().size != 1 and is_in_a_slurm_shell():  # nothing can be said once MPI waits
        terminal.note("Starting MPI. If this hangs, as it can in an interactive shell, press Ctrl-C and give --no-mpi.")
    previous = signal.getsignal(signal.SIGINT)
    if callable(previous):  # Python's handler would wait, as MPI does, for ranks that may never come
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        return world(calling_in_turn=True)
    except LaunchError:
        terminal.err.quiet = False
        raise
    finally:
        if callable(previous):
            signal.signal(signal.SIGINT, previous)


def _work(arguments: Namespace, ranks: Ranks, progress: Progress) -> tuple[Plan, xr.DataTree | None, RunError | None]:
    """The plan, its results on the root, and the error if they could not be written."""
    from lbframe.files.checkpoint import load_saved_plan
    from lbframe.files.folder import new_folder
    from lbframe.running.agreement import require_same_command
    from lbframe.running.job import Job
    from lbframe.spec.plan import load_plan
    from lbframe.spec.reading import read_spec

    resuming = arguments.command == "resume"
    with ranks.abort_on_error():
        require_same_command(ranks, arguments.command, _shared_options(arguments))
        if resuming:
            plan = ranks.together(lambda: load_saved_plan(arguments.folder, arguments.steps))
        else:  # only the root has a standard input
            source = (
                ranks.from_root(lambda: read_spec(arguments.spec)) if str(arguments.spec) == "-" else arguments.spec
            )
            plan = ranks.together(lambda: load_plan(source))
        job = Job(
            plan, ranks, arguments.threads, progress, on_disk=True, resumed=arguments.folder if resuming else None
        )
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


def _shared_options(arguments: Namespace) -> dict[str, object]:
    """What the ranks must have in common. Their threads and time limits may differ."""
    if arguments.command == "resume":
        return {"--steps": arguments.steps}
    return {
        "the spec": "standard input" if str(arguments.spec) == "-" else "a file",
        "--output": "given" if arguments.output else "left out",
        "--force": "given" if arguments.force else "left out",
    }


def _supervise(arguments: Namespace, terminal: Terminal) -> int:
    progress = Progress(deadline=deadline_after(arguments.max_time))
    ranks = _joined_ranks(terminal)
    outcome: Future[tuple[Plan, xr.DataTree | None, RunError | None]] = Future()

    def work() -> None:
        try:
            outcome.set_result(_work(arguments, ranks, progress))
        except BaseException as error:
            outcome.set_exception(error)

    signals: list[int] = []
    is_request_noted = False
    unloaded = iter(["pandas", "xarray", "h5netcdf", "h5py", "scipy.special"])
    with _on_signal(signals.append), Display(terminal, progress) as display:
        threading.Thread(target=work, name="lbframe-job", daemon=True).start()
        while wait([outcome], _REFRESH_SECONDS).not_done:
            if signals and not progress.signal:
                progress.signal = signals[0]
                # Under MPI the ranks must stop together, which they do at their first step.
                if progress.stepping_since is None and ranks.size == 1:
                    _leave_now(display, "stopped before the first step.", signals[0])
                terminal.note("Stopping: saving a checkpoint and the results so far. Ctrl-C again abandons them.")
            if signals[1:] and signals[-1] == signal.SIGINT:
                _leave_now(display, "abandoned; the last checkpoint is kept.", signal.SIGINT)
            if progress.was_asked_to_stop and not is_request_noted:
                is_request_noted = True
                terminal.note("Stopping, as `lbframe stop` asks: saving a checkpoint and the results so far.")
            display.refresh()
            if progress.updates and not signals:  # while the kernel runs, so that a stop need not wait for them
                importlib.import_module(next(unloaded, __name__))
        display.refresh()
    return _conclude(terminal, ranks, progress, *outcome.result())


def _conclude(
    terminal: Terminal,
    ranks: Ranks,
    progress: Progress,
    plan: Plan,
    results: xr.DataTree | None,
    error: RunError | None,
) -> int:
    from lbframe.display.summary import show_messages, show_summary, show_where_to_resume

    if results is not None:
        show_summary(terminal, plan, results)
    if error:
        raise error
    status = results.attrs["status"] if results is not None else ""
    if results is not None and progress.folder:
        show_messages(terminal, results, progress.folder, already_shown=progress.warnings)
        if status == "stopped":
            show_where_to_resume(terminal, progress.stop_reason, progress.folder)
    # The others wait for this, since a launcher may kill the root as soon as one leaves with an error status.
    return ranks.from_root(lambda: _exit_status(status, progress))


def _exit_status(status: str, progress: Progress) -> int:
    if status != "stopped":
        return 0 if status == "complete" else FAILED
    if progress.signal:
        return SIGNALLED + progress.signal
    return STOPPED_ON_REQUEST if progress.was_asked_to_stop else OUT_OF_TIME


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
