"""What the command does around a job, for a script or a notebook: progress, warnings, and stopping on a signal."""

from __future__ import annotations

import contextlib
import multiprocessing
import signal
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from lbframe.display.progress_bar import display_for
from lbframe.display.terminal import Terminal, is_in_a_notebook
from lbframe.errors import SpecError
from lbframe.messages.front_end import command, warn
from lbframe.parallel.signals import handling, stop_signals
from lbframe.running.progress import Progress

if TYPE_CHECKING:
    import xarray as xr


def is_watched(progress: bool | None) -> bool:
    """Whether to show progress. By default, the workers of a pool stay quiet, as their bars would mix."""
    if progress is None:
        is_main = threading.current_thread() is threading.main_thread() and not multiprocessing.parent_process()
        return is_main and (is_in_a_notebook() or bool(sys.stderr and sys.stderr.isatty()))
    if progress not in (True, False):
        raise SpecError(f"progress = {progress!r}: expected True, False or None")
    return bool(progress)


@contextlib.contextmanager
def showing(terminal: Terminal, progress: Progress) -> Iterator[None]:
    with display_for(terminal, progress) as display:

        def warn_above(text: str) -> None:
            display.clear()
            warn(text)
            if is_in_a_notebook():  # which would otherwise show it late, under a bar that is never cleared
                sys.stderr.flush()

        progress.on_change, progress.on_warning = display.refresh, warn_above
        display.refresh()
        yield


def stopping_on_signals(progress: Progress) -> contextlib.AbstractContextManager[None]:
    """Within this, a signal lets the job save its state first. `pass_on_signal` then lets it take its course."""
    usual = {number: signal.getsignal(number) for number in stop_signals()}
    heeded = [number for number, handler in usual.items() if handler not in (None, signal.SIG_IGN)]

    def request_stop(number: int, _: object) -> None:
        progress.signal = number
        signal.signal(number, usual[signal.Signals(number)])  # a second one acts at once

    return handling(dict.fromkeys(heeded, request_stop))


def pass_on_signal(progress: Progress, results: xr.DataTree) -> None:
    if not progress.signal or threading.current_thread() is not threading.main_thread():
        return
    try:
        signal.raise_signal(progress.signal)
    except KeyboardInterrupt as interrupt:
        interrupt.results = results  # type: ignore[attr-defined]
        interrupt.add_note(
            "The results so far are this exception's `results`: catch it, or in a notebook use sys.last_value.results."
        )
        if progress.folder:
            interrupt.add_note(f"They are saved too. Go on with {command('resume', progress.folder)}.")
        raise interrupt.with_traceback(None) from None
