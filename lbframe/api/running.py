"""Running, resuming and predicting from Python."""

from __future__ import annotations

import contextlib
import itertools
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lbframe.errors import LbframeWarning, RunError
from lbframe.files.checkpoint import load_saved_plan
from lbframe.measuring.prediction import predict_plan
from lbframe.parallel.world import world
from lbframe.running.agreement import require_same_command
from lbframe.running.job import Job
from lbframe.running.progress import Progress, deadline_after, stop_signals
from lbframe.spec.plan import Plan, SpecSource, load_plan

if TYPE_CHECKING:
    import xarray as xr


def run(
    spec: SpecSource,
    output: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    *,
    force: bool = False,
    max_time: float | None = None,
) -> xr.DataTree:
    """Run a spec, given as a dictionary, a path or a `RunSpec`, and return its results.

    With `output`, that folder gets `results.nc` and checkpoints; `force` lets it replace an earlier run.
    After `max_time` seconds the run stops, and its results are marked incomplete. `lbframe stop` does the same.
    Raises `SpecError` for bad input, and `RunError`, which carries the results so far, if the fluid breaks
    down. A sweep instead marks the points that fail and warns of them, unless all do.
    """
    return _execute(lambda: load_plan(spec), output, threads, max_time, force=force)


def resume(
    output: str | os.PathLike[str],
    steps: int | None = None,
    threads: int | None = None,
    *,
    max_time: float | None = None,
) -> xr.DataTree:
    """Go on with the run in the folder `output`. `steps` is a new total of measured steps."""
    return _execute(lambda: load_saved_plan(Path(output), steps), output, threads, max_time, resume=True, steps=steps)


def predict(spec: SpecSource) -> xr.DataTree:
    """The linear theory of a spec, laid out as a run's results. Raises `TheoryError` if there is none."""
    return _announced(predict_plan(load_plan(spec, steps=0)))


def _execute(
    load: Callable[[], Plan],
    output: str | os.PathLike[str] | None,
    threads: int | None,
    max_time: float | None,
    *,
    force: bool = False,
    resume: bool = False,
    steps: int | None = None,
) -> xr.DataTree:
    ranks = world()
    options = {"`steps`": steps, "`force`": bool(force), "`output`": "left out" if output is None else "given"}
    path = None if output is None else Path(output)
    with ranks.abort_on_error():
        require_same_command(ranks, "resume" if resume else "run", options)
        progress = Progress(deadline=ranks.together(lambda: deadline_after(max_time)), on_warning=_warn)
        job = Job(ranks.together(load), ranks, threads, progress, on_disk=bool(path), resumed=path if resume else None)
    with _signals_deferred(progress), ranks.abort_on_error():
        results = ranks.together(lambda: job.run(path, force, resume))
        results = ranks.everyones(results)[0]
    assert results is not None
    every_point_failed = "point_status" not in results or bool((results["point_status"] == "failed").all())
    if results.attrs["status"] == "failed" and every_point_failed:
        failure = RunError(results.attrs["message"])
        failure.results = results
        raise failure
    if results.attrs["status"] == "stopped" and progress.was_asked_to_stop:  # the caller has no reason to expect it
        _warn(f"the run was {progress.stop_reason}, so its results are incomplete; `lbframe.resume` goes on with it.")
    return _announced(results, progress.warnings) if ranks.is_root else results


def _announced(results: xr.DataTree, already_given: Sequence[str] = ()) -> xr.DataTree:
    for line in (*results.attrs["message"].splitlines(), *results.attrs["warnings"].splitlines()):
        if line not in already_given:
            _warn(line)
    return results


def _warn(text: str) -> None:
    """A warning that points at the caller's line, however deep in lbframe it arises."""
    package = Path(__file__).parents[1]
    frames = [frame for frame, _ in traceback.walk_stack(sys._getframe())]
    inside = itertools.takewhile(lambda frame: Path(frame.f_code.co_filename).is_relative_to(package), frames)
    warnings.warn(text, LbframeWarning, stacklevel=len(list(inside)) + 1)


@contextlib.contextmanager
def _signals_deferred(progress: Progress) -> Iterator[None]:
    """Let the job save its state first, and then let the signal do what it would have done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.getsignal(number) for number in stop_signals()}
    previous = {number: handler for number, handler in previous.items() if handler not in (None, signal.SIG_IGN)}

    def request_stop(number: int, _: object) -> None:
        progress.signal = number
        signal.signal(number, previous[signal.Signals(number)])  # a second one acts at once

    for number in previous:
        signal.signal(number, request_stop)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if progress.signal:
        signal.raise_signal(progress.signal)
