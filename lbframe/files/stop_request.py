"""Asking a run to save and stop through a file in its folder, which needs no help from a launcher."""

from __future__ import annotations

import contextlib
import os
import time
from pathlib import Path

from lbframe.errors import SpecError
from lbframe.files.writing import WriteError, remove, writing

_REQUEST = ".lbframe.stop"
#: Each look costs a shared file system's server a call.
_POLL_SECONDS = 1.0


def request_stop(folder: Path) -> None:
    try:
        with writing(folder / _REQUEST):
            (folder / _REQUEST).touch()
    except WriteError as error:
        raise SpecError(f"{error} Stop the run as the user who started it, or send it SIGTERM.") from None


class StopRequest:
    """A run's watch on its folder. A request from before it was meant for an earlier run, and is dropped."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _REQUEST
        self._next_look = 0.0
        self.was_seen = False
        with writing(self._path):
            remove(self._path)

    def poll(self) -> bool:
        if not self.was_seen and time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + _POLL_SECONDS
            self._look()
        return self.was_seen

    def close(self) -> None:
        """A request that came while the run was stopping anyway still counts, so that no script restarts it."""
        self._look()
        with contextlib.suppress(OSError):
            self._path.unlink()

    def _look(self) -> None:
        if os.path.exists(self._path):
            self.was_seen = True
