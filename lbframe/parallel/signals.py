"""Handling signals for a while."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

Handler = Callable[[int, Any], None] | signal.Handlers


def stop_signals() -> list[signal.Signals]:
    """The signals on which a run saves and stops. A hang-up counts unless it is ignored, as under nohup."""
    hang_up = getattr(signal, "SIGHUP", None)
    heeded = [hang_up] if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN else []
    return [signal.SIGINT, signal.SIGTERM, *heeded]


@contextmanager
def handling(handlers: Mapping[signal.Signals, Handler]) -> Iterator[None]:
    """These handlers stand in for the present ones, unless this is not the main thread, which alone hears signals."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


@contextmanager
def interrupt_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the end."""
    usual, held = signal.getsignal(signal.SIGINT), []
    try:
        with handling({signal.SIGINT: lambda number, _: held.append(number)} if callable(usual) else {}):
            yield
    finally:
        if held and callable(usual):
            usual(signal.SIGINT, None)
